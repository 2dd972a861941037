/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Turns LLRs of any scale into the small integers that the decoders work on. */
#ifndef FEC_LLR_H
#define FEC_LLR_H

#include "base/base.h"
#include "base/simd.h"

enum {
    LLR_TYPICAL = 32, /* what the weakest LLR that decoding depends on is scaled to */
    LLR_LIMIT = 255,
    LLR_TRUE_LIMIT = 1000 /* for LLRs that keep their scale */
};

typedef struct {
    /* sums += llrs, with NaN in `llrs` read as 0. */
    void (*accumulate)(const float *llrs, size_t count, float *sums);
    /* levels = round(llrs * root_gain^2) within +-LLR_LIMIT, and 0 for NaN. The gain comes as its
     * root since it may not fit a float. */
    void (*quantize)(const float *llrs, size_t count, float root_gain, int16_t *levels);
    /* bits = llrs < 0 */
    void (*slice)(const float *llrs, size_t count, uint8_t *bits);
    /* sums += llrs, with `llrs` limited to +-LLR_TRUE_LIMIT and NaN read as 0. */
    void (*accumulate_limited)(const float *llrs, size_t count, float *sums);
    /* results = totals - llrs, with `llrs` and `results` limited in the same way. */
    void (*leave_out)(const float *totals, const float *llrs, size_t count, float *results);
} llr_kernels;

SIMD_DECLARE(llr_kernels);

/* The `root_gain` for a codeword of `count` LLRs that carries `bits`. */
float llr_root_gain(const float *llrs, size_t count, size_t bits);

#endif
