/* SPDX-License-Identifier: GPL-3.0-or-later */
/* For the kernels of cancelling detectors: from an estimate to LLRs, feedback and bits. */
#ifndef DETECT_SIC_DECISION_H
#define DETECT_SIC_DECISION_H

#include "detect/sic/rows.h"
#include "dsp/soft_vector.h"

/* An estimate beyond this, or NaN, is erased. */
static const float LARGEST_ESTIMATE = 1e12F;

/* One axis of one symbol. `mse` is the expected squared error of `feedback`. */
typedef struct {
    vfloat llrs[MOST_AXIS_BITS], feedback, mse;
} decision;

/* The weight is 1 / (2 variance). Soft feedback needs `with_mse`. */
SPECIALISED decision decide(constellation shape, bool with_mse, bool soft, vfloat x, vfloat weight)
{
    const float step = (float)shape.step;
    decision result = {0};
    axis_llrs(shape, x, weight, result.llrs);
    vfloat nearest = vall(step);
    UNROLL
    for (unsigned n = 1; n < (1U << shape.axis_bits) / 2; n++)
        nearest =
            vselect(vabs(x) > (float)(2 * n) * step, vall((float)(2 * n + 1) * step), nearest);
    result.feedback = with_sign_of(x, nearest);
    if (with_mse) {
        const moments posterior = soft_axis(shape, x, weight, NULL);
        result.feedback = soft ? posterior.mean : result.feedback;
        const vfloat miss = result.feedback - posterior.mean;
        result.mse = posterior.variance + miss * miss;
    }
    return result;
}

/* Turns each four rows of LLRs into one row with a bit in each byte, in place. There must be
 * room for a multiple of four rows. */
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
