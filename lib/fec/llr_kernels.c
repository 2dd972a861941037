/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/vector.h"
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

static void quantize(const float *restrict llrs, size_t count, float root_gain,
                     int16_t *restrict levels)
{
    /* Floats that are not negative sort as their bit patterns do, with NaN above infinity. */
    enum { INFINITY_PATTERN = 0x7F800000, LIMIT_PATTERN = 0x437F0000 };
    _Static_assert(LLR_LIMIT == 255, "LIMIT_PATTERN is that of 255.0F");
    for (size_t i = 0; i < count; i++) {
        float scaled = llrs[i] * root_gain * root_gain;
        int32_t pattern;
        memcpy(&pattern, &scaled, sizeof pattern);
        const int32_t size = pattern & INT32_MAX;
        const int32_t clipped = size > LIMIT_PATTERN ? LIMIT_PATTERN : size;
        pattern = (clipped | (pattern & INT32_MIN)) & (size > INFINITY_PATTERN ? 0 : -1);
        memcpy(&scaled, &pattern, sizeof scaled);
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
        sums[i] += llr_limited(llrs[i]);
}

static void leave_out(const float *totals, const float *llrs, size_t count, float *results)
{
    for (size_t i = 0; i < count; i++)
        results[i] = llr_limited(totals[i] - llr_limited(llrs[i]));
}

KERNEL_TABLE(llr_kernels) = {accumulate, quantize, slice, accumulate_limited, leave_out};
