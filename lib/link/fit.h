/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Least-squares channel estimation from any known chips, for one receive antenna. */
#ifndef LINK_FIT_H
#define LINK_FIT_H

#include "dsp/filter.h"

typedef struct {
    const filter_kernels *kernels;
    size_t streams;
    size_t taps;
    mccdma_complex *gradient;
    mccdma_complex *direction;
    mccdma_complex *change;
} fitter;

/* received[n] = sum over s, l of gains[s * taps + l] * sent[s][n - l] + dc * tone[n] + residual[n]
 */
typedef struct {
    size_t rows;
    const mccdma_complex *sent[MCCDMA_MAX_ANTENNAS];
    float energy;               /* of one stream's chips over the rows */
    const mccdma_complex *tone; /* of magnitude 1; NULL to fit no DC */
} fit_model;

void fit_init(fitter *self, size_t streams, size_t taps, size_t max_rows, pool *memory);

/* out += what these gains make of the sent chips */
void fit_synthesise(const fitter *self, const fit_model *model, const mccdma_complex *gains,
                    mccdma_complex *out);

/* Improves `gains` until their error is well under what the noise causes, and writes the residual.
 * Returns dc. */
mccdma_complex fit_solve(const fitter *self, const fit_model *model, const mccdma_complex *received,
                         mccdma_complex *gains, mccdma_complex *residual);

#endif
