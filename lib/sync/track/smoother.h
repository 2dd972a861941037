/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The channel at any time, and its error there, from the pilot estimates along the burst.
 *
 * An estimate is the gains plus white noise of its variance. Gains that do not stand out of the
 * noise are set to 0. The others follow whichever of three models makes the estimates most likely:
 *
 *   still     they are averaged over all estimates
 *   walking   each changes by white noise of variance q T in T chips, with one q for all. This
 *             suits drift and slow fading. Between two estimates, the mean is a straight line.
 *   fading    each has its own power within one Doppler spread, as wiener.h describes
 *
 * Each model is tried only if the one before it shows enough movement.
 */
#ifndef SYNC_TRACK_SMOOTHER_H
#define SYNC_TRACK_SMOOTHER_H

#include "sync/estimate/taps.h"

/* A point is an estimate, or the middle between two. */
enum { MAX_PILOT_ESTIMATES = 96, MAX_POINTS = 2 * MAX_PILOT_ESTIMATES - 1 };

typedef struct {
    double time;           /* burst position */
    double phase;          /* common to all gains, and already taken out of them; not wrapped */
    float variance;        /* of each gain, for noise of variance 1 */
    mccdma_complex *gains; /* [antenna][stream][tap] */
    double span;           /* the chips over which the gains are a mean */
} pilot_estimate;

typedef struct {
    size_t size; /* gains per estimate */
    size_t count;
    pilot_estimate estimates[MAX_PILOT_ESTIMATES];
    double frequency; /* of the phase, as known at the first estimate, in radians a chip */
    float *shrinkage; /* the factor on each gain, from 0 for noise to 1 */
    size_t *active;   /* the gains whose factor is not 0 */
    size_t active_count;
    mccdma_complex *state;
    float errors[MAX_POINTS]; /* the variance left, summed over the active gains */
    float error_growth;       /* per chip, beyond the first and the last estimate */

    /* The greatest Doppler shift about the carrier, in cycles a chip, or 0 for a still channel. It
     * cannot exceed 0.41 cycles per smoother_spacing. Unless `fading`, it is only a rough figure,
     * and may be drift. */
    float doppler;
    bool fading;

    /* The fading model. */
    float *powers;                               /* of the active gains, over the noise */
    double wander[MAX_PILOT_ESTIMATES];          /* the phase taken out, less the centre's */
    mccdma_complex restore[MAX_PILOT_ESTIMATES]; /* its phasor */
    mccdma_complex *curve;                       /* [point][active gain], with the wander in */
} smoother;

void smoother_init(smoother *self, size_t size, pool *memory);

/* Chooses the model and fits it, which may change the estimates. `noise` is the variance per chip.
 */
void smoother_run(smoother *self, float noise);

/* Drops all but the last estimate. Unless the channel is fading, it sums up those before it. */
void smoother_carry(smoother *self);

/* What follows needs two estimates or more. This is the mean time from one to the next. */
static inline double smoother_spacing(const smoother *self)
{
    return (self->estimates[self->count - 1].time - self->estimates[0].time) /
           (double)(self->count - 1);
}

/* With the phase taken out, as a straight line from estimate to estimate. They hold their values
 * before the first estimate and after the last. */
void smoother_gains(const smoother *self, double time, mccdma_complex *gains);

/* The variance of smoother_gains, summed over the gains. */
float smoother_error(const smoother *self, double time);

#endif
