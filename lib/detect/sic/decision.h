/* SPDX-License-Identifier: GPL-3.0-or-later */
/* For the kernels of cancelling detectors: from an estimate to LLRs, feedback and bits. */
#ifndef DETECT_SIC_DECISION_H
#define DETECT_SIC_DECISION_H

#include "detect/sic/rows.h"
#include "dsp/soft_vector.h"

/* An estimate beyond this, or NaN, is erased. */
static const float LARGEST_ESTIMATE = 1e12F;

/* One axis of one symbol. `doubt` is the expected squared error of `feedback`. */
typedef struct {
    vfloat sign_llr, level_llr, feedback, doubt;
} verdict;

static inline vfloat with_sign_of(vfloat x, vfloat size)
{
    return (vfloat)(((vint)x & INT32_MIN) | (vint)size);
}

/* Between the levels +-d the LLR is 4 d x weight, where the weight is 1 / (2 variance). */
SPECIALISED verdict judge(mccdma_modulation modulation, bool doubts, bool soft, vfloat x,
                          vfloat weight)
{
    verdict result = {0};
    moments belief = {0};
    if (modulation == MCCDMA_16QAM) {
        const vfloat excess = vabs(x) - 2 * QAM_LEVEL, half = 2 * QAM_LEVEL * weight;
        const vfloat inner = (vfloat){0} + QAM_LEVEL;
        result.sign_llr = 2 * half * (x + with_sign_of(x, vmax(excess, (vfloat){0})));
        result.level_llr = -2 * half * excess;
        result.feedback = with_sign_of(x, vselect(excess > 0, 3 * inner, inner));
        if (doubts)
            belief = soft_level(half * x, 3 * half * x, 2 * QAM_LEVEL * half);
    } else {
        const float level = modulation == MCCDMA_BPSK ? 1 : QPSK_LEVEL;
        result.sign_llr = 4 * level * weight * x;
        result.feedback = with_sign_of(x, (vfloat){0} + level);
        if (doubts) {
            const moments sign = soft_sign(result.sign_llr);
            belief = (moments){level * sign.mean, level * level * sign.variance};
        }
    }
    if (doubts) {
        result.feedback = soft ? belief.mean : result.feedback;
        const vfloat miss = result.feedback - belief.mean;
        result.doubt = belief.variance + miss * miss;
    }
    return result;
}

/* Turns each four rows of LLRs into one row with a bit in each byte, in place. */
static inline void pack_bits(float *llrs, size_t stride, size_t bits, size_t count)
{
    const union {
        uint8_t bytes[16];
        int32_t words[4];
    } one = {{[0] = 1, [5] = 1, [10] = 1, [15] = 1}};
    for (size_t row = 0; row < bits; row += 4)
        for (size_t at = 0; at < count; at += FLOAT_LANES) {
            vint word = {0};
            UNROLL
            for (size_t i = 0; i < 4; i++)
                word |= (vload(llrs + (row + i) * stride + at) < 0) & one.words[i];
            vstore(llrs + row / 4 * stride + at, (vfloat)word);
        }
}

#endif
