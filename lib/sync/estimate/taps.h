/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Arithmetic on estimated impulse responses. A set of responses is `links` runs of `taps` gains,
 * and `variance` is the estimation noise on each gain. */
#ifndef SYNC_ESTIMATE_TAPS_H
#define SYNC_ESTIMATE_TAPS_H

#include "dsp/filter.h"

/* Timings tried within a chip. The nearest is within 1 / 32 chip, at which a lone path keeps all
 * but -25 dB of its energy in one tap. */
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

/* A gain is believed from this many times its variance. Noise alone gets there one time in 20,
 * exp(-3). Empirical: it trades weak echoes dropped against noise kept. */
#define TAP_THRESHOLD 3.0F

/* The energy from which one delay, summed over `links` with noise of mean 1 on each, is clearly an
 * echo. Noise has a standard deviation of sqrt(links); this is 5 of them over its mean, and 5 more
 * for the long tail of few links. Noise gets there with a chance of exp(-11) on one link, and less
 * on more. */
static inline float taps_echo_threshold(float links)
{
    return links + 5 + 5 * sqrtf(links);
}

/* Suppresses the gains that may be noise. Returns how many remain. */
size_t taps_shrink(const tap_tools *self, const mccdma_complex *gains, float variance,
                   mccdma_complex *shrunk);

/* How the responses change per chip of extra delay, if the pulses are sincs. A shaped pulse's
 * excess band is aliased in the taps, so its true slope depends on where each path lies between
 * chips. */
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
