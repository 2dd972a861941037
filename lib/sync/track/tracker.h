/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Keeps the offsets on the burst, pilot by pilot.
 *
 * Pilots are summed until they hold enough energy to be one pilot estimate, whose model is
 *
 *   gains = exp(j phase) (h + delay h') + noise.
 *
 * Here h is the channel, h' its derivative by delay, and phase and delay are what the offsets have
 * left. A running mean of the estimates, the reference, stands for h. Phase and delay each have a
 * Kalman filter of their own. For estimates that are T chips apart, it assumes
 *
 *   state          value and slope: phase and frequency, or delay and clock
 *   process        value += T slope + u and slope += v, for white u and v with variances
 *                  in proportion to T
 *   measurement    the value, by projecting the gains on h or on h', with the Cramer-Rao bound
 *                  as its variance: s / (2 |h|^2) or s / (2 |h'|^2), for noise s on each gain
 *
 * The two are taken as independent, although with echoes a delay can read as a little phase.
 *
 * The filters steer the offsets' frequency and clock. The offsets' phase and delay never jump, so
 * the error left in them shows in the estimates as a smooth change, and is equalised as such.
 */
#ifndef SYNC_TRACK_TRACKER_H
#define SYNC_TRACK_TRACKER_H

#include "sync/estimate/estimator.h"
#include "sync/track/smoother.h"

/* The offsets' error in phase or in delay, its slope per chip, and their covariance matrix. */
typedef struct {
    double value;
    double slope;
    double value_variance;
    double covariance;
    double slope_variance;
} kalman_filter;

/* The offsets' phase from one steering to the next. */
typedef struct {
    double until; /* burst position */
    double phase; /* there */
    double frequency;
} phase_segment;

typedef struct {
    const frame_format *format;
    tap_tools tools;
    size_t size;
    burst_offsets offsets;
    smoother smoother;
    phase_segment segments[MAX_PILOT_ESTIMATES]; /* one for each of the smoother's estimates */
    kalman_filter phase;
    kalman_filter timing;
    double time;    /* of the last estimate */
    double spacing; /* chips between estimates in the payload */

    mccdma_complex *reference; /* h */
    float reference_variance;
    mccdma_complex *shrunk; /* h without the gains that may be noise */
    mccdma_complex *slope;  /* h', from `shrunk` */

    /* Sums over the pilots of the next estimate, each weighted by its rows. */
    mccdma_complex *sum;
    double sum_time;
    double sum_residual;
    double sum_freedom;
    size_t rows;
    size_t rows_wanted;

    double residual; /* energy and degrees of freedom behind tracker_noise */
    double freedom;
    unsigned live_antennas;
    double unseen; /* chips for which the burst seems to have been gone */
    double missed; /* chips in all whose estimates did not show it */
    bool intact;   /* whether the last estimate was clearly this burst's, and undisturbed */
} tracker;

void tracker_init(tracker *self, const frame_format *format, pool *memory);
void tracker_start(tracker *self, const burst_estimate *estimate);

/* Starts on a later user of an uplink, whose chip 0 is `shift` chips after the leader's. It is then
 * measured through the leader's offsets, in which its phase keeps turning. Changes `estimate`. */
void tracker_start_behind(tracker *self, burst_estimate *estimate, const tracker *leader,
                          int64_t shift);

/* Adds the gains fitted to `rows` known chips around `time`, and the energy that they left over. */
void tracker_add(tracker *self, const mccdma_complex *gains, size_t rows, double time,
                 double residual);

/* Makes an estimate of what was added, and steers the offsets from the position `now` on. The
 * leader passes itself, and goes first; a follower takes over the leader's frequency and clock. */
void tracker_close(tracker *self, const tracker *leader, double now);

/* The phase against the offsets. After the last estimate it runs on at its slope. */
double tracker_phase(const tracker *self, double time);

/* The segment that holds a position. Its estimate must not have been dropped. */
const phase_segment *tracker_segment(const tracker *self, double time);

/* The noise variance per chip, in the offsets' units. */
float tracker_noise(const tracker *self);

/* Starts the smoother's next run, in which earlier noise measurements count for less. */
void tracker_carry(tracker *self);

/* The degrees of freedom that a fit to `rows` chips of each antenna leaves to the noise. */
double tracker_freedom(const tracker *self, size_t rows);

#endif
