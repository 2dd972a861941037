/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The channel at any time, from the pilot estimates along the burst. For estimates that are T chips
 * apart, it assumes
 *
 *   state          each gain on its own, with no prior
 *   process        a random walk: the gain changes by white noise of variance q T
 *   measurement    the gain plus white noise of the estimate's variance
 *
 * All gains that stand out of the noise share one process noise q, the one that makes the estimates
 * most likely. A still channel is thus averaged over all estimates, and a fast one is followed from
 * estimate to estimate. The other gains are set to 0. Between two estimates, the mean of a random
 * walk is the straight line that joins them.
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
    size_t size; /* gains per estimate */
    size_t count;
    pilot_estimate estimates[MAX_PILOT_ESTIMATES];
    float *shrinkage; /* the factor on each gain, from 0 for noise to 1 */
    size_t *active;   /* the gains whose factor is not 0 */
    size_t active_count;
    mccdma_complex *state;
    float error; /* variance left in the last estimate, summed over the active gains */
} smoother;

void smoother_init(smoother *self, size_t size, pool *memory);

/* Replaces the estimates by their smoothed values. `noise` is the variance per chip. */
void smoother_run(smoother *self, float noise);

/* Drops all but the last estimate, which sums up those before it. */
void smoother_carry(smoother *self);

/* These need two estimates or more, and hold their values before the first and after the last. */
double smoother_phase(const smoother *self, double time);
void smoother_gains(const smoother *self, double time, mccdma_complex *gains);

#endif
