/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The canceller's private side: its kernels, and what schemes need beyond the public calls. */
#ifndef DETECT_CANCELLER_H
#define DETECT_CANCELLER_H

#include "base/base.h"
#include "base/simd.h"
#include <mccdma/canceller.h>

/* False, with nothing changed, unless both are valid. */
bool canceller_set_mode(mccdma_canceller *canceller, mccdma_modulation modulation, unsigned codes);

/* As equalizer_prepare. `weights`, unless NULL, are what the transmitter multiplied each bin by.
 * Without them this is cheap: the transforms wait until a unit needs them. */
void canceller_prepare(mccdma_canceller *canceller, const mccdma_channel *channel, unsigned window,
                       const mccdma_complex *weights);

/* Whether cancelling could improve on an equaliser that leaves this variance per chip. */
bool canceller_pays(const mccdma_canceller *canceller, float variance);

/* mccdma_cancel with a decoder's help, as `detect` with priors in scheme/scheme.h. It takes in the
 * prefixes' energy too, for which it reads `prefix` chips past the last unit. */
void canceller_refine(mccdma_canceller *canceller, const mccdma_complex *const *received,
                      uint64_t first, size_t units, const float *priors, float *llrs,
                      mccdma_complex *symbols);

/* Means over the bins, for the weights W = 1 / (mse P + noise). */
typedef struct {
    float gain;   /* of P W */
    float weight; /* of W */
} canceller_figures;

/* Counts of bins are multiples of 16. Real values fill both parts of a bin. */
typedef struct {
    /* powers[k] += |response[k]|^2 */
    void (*add_powers)(mccdma_complex *powers, const mccdma_complex *response, size_t bins);
    /* out[k] += in[k] * conj(response[k]) */
    void (*match)(mccdma_complex *out, const mccdma_complex *in, const mccdma_complex *response,
                  size_t bins);
    canceller_figures (*design)(mccdma_complex *weights, const mccdma_complex *powers, float mse,
                                float noise, size_t bins);
    /* guess[k] = scale * weights[k] * (matched[k] - powers[k] * guess[k]) */
    void (*subtract)(mccdma_complex *guess, const mccdma_complex *matched,
                     const mccdma_complex *powers, const mccdma_complex *weights, float scale,
                     size_t bins);
    /* out[n] = keep * out[n] + take * in[n], up to the next multiple of 16 */
    void (*mix)(mccdma_complex *out, float keep, const mccdma_complex *in, float take,
                size_t count);
} canceller_kernels;

SIMD_DECLARE(canceller_kernels);

#endif
