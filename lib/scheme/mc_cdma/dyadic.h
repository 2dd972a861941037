/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The MMSE-SIC of mccdma/sic.h, without ordering, for Walsh codes that share one channel.
 *
 * Let column i of S be column 0 times Walsh row i, repeated. S^H S is then real, and element (i, j)
 * depends only on i XOR j. Such a "dyadic" matrix has the halves [A B; B A], which are dyadic too,
 * as is A - B A^-1 B. The Walsh transform makes them all diagonal, so its butterflies carry out the
 * Cholesky factorisation of detect/sic/state.h: in size^2 steps in place of size^3. */
#ifndef SCHEME_MC_CDMA_DYADIC_H
#define SCHEME_MC_CDMA_DYADIC_H

#include "base/base.h"
#include "base/simd.h"
#include <mccdma/sic.h>

enum { DYADIC_LEAST_COLUMNS = 16 };

typedef struct {
    mccdma_sic_config config;  /* its modulation may change before dyadic_set_channel */
    bool usable;               /* otherwise every symbol is erased */
    float load, noise;         /* for columns with an energy of 1, like all that follows */
    mccdma_complex *weights;   /* by row: the matched filter of column 0 */
    float *ratios;             /* B / A, by stage of butterflies and then position */
    float *upper;              /* U */
    float *gains;              /* its diagonal, without the load */
    float *excesses;           /* the energy of each row of V^-H, less 1 */
    mccdma_complex *variances; /* of I and Q, if earlier decisions are right */
    float *scratch;
    void *inputs, *decisions, *mses; /* by column, with a vector's I and Q in two lanes */
} dyadic_detector;

typedef struct {
    /* From the eigenvalues of S^H S in `gains`, sets those, `ratios`, `upper` and `excesses`. */
    void (*factor)(dyadic_detector *self);
    void (*detect)(dyadic_detector *self, const mccdma_complex *received, size_t count,
                   mccdma_complex *symbols, float *llrs);
} dyadic_kernels;

SIMD_DECLARE(dyadic_kernels);

/* The columns must be a power of two, at least DYADIC_LEAST_COLUMNS, that divides the rows. */
void dyadic_init(dyadic_detector *self, const mccdma_sic_config *config, pool *memory);
/* Takes column 0 of S, with its amplitude. */
void dyadic_set_channel(dyadic_detector *self, const mccdma_complex *signature, float noise);
/* As their namesakes in mccdma/sic.h. `symbols` may be NULL. */
void dyadic_detect(dyadic_detector *self, const mccdma_complex *received, size_t count,
                   mccdma_complex *symbols, float *llrs);
void dyadic_sinr(const dyadic_detector *self, float *sinr);

#endif
