/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What each SIC detector makes of one channel: SINR[l] = P[l] * gain[l] / noise. A symbol's gain
 * depends only on the powers of those with lower indices, which are not yet cancelled. */
#ifndef DETECT_POWER_GAINS_H
#define DETECT_POWER_GAINS_H

#include "dsp/modulation.h"
#include <mccdma/power.h>

/* Rows of `stride` numbers. Double, since a nearly singular channel is what sets the powers. */
typedef struct {
    double *real, *imaginary;
} power_matrix;

/* A stride is a multiple of this. */
enum { POWER_GROUP = 8 };

typedef struct {
    /* Writes row `row` of the upper triangle of S^H S. S has a row for each chip. */
    void (*correlate)(power_matrix signatures, size_t chips, size_t stride, size_t row,
                      power_matrix gram);
    /* factor[row] = gram[row] - sum over j < row of conj(factor[j][row]) factor[j] / pivot[j],
     * from the diagonal on. */
    void (*eliminate)(power_matrix gram, const double *inverse_pivots, size_t stride, size_t row,
                      power_matrix factor);
} power_kernels;

SIMD_DECLARE(power_kernels);

typedef struct {
    const power_kernels *kernels;
    size_t chips, symbols, stride;
    mccdma_sic_method detector;
    mccdma_modulation *modulations; /* of each symbol */
    power_matrix signatures, gram, factor;
    double *inverse_pivots;

    double noise;
    double mean_energy; /* of the signatures that are not zero */
    size_t active;      /* signatures that are not zero */
    double *energies;   /* |signature|^2 */
    double *gains;      /* 0 for a symbol that no power can help */
} power_gains;

/* A symbol's bit error rate is about erfc(sqrt(margin)) / 2, where margin = this * SINR. */
static inline double margin_per_sinr(mccdma_modulation modulation)
{
    return constellations[modulation].step * constellations[modulation].step;
}

void power_gains_init(power_gains *self, const mccdma_power_config *config, pool *memory);

/* For ZF-SIC this also sets the gains, which no power changes. */
bool power_gains_set_channel(power_gains *self, const mccdma_complex *signatures, float noise,
                             mccdma_error *error);

/* Sets the gains for these powers. */
void power_gains_measure(power_gains *self, const double *powers);

/* Writes the powers that give every symbol this margin, and sets the gains for them. */
void power_gains_balance(power_gains *self, double margin, double *powers);

#endif
