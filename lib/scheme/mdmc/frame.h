/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the precoder and the decoder share: a frame's chips as bit masks, and kernels over them.
 *
 * Channel m with row e of H_G sends row 16 e + m of the frame's own Hadamard matrix. So one Walsh
 * transform of a frame correlates with every symbol of every channel, on I and Q at once. */
#ifndef SCHEME_MDMC_FRAME_H
#define SCHEME_MDMC_FRAME_H

#include "base/base.h"
#include "base/simd.h"

enum {
    FRAME_CHANNELS = 16,
    FRAME_GROUPS = 3, /* that carry data */
    FRAME_RAILS = 2,
    FRAME_LANES = FRAME_CHANNELS * FRAME_RAILS, /* lane 2 m + rail */
    FRAME_MOST_CHIPS = 128,
    FRAME_MOST_SYMBOL_BITS = 4
};

/* Bit n is set where chip n is negative. */
typedef struct {
    uint64_t words[FRAME_MOST_CHIPS / 64];
} chip_signs;

static inline unsigned frame_symbol_bits(unsigned spreading_factor)
{
    return (unsigned)__builtin_ctz(spreading_factor / FRAME_CHANNELS) + 1;
}

/* The sum of a group's four channels, which is +-2, from the bits of its three symbols. */
chip_signs frame_group_signs(unsigned group, const uint8_t *bits, unsigned symbol_bits);

/* The scrambling of frame `index`: (+-1 +- j) / sqrt(2), whose parts multiply I and Q. */
void frame_scrambling(unsigned number, uint64_t index, unsigned chips, mccdma_complex *code);

/* Each channel on its own, by lane. */
typedef struct {
    float best[FRAME_LANES];                            /* the largest magnitude over the rows */
    float margins[FRAME_MOST_SYMBOL_BITS][FRAME_LANES]; /* best with the bit 0, less best with 1 */
} symbol_scores;

/* Counts are multiples of 32. */
typedef struct {
    /* The code, with its parts negated where the signs of I and Q say. */
    void (*apply_signs)(mccdma_complex *out, const chip_signs rails[FRAME_RAILS],
                        const mccdma_complex *code, size_t count);
    /* From a frame's Walsh transform; the last group is not scored. */
    void (*score)(symbol_scores *scores, const mccdma_complex *transform, unsigned symbol_bits);
} mdmc_frame_kernels;

SIMD_DECLARE(mdmc_frame_kernels);

#endif
