/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The channel at any time, from noisy measurements ("estimates") along the burst.
 *
 * Each gain is taken to wander at random, at the speed that makes the estimates most likely. A
 * still channel is thus averaged over all estimates, and a fast one is followed from estimate to
 * estimate.
 */
#ifndef SYNC_TRACK_SMOOTHER_H
#define SYNC_TRACK_SMOOTHER_H

#include "sync/estimate/taps.h"

enum { MAX_PILOT_ESTIMATES = 96 };

typedef struct {
    double time;           /* burst position */
    double phase;          /* common to all gains, and already taken out of them */
    float variance;        /* of each gain, for noise of variance 1 */
    mccdma_complex *gains; /* [antenna][stream][tap] */
} pilot_estimate;

typedef struct {
    size_t size; /* gains per pilot_estimate */
    size_t count;
    pilot_estimate estimates[MAX_PILOT_ESTIMATES];
    float *trust; /* per gain, from 0 for noise to 1 */
    size_t *active;
    size_t active_count;
    mccdma_complex *state;
    float error; /* variance left in the gains, summed over them */
} smoother;

void smoother_init(smoother *self, size_t size, pool *memory);

/* Replaces the estimates by their smoothed values. */
void smoother_run(smoother *self, float noise);

/* Drops all but the last estimate, which sums up those before it. */
void smoother_carry(smoother *self);

double smoother_phase(const smoother *self, double time);
void smoother_gains(const smoother *self, double time, mccdma_complex *gains);

#endif
