/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Bounds the work that a user's failed bursts may take, so that a weak link cannot stall a stream.
 *
 * Effort is counted in samples, never in time: 1 is about what a clean sample takes to receive at
 * one sample a chip, without its decoding. Results thus repeat on any machine, however the stream
 * is cut. The budget fills as samples arrive, and each burst is allowed a share of what it holds.
 * Where failures are rare that share covers every retry. Where they are not, it sinks until the
 * spending matches the income, and only the first retries, which rescue most, are made.
 *
 * What a burst has spent counts only EFFORT_LAG bursts later. So many can be decoded at once, each
 * with the allowance that it would have had alone. */
#ifndef MODEM_RETRY_EFFORT_H
#define MODEM_RETRY_EFFORT_H

#include "base/base.h"

enum { EFFORT_LAG = 8 };

/* Starts zeroed, which is full. */
typedef struct {
    double drawn; /* what it lacks to be full */
    uint64_t bursts;
    double spent[EFFORT_LAG]; /* by the last bursts */
} effort_budget;

/* One burst's. */
typedef struct {
    double allowed, spent;
    size_t place; /* in the budget's `spent` */
} effort_allowance;

/* For each burst in turn, once the one EFFORT_LAG before it is booked. `income` has come in since
 * the last, and `clean` is what this one would take if it were clean. */
effort_allowance effort_allow(effort_budget *self, double income, double clean);

static inline void effort_book(effort_budget *self, const effort_allowance *allowance)
{
    self->spent[allowance->place] = allowance->spent;
}

/* Spends `cost`, or gives false if the allowance does not cover it. */
static inline bool effort_spend(effort_allowance *self, double cost)
{
    const bool covered = self->spent + cost <= self->allowed;
    self->spent += covered ? cost : 0;
    return covered;
}

#endif
