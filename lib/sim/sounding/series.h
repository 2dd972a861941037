/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A response for each burst, as the sounder works on them. */
#ifndef SIM_SOUNDING_SERIES_H
#define SIM_SOUNDING_SERIES_H

#include "base/base.h"
#include <mccdma/sounding.h>

typedef struct {
    size_t count, rx_antennas, streams, taps;
    mccdma_complex *gains; /* [burst][rx_antenna][stream][tap] */
    double spacing;        /* the median chips from burst to burst */
    double error;          /* about the variance of a gain that is not 0 */
    double doppler;        /* the greatest shift that showed within most bursts, or 0 */
} series;

static inline size_t series_links(const series *self)
{
    return self->rx_antennas * self->streams;
}

static inline mccdma_complex *series_at(const series *self, size_t burst)
{
    return self->gains + burst * series_links(self) * self->taps;
}

/* What follows takes its memory from the pool, and does nothing once that has failed. */

/* Writes the Doppler spread, K factor, correlations and period, none of which depends on a burst's
 * timing or phase. The mean energy of a link must be 1. */
void series_measure_fading(const series *self, mccdma_sounding *result, pool *memory);

/* Moves each response by whole taps to a common axis of delay, turns it to the phase of the one
 * before, and cuts off the taps that hold next to nothing. Returns the RMS delay spread. */
double series_align(series *self, bool continuous, pool *memory);

#endif
