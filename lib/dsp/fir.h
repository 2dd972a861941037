/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A filter with real weights, for pulse shaping and resampling. */
#ifndef DSP_FIR_H
#define DSP_FIR_H

#include "base/base.h"
#include "base/simd.h"

typedef struct {
    /* out[n] = sum over j of weights[j] * in[n * phases + j], where the input has been dealt out so
     * that in[k] is rows[k % phases][k / phases] */
    void (*run)(mccdma_complex *out, const mccdma_complex *const *rows, size_t phases,
                const float *weights, size_t weight_count, size_t count);
    /* Deals `count` samples out in that way. */
    void (*deal)(mccdma_complex *const *rows, size_t phases, const mccdma_complex *in,
                 size_t count);
} fir_kernels;

SIMD_DECLARE(fir_kernels);

#endif
