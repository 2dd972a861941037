/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A transmitter's samples as a receiver with another clock takes them. As many come out as go in,
 * so this is a delay that slides. It makes up for the slide by whole samples during silence. If its
 * room runs out first, it jumps back, as a radio's buffer would. */
#ifndef SIM_SAMPLE_CLOCK_H
#define SIM_SAMPLE_CLOCK_H

#include "base/base.h"

typedef struct {
    double error;      /* the share by which the receiver's clock is fast */
    size_t most_delay; /* samples for which an input can still show in the output */
    double home, room; /* the delay at the start, and how far it may slide */
    double delay;
    size_t antennas, newest;
    mccdma_complex *rings; /* [antenna][2 * most_delay]: each sample stands in both halves */
} sample_clock;

/* There is room for `longest` samples without silence. The caller checks the pool. */
void sample_clock_init(sample_clock *self, double error, size_t longest, size_t antennas,
                       pool *memory);
/* Starts from silence. */
void sample_clock_start(sample_clock *self);
/* Works in place. */
void sample_clock_apply(sample_clock *self, mccdma_complex *const *antennas, size_t count);

#endif
