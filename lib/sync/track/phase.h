/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The carrier's phase along a burst, from measurements at points in time. It assumes
 *
 *   state          phase and frequency
 *   process        a random walk in each: phase noise, and drift
 *   measurement    a complex z, with the log-likelihood Re(z exp(-j phase)). For known chips in
 *                  noise of variance s, z is their correlation with what arrived, times 2 / s.
 *
 * A prediction of variance P counts as the Tikhonov density of (1/P + 1/2) exp(j phase), to which z
 * simply adds. For strong points that is a Kalman filter; weak ones, whose own phase means little,
 * get no more than their due.
 *
 * The process noise is measured. A bank of filters runs with several, and the most likely one
 * leads. In the end the points are filtered again with that one, and smoothed backward. Between two
 * points, the phase is a straight line.
 */
#ifndef SYNC_TRACK_PHASE_H
#define SYNC_TRACK_PHASE_H

#include "base/base.h"
#include "sync/track/kalman.h"

enum { PHASE_MODELS = 12 };

typedef struct {
    double time; /* burst position */
    mccdma_complex z;
    double first_guess; /* the leading filter's phase when the point was added */
    kalman_filter filtered;
    double phase, frequency; /* smoothed; radians, not wrapped */
} phase_point;

/* What is known before the first measurement. */
typedef struct {
    double time;
    kalman_filter state;
    double span;    /* of the chips around `time` from which a straight line gave `state` */
    double spacing; /* the chips in which the phase can be measured well; scales the bank */
} phase_prior;

typedef struct {
    phase_prior prior;
    phase_point *points; /* in order of time; the first is the prior's */
    size_t count, capacity;
    kalman_filter bank[PHASE_MODELS];
    double likelihoods[PHASE_MODELS]; /* logarithms, up to a constant */
    /* The other models rest until one of them could lead, and then catch up. So far none has gained
     * more than this over the steady one; INFINITY once they run. */
    double most_gained;
    size_t leader;       /* 0 is the steady model, which leads unless it is beaten */
    bool held;           /* to the steady model, whatever the likelihoods */
    process_noise noise; /* with which the points were smoothed */
} phase_track;

/* An amplifier pulls its oscillator as it keys up, which adds size * exp(-t / settling) to the
 * phase. Time counts from the prior's. */
typedef struct {
    double size; /* 0 for none */
    double settling;
} phase_pull;

/* The most cycles, either way, that a pull may have cost by the first point. */
enum { PULL_CYCLES = 2, MOST_PULLS = 2 * PULL_CYCLES + 2 };

void phase_init(phase_track *self, size_t capacity, pool *memory);
void phase_start(phase_track *self, phase_prior prior);

/* Returns what was predicted there. There must be room for the point. */
kalman_filter phase_add(phase_track *self, double time, mccdma_complex z);

/* The leading filter, at the last point. */
static inline const kalman_filter *phase_now(const phase_track *self)
{
    return &self->bank[self->leader];
}

/* Makes the steady model lead, or lets the others compete again. */
void phase_hold(phase_track *self, bool held);

void phase_smooth(phase_track *self);

/* Drops the points before this one, after phase_smooth. Their evidence then counts for less. */
void phase_carry(phase_track *self, size_t first);

/* The last point at or before a time; or the first. */
size_t phase_locate(const phase_track *self, double time);

/* After phase_smooth. Beyond the points, it runs on at their frequency. */
double phase_at(const phase_track *self, double time);

/* The smoothed track's wander, in the units of mccdma_report. Each is 0 unless it is certain. */
float phase_linewidth(const phase_track *self);
float phase_drift(const phase_track *self);

/* The phase that a pull adds to the prior's straight line. */
double phase_pulled(const phase_prior *prior, phase_pull pull, double time);

/* A pull leaves the prior with a wrong frequency, and points far apart cannot tell how many cycles
 * that has cost. Writes the pulls that could explain the first points, the most likely first, and
 * returns their count. No pull at all is always among them. */
size_t phase_find_pulls(const phase_track *self, phase_pull pulls[MOST_PULLS]);

#endif
