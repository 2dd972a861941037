/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the rules of mccdma/allocation.h and their theory share: the ratio, and the variance that
 * zero-forcing leaves on each stream of a code. Equation numbers are Park and Lee's. */
#ifndef MIMO_SIC_ALLOCATION_MODEL_H
#define MIMO_SIC_ALLOCATION_MODEL_H

#include "base/base.h"
#include <mccdma/allocation.h>

bool allocation_check_sizes(size_t tx_antennas, size_t rx_antennas, size_t codes,
                            size_t spreading_factor, size_t paths, mccdma_error *error);

/* The K M powers for a ratio above 0 and up to 1: all that a transmitter needs to be told. */
void ratio_powers(double ratio, size_t codes, size_t tx_antennas, float *powers);

/* A of (38). */
static inline double ratio_slope(size_t codes, size_t spreading_factor, size_t paths, double snr)
{
    return snr * (double)(codes * (paths - 1)) / (double)(spreading_factor * paths);
}

/* (38): (1 + A x)^(-1 / K). */
static inline double ratio_at(double slope, double gain, size_t codes)
{
    return exp(-log1p(slope * gain) / (double)codes);
}

typedef struct {
    const mccdma_complex *taps;
    size_t tx_antennas, rx_antennas, paths, spreading_factor;
} allocation_channel;

/* A code's terms are M by M matrices in the space of its Y, the N L by M response of its fingers:
 * (Y^H Y)^-1, then Y^H R Y for unit noise, then for unit power on later codes of each antenna. */
static inline size_t code_terms_size(size_t tx_antennas)
{
    return (2 + tx_antennas) * tx_antennas * tx_antennas;
}

/* `correlation` is the code's own (10) at lags 0 to L - 1, and `fingers` has room for Y. Returns
 * false if zero-forcing cannot separate the antennas. */
bool code_terms_prepare(const allocation_channel *channel, const double complex *correlation,
                        double complex *fingers, double complex *terms);

/* (21c) to (21h): each antenna's variance, when later codes have the powers `later` in all.
 * `by_norm` orders the antennas as footnote 1 does. */
void code_terms_variances(const double complex *terms, size_t tx_antennas, double noise,
                          const double *later, bool by_norm, double *variances);

/* For a detector that has that order. */
void allocation_order_by_norm(mccdma_allocation *allocation);

#endif
