/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A code's fingers are z = Y d + n, with the amplitudes inside Y. Every filter is a row of P F^H,
 * where P is the inverse of F^H Y + load I over the streams not yet detected:
 *
 *     ZF      F = Y           load 0
 *     MMSE    F = Q^-1 Y      load 1,
 *
 * and Q is the covariance of n: the noise of (14) and the other codes of (13). Another code brings
 * the channel of antenna m, shifted by each lag but 0, times a correlation of mean square
 * (G - |lag|) / G^2. The chips that it lacks belong to the guard or to the neighbouring period. */
#ifndef SCHEME_MIMO_SIC_NULLING_STATE_H
#define SCHEME_MIMO_SIC_NULLING_STATE_H

#include "base/simd.h"
#include "scheme/mimo_sic/nulling.h"

/* One complex double for each code of the largest batch. */
enum { NULLING_BATCH_BYTES = 8 * sizeof(double complex) };

/* Where a row starts in a lower triangle that is stored without gaps. */
static inline size_t triangle(size_t row)
{
    return row * (row + 1) / 2;
}

struct mimo_nulling {
    mccdma_mimo_config config;
    bool by_norm;
    mccdma_complex *codes;
    double complex *autocorrelations; /* by code, then by lag from 1 - config.taps */

    size_t taps, fingers;
    double noise, received[MCCDMA_MAX_ANTENNAS]; /* each antenna's power gain */
    double complex *gains;                       /* by transmit antenna, then finger */
    /* The mean square correlation by |lag| with another code, and with the neighbouring period. */
    double *inside, *outside;
    /* Triangles of Q per energy of each antenna: for the codes inside and then, if the neighbours
     * reach in, for those outside. NULL for ZF. */
    double complex *covariances;
    size_t parts;
    double complex *weighted; /* scratch */

    /* One batch of codes, each in a lane. Columns of Y and F are stored as rows. */
    void *own, *response, *front, *work, *covariance, *leaks;
};

/* Points at lag 0. */
static inline double complex *nulling_autocorrelation(const mimo_nulling *self, size_t code)
{
    return self->autocorrelations + (2 * code + 1) * self->config.taps;
}

typedef struct {
    /* mimo_nulling_design, once `covariances` are set. */
    void (*design)(const mimo_nulling *self, size_t codes, const mimo_load *loads,
                   mccdma_modulation modulation, mimo_layer *layers, mccdma_complex *filters);
} nulling_kernels;

SIMD_DECLARE(nulling_kernels);

#endif
