/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Least-squares channel estimation from any known chips, for one receive antenna. */
#ifndef SYNC_ESTIMATE_FIT_H
#define SYNC_ESTIMATE_FIT_H

#include "dsp/filter.h"

/* received[n] = sum over s, l of gains[s * taps + l] * sent[s][n - l] + dc * tone[n] + residual[n]
 */
typedef struct {
    const filter_kernels *kernels;
    size_t streams;
    size_t taps;
    size_t rows;
    size_t repeated; /* the first rows: whole periods of comb, which one more follows */
    mccdma_complex *sent[MCCDMA_MAX_ANTENNAS]; /* each with room for 2 * taps before, taps after */
    float energy;                              /* of one stream's chips over the rows */

    size_t stride;          /* streams * taps, rounded up to whole vectors */
    mccdma_complex *gram;   /* row i: the correlations of tap i's chips with every tap's */
    mccdma_complex *edges;  /* the chips that enter and leave the rows as the delay grows */
    mccdma_complex *folded; /* stands for the rows from `repeated` on */
    mccdma_complex *tone, *tone_match;
    mccdma_complex *gradient, *direction, *change;
} fitter;

void fit_init(fitter *self, size_t streams, size_t taps, size_t max_rows, pool *memory);

/* Call when `sent` has been written. It has `known` rows that are not 0, and the first `comb`
 * of them hold nothing but comb. */
void fit_prepare(fitter *self, size_t rows, size_t known, size_t comb);

/* Also fits DC from now on, which appears as the tone exp(j (phase + n * frequency)). */
void fit_set_tone(fitter *self, double phase, double frequency);

/* Writes the correlation of received chips with each tap's. */
void fit_correlate(const fitter *self, mccdma_complex *out, const mccdma_complex *in);

/* out += what these gains make of the sent chips */
void fit_synthesise(const fitter *self, const mccdma_complex *gains, mccdma_complex *out);

/* Finds gains whose error is well under what the noise causes, and writes the residual.
 * Returns dc. */
mccdma_complex fit_solve(const fitter *self, const mccdma_complex *received, mccdma_complex *gains,
                         mccdma_complex *residual);

#endif
