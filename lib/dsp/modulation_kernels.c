/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/modulation.h"

#include "dsp/vector.h"

static const float QPSK_LEVEL = 0.70710678F; /* 1 / sqrt(2) */
static const float QAM_LEVEL = 0.31622777F;  /* 1 / sqrt(10); the outer level is three times it */

/* Shuffles of two vectors: taking every other float or pair, and merging floats or pairs. */
#define LANE_EVEN(i) (2 * (i))
#define LANE_EVEN_PAIR(i) (2 * (i) - (i) % 2)
#define LANE_ODD_PAIR(i) (LANE_EVEN_PAIR(i) + 2)
#define LANE_MERGE_LOW(i) ((i) / 2 + (i) % 2 * FLOAT_LANES)
#define LANE_MERGE_HIGH(i) (LANE_MERGE_LOW(i) + COMPLEX_LANES)
#define LANE_MERGE_LOW_PAIRS(i) ((i) / 4 * 2 + (i) % 2 + (i) / 2 % 2 * FLOAT_LANES)
#define LANE_MERGE_HIGH_PAIRS(i) (LANE_MERGE_LOW_PAIRS(i) + COMPLEX_LANES)
#define SHUFFLE(a, b, lane) __builtin_shufflevector(a, b, EACH_LANE(lane))

/* +1 for each bit 0 and -1 for each bit 1. */
static inline vfloat load_signs(const uint8_t *bits)
{
#define LANE_BIT(i) bits[i]
    return 1 - 2 * __builtin_convertvector((vint){EACH_LANE(LANE_BIT)} & 1, vfloat);
}

static void map_bpsk(const uint8_t *bits, size_t count, mccdma_complex *symbols)
{
    const vfloat zero = {0};
    for (size_t n = 0; n < count; n += FLOAT_LANES) {
        const vfloat signs = load_signs(bits + n);
        vstore(symbols + n, SHUFFLE(signs, zero, LANE_MERGE_LOW));
        vstore(symbols + n + COMPLEX_LANES, SHUFFLE(signs, zero, LANE_MERGE_HIGH));
    }
}

static void map_qpsk(const uint8_t *bits, size_t count, mccdma_complex *symbols)
{
    for (size_t n = 0; n < count; n += COMPLEX_LANES)
        vstore(symbols + n, QPSK_LEVEL * load_signs(bits + 2 * n));
}

static void map_16qam(const uint8_t *bits, size_t count, mccdma_complex *symbols)
{
    for (size_t n = 0; n < count; n += COMPLEX_LANES) {
        const vfloat a = load_signs(bits + 4 * n), b = load_signs(bits + 4 * n + FLOAT_LANES);
        const vfloat levels = 2 - SHUFFLE(a, b, LANE_ODD_PAIR);
        vstore(symbols + n, QAM_LEVEL * SHUFFLE(a, b, LANE_EVEN_PAIR) * levels);
    }
}

/* Between the levels +-d, the LLR of x is ((x + d)^2 - (x - d)^2) / noise = 4 d x / noise. */

static void demap_bpsk(const mccdma_complex *symbols, size_t count, float weight, float *llrs)
{
    for (size_t n = 0; n < count; n += FLOAT_LANES) {
        const vfloat a = vload(symbols + n), b = vload(symbols + n + COMPLEX_LANES);
        vstore(llrs + n, 4 * weight * SHUFFLE(a, b, LANE_EVEN));
    }
}

static void demap_qpsk(const mccdma_complex *symbols, size_t count, float weight, float *llrs)
{
    for (size_t n = 0; n < count; n += COMPLEX_LANES)
        vstore(llrs + 2 * n, 4 * QPSK_LEVEL * weight * vload(symbols + n));
}

/* The level bit splits at |x| = 2 d. Past there, the sign bit's LLR grows twice as fast. */
static void demap_16qam(const mccdma_complex *symbols, size_t count, float weight, float *llrs)
{
    const float slope = 4 * QAM_LEVEL * weight;
    for (size_t n = 0; n < count; n += COMPLEX_LANES) {
        const vfloat x = vload(symbols + n);
        const vfloat excess = (vfloat)((vint)x & INT32_MAX) - 2 * QAM_LEVEL;
        const vint beyond = ((vint)excess & (excess > 0)) | ((vint)x & INT32_MIN);
        const vfloat signs = slope * (x + (vfloat)beyond), levels = -slope * excess;
        vstore(llrs + 4 * n, SHUFFLE(signs, levels, LANE_MERGE_LOW_PAIRS));
        vstore(llrs + 4 * n + FLOAT_LANES, SHUFFLE(signs, levels, LANE_MERGE_HIGH_PAIRS));
    }
}

KERNEL_TABLE(modulation_kernels) = {{map_bpsk, map_qpsk, map_16qam},
                                    {demap_bpsk, demap_qpsk, demap_16qam}};
