/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/modulation.h"

#include <string.h>

unsigned mccdma_bits_per_symbol(mccdma_modulation modulation)
{
    if ((unsigned)modulation >= MODULATIONS)
        return 0;
    return constellations[modulation].axes * constellations[modulation].axis_bits;
}

bool check_modulation(mccdma_modulation modulation, mccdma_error *error)
{
    return (unsigned)modulation < MODULATIONS ||
           fail(error, "modulation must be one of %s, not %d", MODULATION_WORDS, (int)modulation);
}

void mccdma_map(mccdma_modulation modulation, const uint8_t *bits, size_t count,
                mccdma_complex *symbols)
{
    const size_t width = mccdma_bits_per_symbol(modulation);
    if (width == 0)
        return;
    const modulation_kernels *kernels = SIMD_PICK(modulation_kernels);
    const size_t rest = count % SYMBOL_GROUP, whole = count - rest;
    kernels->map[modulation](bits, whole, symbols);
    if (rest == 0)
        return;
    uint8_t last_bits[SYMBOL_GROUP * MOST_BITS_PER_SYMBOL] = {0};
    mccdma_complex last_symbols[SYMBOL_GROUP];
    memcpy(last_bits, bits + whole * width, rest * width);
    kernels->map[modulation](last_bits, SYMBOL_GROUP, last_symbols);
    memcpy(symbols + whole, last_symbols, rest * sizeof *symbols);
}

void mccdma_demap(mccdma_modulation modulation, const mccdma_complex *symbols, size_t count,
                  float noise, float *llrs)
{
    const size_t width = mccdma_bits_per_symbol(modulation);
    if (width == 0)
        return;
    const modulation_kernels *kernels = SIMD_PICK(modulation_kernels);
    const float weight = noise_weight(noise);
    const size_t rest = count % SYMBOL_GROUP, whole = count - rest;
    kernels->demap[modulation](symbols, whole, weight, llrs);
    if (rest == 0)
        return;
    mccdma_complex last_symbols[SYMBOL_GROUP] = {0};
    float last_llrs[SYMBOL_GROUP * MOST_BITS_PER_SYMBOL];
    memcpy(last_symbols, symbols + whole, rest * sizeof *symbols);
    kernels->demap[modulation](last_symbols, SYMBOL_GROUP, weight, last_llrs);
    memcpy(llrs + whole * width, last_llrs, rest * width * sizeof *llrs);
}

double gaussian_bit_error_rate(mccdma_modulation modulation, double snr)
{
    if (modulation != MCCDMA_16QAM)
        return erfc(sqrt(snr / mccdma_bits_per_symbol(modulation))) / 2;
    const double step = sqrt(snr / 10);
    return (3 * erfc(step) + 2 * erfc(3 * step) - erfc(5 * step)) / 8;
}
