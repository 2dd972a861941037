/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Arithmetic on estimated impulse responses. A set of responses is `links` runs of `taps` gains,
 * and `variance` is the estimation noise on each gain. */
#ifndef SYNC_ESTIMATE_TAPS_H
#define SYNC_ESTIMATE_TAPS_H

#include "dsp/filter.h"

enum { TAP_FRACTIONS = 16 };

typedef struct {
    const filter_kernels *kernels;
    size_t taps;
    size_t links;
    size_t padded; /* taps, rounded up to whole vectors */
    mccdma_complex *slope_filter;
    mccdma_complex *shift_filters[TAP_FRACTIONS];
    mccdma_complex *scratch;
} tap_tools;

void taps_init(tap_tools *self, size_t taps, size_t links, pool *memory);

/* The factor that takes most of the noise out of a gain whose power is `ratio` times a threshold:
 * 0 below it, and quickly 1 above. */
static inline float taps_trust(float ratio)
{
    const float clear = ratio > 1 ? ratio : 1;
    return 1 - 1 / (clear * clear);
}

/* A gain is believed from this many times its variance. Noise alone gets there one time in 20. */
#define TAP_THRESHOLD 3.0F

/* Suppresses the gains that may be noise. Returns how many remain. */
size_t taps_shrink(const tap_tools *self, const mccdma_complex *gains, float variance,
                   mccdma_complex *shrunk);

/* How the responses change per chip of extra delay. */
void taps_slope(const tap_tools *self, const mccdma_complex *gains, mccdma_complex *slope);

/* Finds the fraction of a chip by which sampling should come later for the responses to be most
 * compact, and changes them to what they will then be. It answers 0 unless the case is clear:
 * this is for unshaped chips, which cannot be interpolated exactly. */
double taps_align(const tap_tools *self, mccdma_complex *gains, float variance);

/* The first tap with a tenth of the strongest one's power. */
size_t taps_first(const tap_tools *self, const mccdma_complex *gains);

/* The start of the `taps` entries of a profile that hold the most energy. Energy at their edges
 * counts for `taper` less, which centres it when there is room. */
size_t taps_place(const float *energy, size_t count, size_t taps, float taper);

#endif
