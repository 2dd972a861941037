/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The steps of multicode spreading. Each gives the same bits however a run is cut into calls. */
#ifndef DSP_SPREADING_H
#define DSP_SPREADING_H

#include "base/base.h"
#include "base/simd.h"

enum { LONGEST_WALSH = 1024 };

/* Chips `first` onwards of scrambling code `number` (see mccdma_scrambling_code), times `gain`. */
typedef struct {
    unsigned number;
    float gain;
    uint64_t first;
} scrambler;

/* All may work in place. */
typedef struct {
    /* out[k] = sum over n of in[n] * (-1)^popcount(k & n), for each of `periods` runs of `size`
     * values, a power of two up to LONGEST_WALSH. Applied twice, it multiplies by `size`. */
    void (*walsh)(mccdma_complex *out, const mccdma_complex *in, size_t size, size_t periods);
    /* out[n] = in[n] * code[n] */
    void (*scramble)(mccdma_complex *out, const mccdma_complex *in, scrambler code, size_t count);
    /* walsh of in[n] * conj(code[n]) */
    void (*descramble_walsh)(mccdma_complex *out, const mccdma_complex *in, scrambler code,
                             size_t size, size_t periods);
} spreading_kernels;

SIMD_DECLARE(spreading_kernels);

#endif
