/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/vector.h"
#include "fec/llr.h"

/* These loops are written without branches for the compiler to vectorise. */

static void accumulate(const float *restrict llrs, size_t count, float *restrict sums)
{
    for (size_t i = 0; i < count; i++) {
        int32_t pattern;
        memcpy(&pattern, &llrs[i], sizeof pattern);
        pattern &= isnan(llrs[i]) ? 0 : -1;
        float llr;
        memcpy(&llr, &pattern, sizeof llr);
        sums[i] += llr;
    }
}

static inline int32_t pattern_of(float value)
{
    int32_t pattern;
    memcpy(&pattern, &value, sizeof pattern);
    return pattern;
}

/* Within +-limit, and 0 for NaN. Floats that are not negative sort as their bit patterns do, with
 * NaN above infinity. */
static inline float clip(float llr, float limit)
{
    int32_t pattern = pattern_of(llr);
    const int32_t size = pattern & INT32_MAX;
    const int32_t clipped = size > pattern_of(limit) ? pattern_of(limit) : size;
    pattern = (clipped | (pattern & INT32_MIN)) & (size > pattern_of(INFINITY) ? 0 : -1);
    memcpy(&llr, &pattern, sizeof llr);
    return llr;
}

static void quantize(const float *restrict llrs, size_t count, float root_gain,
                     int16_t *restrict levels)
{
    for (size_t i = 0; i < count; i++) {
        const float scaled = clip(llrs[i] * root_gain * root_gain, LLR_LIMIT);
        levels[i] = (int16_t)(scaled + copysignf(0.5F, scaled));
    }
}

static void slice(const float *restrict llrs, size_t count, uint8_t *restrict bits)
{
    for (size_t i = 0; i < count; i++)
        bits[i] = llrs[i] < 0;
}

static void accumulate_limited(const float *llrs, size_t count, float *sums)
{
    for (size_t i = 0; i < count; i++)
        sums[i] += clip(llrs[i], LLR_TRUE_LIMIT);
}

static void leave_out(const float *totals, const float *llrs, size_t count, float *results)
{
    for (size_t i = 0; i < count; i++)
        results[i] = clip(totals[i] - clip(llrs[i], LLR_TRUE_LIMIT), LLR_TRUE_LIMIT);
}

KERNEL_TABLE(llr_kernels) = {accumulate, quantize, slice, accumulate_limited, leave_out};
