/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/vector.h"
#include "scheme/mdmc/frame.h"

#define LANE_IS_Q(i) (-((i) % 2))
#define LANE_CHIP_BIT(i) (1 << ((i) / 2))

static void apply_signs(mccdma_complex *out, const chip_signs rails[FRAME_RAILS],
                        const mccdma_complex *code, size_t count)
{
    const vint is_q = {EACH_LANE(LANE_IS_Q)}, chip_bit = {EACH_LANE(LANE_CHIP_BIT)};
    for (size_t start = 0; start < count; start += 32) {
        const int32_t i = (int32_t)(rails[0].words[start / 64] >> start % 64);
        const int32_t q = (int32_t)(rails[1].words[start / 64] >> start % 64);
        vint signs = (is_q & q) | (~is_q & i);
        for (size_t n = start; n < start + 32; n += COMPLEX_LANES, signs >>= COMPLEX_LANES)
            vstore(out + n,
                   (vfloat)((vint)vload(code + n) ^ (((signs & chip_bit) != 0) & INT32_MIN)));
    }
}

static inline void score_rows(symbol_scores *scores, const float *transform, unsigned row_bits)
{
    const size_t rows = (size_t)1 << row_bits;
    for (size_t lane = 0; lane < (size_t)FRAME_GROUPS * 4 * FRAME_RAILS; lane += FLOAT_LANES) {
        vfloat plus = vload(transform + lane), minus = -plus;
        vfloat best[FRAME_MOST_SYMBOL_BITS][2] = {{{0}}};
#pragma GCC unroll 8
        for (size_t row = 0; row < rows; row++) {
            const vfloat x = vload(transform + row * FRAME_LANES + lane);
            const vfloat size = vabs(x);
            plus = vmax(plus, x);
            minus = vmax(minus, -x);
#pragma GCC unroll 3
            for (size_t b = 0; b < row_bits; b++)
                best[b][row >> b & 1] = vmax(best[b][row >> b & 1], size);
        }
        vstore(scores->best + lane, vmax(plus, minus));
        vstore(scores->margins[0] + lane, plus - minus);
        for (size_t b = 0; b < row_bits; b++)
            vstore(scores->margins[row_bits - b] + lane, best[b][0] - best[b][1]);
    }
}

static void score(symbol_scores *scores, const mccdma_complex *transform, unsigned symbol_bits)
{
    if (symbol_bits == 4)
        score_rows(scores, (const float *)transform, 3);
    else if (symbol_bits == 3)
        score_rows(scores, (const float *)transform, 2);
    else
        score_rows(scores, (const float *)transform, 1);
}

KERNEL_TABLE(mdmc_frame_kernels) = {apply_signs, score};
