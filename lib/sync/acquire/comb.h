/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The first stage of detection: is there a comb in this window?
 *
 * Through any channel and at any carrier offset, a signal of period 32 stays 32 equally spaced
 * spectral lines. So one FFT, folded onto the spacing of the lines, tests every offset, timing and
 * set of echoes at once, and gathers the energy of all paths and antennas.
 *
 * Other users have combs too, which may be stronger and may go on after ours. What the folded
 * spectrum loses from one window to the next is free of them: it is the comb that has just ended.
 */
#ifndef SYNC_ACQUIRE_COMB_H
#define SYNC_ACQUIRE_COMB_H

#include "sync/acquire/grid.h"
#include "sync/history.h"

/* A window after which a comb seems to end. */
typedef struct {
    int64_t start;
    double frequency; /* cycles a chip, modulo 1 / COMB_PERIOD */
    double clock;
    float strength; /* over the mean for noise */
    enum { COMB_FAINT, COMB_CLEAR, COMB_STRONG } grade;
    float energy; /* of all lines but the strongest, with no knee; 1 is a bin's mean */
    bool jammed;  /* a tone lies on that line */
} comb_sighting;

enum { MOST_SIGHTINGS = 3 }; /* the strongest comb, and two that end under it */

/* The share of the combs seen in noise that are clear. A clear comb is 1 dB stronger than one that
 * is just seen, which is still less than its marker needs. */
#define CLEAR_SHARE (1.0 / 32)

typedef struct {
    const filter_kernels *kernels;
    unsigned antennas;
    size_t length;  /* of a window, which moves by half of that */
    size_t spacing; /* bins between lines */
    int drifts;     /* clock errors are tried that move the outer lines by -drifts..drifts bins */
    float threshold;
    float clear; /* the threshold for COMB_CLEAR */
    float knee;  /* the power above which a bin counts for little more */
    grid transform;
    mccdma_complex *window;
    mccdma_complex *halves[MCCDMA_MAX_ANTENNAS]; /* of each antenna's transform */
    float scales[MCCDMA_MAX_ANTENNAS];           /* to a mean of 1; 0 for a silent antenna */
    unsigned silent;
    float *power;
    float *folded;
    int64_t next; /* the next window's start */
    comb_sighting last;

    bool shared;   /* whether to look for combs under those of other users */
    float *before; /* the last window's folded spectrum, if that held a comb */
    float *lost;
    comb_sighting sightings[MOST_SIGHTINGS]; /* of one window */
    size_t sighting_count, reported;
} comb_detector;

/* `false_alarm` is the chance that a window of noise is reported. */
void comb_init(comb_detector *self, unsigned stretch, unsigned antennas, double false_alarm,
               bool shared, pool *memory);
void comb_restart(comb_detector *self, int64_t time);

/* Whether a sighting is so strong that nothing but a comb explains it. The factor is
 * empirical. */
static inline bool comb_is_strong(const comb_detector *self, float strength)
{
    return strength > 2 * self->threshold;
}

/* Looks at the next window. True, with `seen` filled in, if the one before held a comb and this one
 * holds clearly less. If several combs ended there, the next calls give the others first. */
bool comb_step(comb_detector *self, history *input, comb_sighting *seen);

#endif
