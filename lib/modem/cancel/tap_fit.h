/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Fits a channel of sample-spaced taps between known samples and received ones:
 *
 *   received[a][n] = sum over s and l of taps[a][s][l] sent[s][n - l] + noise.
 *
 * Each tap that is fitted adds its share of the noise to the model. So this is orthogonal least
 * squares: it takes one tap at a time, the one that explains most, until none stands out. */
#ifndef MODEM_CANCEL_TAP_FIT_H
#define MODEM_CANCEL_TAP_FIT_H

#include "dsp/fft.h"
#include "dsp/filter.h"
#include "frame/frame.h"

typedef struct {
    size_t count;
    size_t *places; /* stream * lags + lag */
    double complex *gains;
} sparse_taps;

typedef struct {
    const filter_kernels *kernels;
    unsigned streams, antennas, sps;
    size_t lags, most_taps;
    sparse_taps taps[MCCDMA_MAX_ANTENNAS];

    size_t size; /* of the FFT */
    fftwf_plan forward, backward;
    mccdma_complex *block, *spectrum;
    mccdma_complex *references;   /* [stream][bin] */
    mccdma_complex *correlations; /* [stream, then antenna][stream][bin, then lag] */

    /* By place: the columns of the Gram matrix's Cholesky factor, and what is left of each
     * candidate's energy and of its correlation beside the taps taken. */
    double complex *columns;
    double *energies;
    double complex *matches;
} tap_fit;

void tap_fit_init(tap_fit *self, const frame_format *format, size_t lags, pool *memory);
void tap_fit_free(tap_fit *self);

/* Reads `count` samples of each signal, of which the last `lags` sent are 0. Takes the taps that
 * explain `significance` times the noise of one chip, and returns their number over all antennas.
 */
size_t tap_fit_run(tap_fit *self, mccdma_complex *const *sent, mccdma_complex *const *received,
                   size_t count, double significance);

/* Writes one antenna's model from sample `from` on. `sent` is read up to `lags` before that. */
void tap_fit_model(const tap_fit *self, unsigned antenna, mccdma_complex *const *sent, size_t from,
                   size_t count, mccdma_complex *model);

#endif
