/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Keeps the offsets on the burst, pilot by pilot.
 *
 * Pilots are summed until they hold enough energy to be one estimate. Each estimate is compared
 * with the channel so far, and steers frequency and clock. The offsets never jumps, so whatever
 * error is left in it shows up in the estimates as a smooth change of the channel, and is equalised
 * as such.
 */
#ifndef SYNC_TRACK_TRACKER_H
#define SYNC_TRACK_TRACKER_H

#include "sync/estimate/estimator.h"
#include "sync/track/smoother.h"

/* A Kalman filter for the offsets' error in phase or in time, and for that error's slope. */
typedef struct {
    double value;
    double slope;
    double value_variance;
    double covariance;
    double slope_variance;
} drift;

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
    phase_segment
        segments[MAX_PILOT_ESTIMATES]; /* through which each of its estimates was measured */
    drift phase;
    drift timing;
    double time;    /* of the last pilot_estimate */
    double spacing; /* of the estimates in the payload */

    mccdma_complex *reference; /* the channel so far */
    float reference_variance;
    mccdma_complex *shrunk;
    mccdma_complex *slope;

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
    bool intact;   /* whether the last estimate was this burst's beyond doubt, and undisturbed */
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

/* Makes an estimate of what was added, and steers the offsets from the position `now` on: as the
 * leader, which may be `self`, has just steered its own. */
void tracker_close(tracker *self, const tracker *leader, double now);

/* The phase against the offsets. After the last estimate it runs on at its slope. */
double tracker_phase(const tracker *self, double time);

/* The segment that holds a position. Its estimate must not have been dropped. */
const phase_segment *tracker_segment(const tracker *self, double time);

/* The variance per chip, in the offsets' units. */
float tracker_noise(const tracker *self);

/* Starts the smoother's next run, in which earlier noise measurements count for less. */
void tracker_carry(tracker *self);

#endif
