/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The channel at any time, from noisy measurements ("knots") along the burst.
 *
 * Each gain is taken to wander at random, at the speed that makes the knots most likely. A still
 * channel is thus averaged over all knots, and a fast one is followed from knot to knot.
 */
#ifndef LINK_SMOOTHER_H
#define LINK_SMOOTHER_H

#include "link/taps.h"

enum { MAX_KNOTS = 96 };

typedef struct {
    double time;           /* burst position */
    double phase;          /* common to all gains, and already taken out of them */
    float variance;        /* of each gain, for noise of variance 1 */
    mccdma_complex *gains; /* [antenna][stream][tap] */
} knot;

typedef struct {
    size_t size; /* gains per knot */
    size_t count;
    knot knots[MAX_KNOTS];
    float *trust; /* per gain, from 0 for noise to 1 */
    size_t *active;
    size_t active_count;
    mccdma_complex *state;
    float error; /* variance left in the gains, summed over them */
} smoother;

void smoother_init(smoother *self, size_t size, pool *memory);

/* Replaces the knots by their smoothed values. */
void smoother_run(smoother *self, float noise);

/* Drops all but the last knot, which sums up those before it. */
void smoother_carry(smoother *self);

double smoother_phase(const smoother *self, double time);
void smoother_gains(const smoother *self, double time, mccdma_complex *gains);

#endif
