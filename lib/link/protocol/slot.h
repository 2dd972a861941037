/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What lets several stations answer in one slot. A station locks to the base's carrier and clock.
 * The base measures what is left, and commands a timing advance, a carrier and a power. Commands
 * are totals and not steps, so a lost poll does no harm. */
#ifndef LINK_PROTOCOL_SLOT_H
#define LINK_PROTOCOL_SLOT_H

#include "link/protocol/packet.h"

/* A station's. It starts as zeros. */
typedef struct {
    bool has_carrier, has_time;
    double carrier; /* of the base's bursts, in cycles a chip */
    /* The base's sample `stamp` came at our sample `seen + offset`. */
    uint32_t stamp;
    int64_t seen;
    double offset, clock; /* the share by which our clock is fast */
    double offset_variance, covariance, clock_variance;
} slot_lock;

/* Takes any good burst from the base. */
void lock_carrier(slot_lock *self, const mccdma_report *burst);

/* Takes the stamp of a poll that ended at our sample `seen`. */
void lock_time(slot_lock *self, uint32_t stamp, int64_t seen, double sample_rate, unsigned sps);

/* Whether the clock is known well enough for the longest turn. */
bool lock_holds(const slot_lock *self, double chip_rate);

/* Returns the sample at which to begin an answer that is due at the base's time `stamp`. */
int64_t lock_answer(const slot_lock *self, uint32_t stamp, const packet_slot *command,
                    protocol_correction *correction);

/* The base's, for each station. It starts as zeros. */
typedef struct {
    bool ranged;    /* it may share a slot */
    unsigned tries; /* answers since it last was */
    packet_slot command;
} slot_ranging;

/* Takes an answer to the latest command, which came `late` by so many samples. */
void ranging_measure(slot_ranging *self, const mccdma_report *answer, double late, bool locked,
                     unsigned sps, double most_advance);

#endif
