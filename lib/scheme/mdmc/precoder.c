/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Both levels of precoding add a fourth term that makes the product of four negative. The sum of
 * such four has a fixed size, and the sign of the majority of the first three. So a chip is a
 * majority of majorities, and the redundant channels need never be formed. */
#include "scheme/mdmc/frame.h"

#include <mccdma/codes.h>
#include <mccdma/mdmc.h>

size_t mccdma_mdmc_frame_bits(unsigned spreading_factor)
{
    if (spreading_factor != 32 && spreading_factor != 64 && spreading_factor != 128)
        return 0;
    return (size_t)FRAME_RAILS * FRAME_GROUPS * 3 * frame_symbol_bits(spreading_factor);
}

bool mccdma_mdmc_check(const mccdma_mdmc_config *config, mccdma_error *error)
{
    if (mccdma_mdmc_frame_bits(config->spreading_factor) == 0)
        return fail(error, "spreading_factor must be 32, 64 or 128, not %u",
                    config->spreading_factor);
    return (unsigned)config->detector <= MCCDMA_MDMC_CANCELLER ||
           fail(error, "detector must be conventional, sml, multistage, ml or canceller, not %d",
                (int)config->detector);
}

static chip_signs majority(const chip_signs three[3])
{
    chip_signs most;
    for (size_t w = 0; w < COUNT_OF(most.words); w++)
        most.words[w] = (three[0].words[w] & three[1].words[w]) |
                        (three[2].words[w] & (three[0].words[w] | three[1].words[w]));
    return most;
}

static uint64_t all_if(unsigned bit)
{
    return 0 - (uint64_t)(bit & 1);
}

static chip_signs symbol_signs(unsigned channel, const uint8_t *bits, unsigned symbol_bits)
{
    /* Rows 0 to 15 of the Hadamard matrix repeat every 16 chips. */
    static const uint16_t channels[] = {0x0000, 0xAAAA, 0xCCCC, 0x6666, 0xF0F0, 0x5A5A,
                                        0x3C3C, 0x9696, 0xFF00, 0x55AA, 0x33CC, 0x9966};
    unsigned row = 0;
    for (unsigned b = 1; b < symbol_bits; b++)
        row = 2 * row + (bits[b] & 1);
    const uint64_t low = (channels[channel] * 0x0001000100010001U) ^ all_if(bits[0]) ^
                         (all_if(row) & 0xFFFF0000FFFF0000U) ^
                         (all_if(row >> 1) & 0xFFFFFFFF00000000U);
    return (chip_signs){{low, low ^ all_if(row >> 2)}};
}

chip_signs frame_group_signs(unsigned group, const uint8_t *bits, unsigned symbol_bits)
{
    chip_signs symbols[3];
    for (unsigned k = 0; k < 3; k++, bits += symbol_bits)
        symbols[k] = symbol_signs(4 * group + k, bits, symbol_bits);
    return majority(symbols);
}

void frame_scrambling(unsigned number, uint64_t index, unsigned chips, mccdma_complex *code)
{
    if (number != 0) {
        mccdma_scrambling_code(number, index * chips, chips, code);
        return;
    }
    for (unsigned n = 0; n < chips; n++)
        code[n] = make_complex(sqrtf(0.5F), sqrtf(0.5F));
}

bool mccdma_mdmc_precode(const mccdma_mdmc_config *config, const uint8_t *bits, uint64_t first,
                         size_t frames, mccdma_complex *chips, mccdma_error *error)
{
    if (!mccdma_mdmc_check(config, error))
        return false;
    const mdmc_frame_kernels *kernels = SIMD_PICK(mdmc_frame_kernels);
    const unsigned count = config->spreading_factor, symbol_bits = frame_symbol_bits(count);
    for (size_t frame = 0; frame < frames; frame++, chips += count) {
        chip_signs rails[FRAME_RAILS], groups[FRAME_GROUPS];
        for (unsigned rail = 0; rail < FRAME_RAILS; rail++) {
            for (unsigned j = 0; j < FRAME_GROUPS; j++, bits += (size_t)3 * symbol_bits)
                groups[j] = frame_group_signs(j, bits, symbol_bits);
            rails[rail] = majority(groups);
        }
        frame_scrambling(config->scrambling, first + frame, count, chips);
        kernels->apply_signs(chips, rails, chips, count);
    }
    return true;
}
