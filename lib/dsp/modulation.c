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
    const constellation_kernels *kernels = &SIMD_PICK(modulation_kernels)->of[modulation];
    const size_t rest = count % SYMBOL_GROUP, whole = count - rest;
    kernels->map(bits, whole, symbols);
    if (rest == 0)
        return;
    uint8_t last_bits[SYMBOL_GROUP * MOST_BITS_PER_SYMBOL] = {0};
    mccdma_complex last_symbols[SYMBOL_GROUP];
    memcpy(last_bits, bits + whole * width, rest * width);
    kernels->map(last_bits, SYMBOL_GROUP, last_symbols);
    memcpy(symbols + whole, last_symbols, rest * sizeof *symbols);
}

void mccdma_demap(mccdma_modulation modulation, const mccdma_complex *symbols, size_t count,
                  float noise, float *llrs)
{
    const size_t width = mccdma_bits_per_symbol(modulation);
    if (width == 0)
        return;
    const constellation_kernels *kernels = &SIMD_PICK(modulation_kernels)->of[modulation];
    const float weight = noise_weight(noise);
    const size_t rest = count % SYMBOL_GROUP, whole = count - rest;
    kernels->demap(symbols, whole, weight, llrs);
    if (rest == 0)
        return;
    mccdma_complex last_symbols[SYMBOL_GROUP] = {0};
    float last_llrs[SYMBOL_GROUP * MOST_BITS_PER_SYMBOL];
    memcpy(last_symbols, symbols + whole, rest * sizeof *symbols);
    kernels->demap(last_symbols, SYMBOL_GROUP, weight, last_llrs);
    memcpy(llrs + whole * width, last_llrs, rest * width * sizeof *llrs);
}

int boundary_errors(unsigned sent, unsigned boundary)
{
    /* Of the Gray code, the boundary changes the bit that is its own lowest. */
    const unsigned bit = boundary & -boundary, beyond = boundary > sent ? boundary : boundary - 1;
    return (sent ^ sent >> 1 ^ beyond ^ beyond >> 1) & bit ? 1 : -1;
}

double tail_weight(constellation shape, unsigned n)
{
    const unsigned levels = 1U << shape.axis_bits;
    int upwards = 0; /* and as many downwards */
    for (unsigned sent = 0; sent + n + 1 < levels; sent++)
        upwards += boundary_errors(sent, sent + n + 1);
    return 2.0 * upwards / (levels * shape.axis_bits);
}

double gaussian_bit_error_rate(mccdma_modulation modulation, double snr)
{
    const constellation shape = constellations[modulation];
    double sum = 0;
    for (unsigned n = 0; n + 1 < 1U << shape.axis_bits; n++)
        sum += tail_weight(shape, n) * erfc((2 * n + 1) * shape.step * sqrt(snr)) / 2;
    return sum;
}
