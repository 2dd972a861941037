/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Keeps the offsets on the burst, pilot by pilot.
 *
 * The gains that a pilot shows have the model
 *
 *   gains = exp(j phase) (h + delay h') + noise.
 *
 * Here h is the channel, h' its derivative by delay, and delay is what the offsets have left. Each
 * pilot's projection on h is a point of the phase track, which phase.h describes. Pilots are turned
 * back by the phase predicted for them, so that noise cannot line itself up, and summed until they
 * hold enough energy to be one pilot estimate. A running mean of the estimates, the reference,
 * stands for h.
 *
 * The delay has a Kalman filter with a fixed process noise. It is measured by projecting an
 * estimate on h', with the Cramer-Rao bound as its variance: s / (2 |h'|^2), for noise s on each
 * gain. Phase and delay are taken as independent, although with echoes a delay can read as a little
 * phase.
 *
 * The filters steer the offsets' frequency and clock. The offsets' delay never jumps, so the error
 * left in it shows in the estimates as a smooth change, and is equalised as such.
 */
#ifndef SYNC_TRACK_TRACKER_H
#define SYNC_TRACK_TRACKER_H

#include "sync/estimate/estimator.h"
#include "sync/track/phase.h"
#include "sync/track/smoother.h"

typedef struct {
    const frame_format *format;
    tap_tools tools;
    size_t size;
    burst_offsets offsets;
    smoother smoother;
    phase_track phase;                      /* of the input, not of what the offsets leave */
    size_t last_point[MAX_PILOT_ESTIMATES]; /* of each of the smoother's estimates */
    kalman_filter timing;                   /* the offsets' error in delay */
    double time;                            /* of the last estimate */
    double spacing;                         /* chips between estimates in the payload */

    mccdma_complex *reference; /* h */
    float reference_variance;
    mccdma_complex *shrunk; /* h without the gains that may be noise */
    size_t active;          /* the gains that it keeps */
    mccdma_complex *slope;  /* h', from `shrunk` */
    double changed;         /* the share of h that changed in more than phase and delay, summed, */
    size_t changes;         /* over so many estimates */

    /* Sums over the pilots of the next estimate, each weighted by its rows. */
    mccdma_complex *sum;
    mccdma_complex sum_correction; /* from the predicted phase to the measured one */
    double sum_doubt;              /* the variance of that prediction */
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

/* A run of the smoother spans at most `chips` of payload. */
void tracker_init(tracker *self, const frame_format *format, size_t chips, pool *memory);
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

/* Smooths the phase, and then the gains, which are relative to it. */
void tracker_smooth(tracker *self);

/* Whether the channel's own change could pass for the wander that the phase track shows. */
bool tracker_fades(const tracker *self);

/* The noise variance per chip, in the offsets' units. */
float tracker_noise(const tracker *self);

/* Starts the smoother's next run, in which earlier noise measurements count for less. */
void tracker_carry(tracker *self);

/* The degrees of freedom that a fit to `rows` chips of each antenna leaves to the noise. */
double tracker_freedom(const tracker *self, size_t rows);

#endif
