/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Decodes one rail of an MDMC frame from all 16 channels, at a bounded cost. */
#ifndef SCHEME_MDMC_ML_H
#define SCHEME_MDMC_ML_H

#include "base/simd.h"

/* x[channel * length + g] is the channel's +-1 in segment g, plus white noise of the given
 * variance. `length` is G: 2, 4 or 8. Writes 9 * (1 + log2(G)) LLRs in the order of
 * mccdma/mdmc.h, finite for any input. Stateless and thread-safe. */
void mdmc_ml_decode(const float *x, unsigned length, float variance, float *llrs);

/* Max-log overstates an LLR where many rivals are about as good. This factor is fitted to error
 * counts by size of LLR, in white noise of variance 0.5 to 3. */
static inline float mdmc_ml_confidence(unsigned length, float variance)
{
    return 1 / (1 + (0.1F + 0.065F * (float)__builtin_ctz(length)) * variance);
}

typedef struct {
    void (*decode)(const float *x, unsigned length, float variance, float *llrs);
} mdmc_ml_kernels;

SIMD_DECLARE(mdmc_ml_kernels);

#endif
