/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The kernels behind mccdma_map and mccdma_demap. */
#ifndef DSP_MODULATION_H
#define DSP_MODULATION_H

#include "base/base.h"
#include "base/simd.h"
#include <mccdma/modulation.h>

/* The kernels take whole groups of this many symbols. */
enum { SYMBOL_GROUP = 16, MODULATIONS = MCCDMA_16QAM + 1, MOST_BITS_PER_SYMBOL = 4 };

/* 1 / noise, held where the LLRs of a noiseless channel stay finite. */
static inline float noise_weight(float noise)
{
    return 1 / (noise > 1e-20F ? noise : 1e-20F);
}

typedef struct {
    void (*map[MODULATIONS])(const uint8_t *bits, size_t count, mccdma_complex *symbols);
    /* `weight` is 1 / noise. */
    void (*demap[MODULATIONS])(const mccdma_complex *symbols, size_t count, float weight,
                               float *llrs);
} modulation_kernels;

SIMD_DECLARE(modulation_kernels);

/* Of hard decisions in complex Gaussian noise; `snr` is a power ratio per symbol. */
double gaussian_bit_error_rate(mccdma_modulation modulation, double snr);

#endif
