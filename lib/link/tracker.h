/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Keeps the tuning on the burst, pilot by pilot.
 *
 * Pilots are summed until they hold enough energy to be one knot. Each knot is compared with the
 * channel so far, and steers frequency and clock. The tuning never jumps, so whatever error is left
 * in it shows up in the knots as a smooth change of the channel, and is equalised as such.
 */
#ifndef LINK_TRACKER_H
#define LINK_TRACKER_H

#include "link/smoother.h"
#include "link/sounding.h"

/* A Kalman filter for the tuning's error in phase or in time, and for that error's slope. */
typedef struct {
    double value;
    double slope;
    double value_variance;
    double covariance;
    double slope_variance;
} drift;

/* The tuning's phase from one steering to the next. */
typedef struct {
    double until; /* burst position */
    double phase; /* there */
    double frequency;
} leg;

typedef struct {
    const frame_format *format;
    tap_tools tools;
    size_t size;
    tuning tune;
    smoother smoother;
    leg legs[MAX_KNOTS]; /* through which each of its knots was measured */
    drift phase;
    drift timing;
    double time;    /* of the last knot */
    double spacing; /* of the knots in the payload */

    mccdma_complex *reference; /* the channel so far */
    float reference_variance;
    mccdma_complex *shrunk;
    mccdma_complex *slope;

    /* Sums over the pilots of the next knot, each weighted by its rows. */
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
    double missed; /* chips in all whose knots did not show it */
    bool intact;   /* whether the last knot was this burst's beyond doubt, and undisturbed */
} tracker;

void tracker_init(tracker *self, const frame_format *format, pool *memory);
void tracker_start(tracker *self, const burst_estimate *estimate);

/* Starts on a later user of an uplink, whose chip 0 is `shift` chips after the leader's. It is then
 * measured through the leader's tuning, in which its phase keeps turning. Changes `estimate`. */
void tracker_start_behind(tracker *self, burst_estimate *estimate, const tracker *leader,
                          int64_t shift);

/* Adds the gains fitted to `rows` known chips around `time`, and the energy that they left over. */
void tracker_add(tracker *self, const mccdma_complex *gains, size_t rows, double time,
                 double residual);

/* Makes a knot of what was added, and steers the tuning from the position `now` on: as the leader,
 * which may be `self`, has just steered its own. */
void tracker_close(tracker *self, const tracker *leader, double now);

/* The phase against the tuning. After the last knot it runs on at its slope. */
double tracker_phase(const tracker *self, double time);

/* The leg that holds a position. Its knot must not have been dropped. */
const leg *tracker_leg(const tracker *self, double time);

/* The variance per chip, in the tuning's units. */
float tracker_noise(const tracker *self);

/* Starts the smoother's next run, in which earlier noise measurements count for less. */
void tracker_carry(tracker *self);

#endif
