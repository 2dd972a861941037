/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/soft.h"

#include <string.h>

enum { GROUP_BITS = SYMBOL_GROUP * MOST_BITS_PER_SYMBOL };

/* The symbols after the last whole group, filled up with zeros. */
typedef struct {
    mccdma_complex symbols[SYMBOL_GROUP];
    float priors[GROUP_BITS];
} last_group;

static last_group copy_last(const mccdma_complex *symbols, const float *priors, size_t width,
                            size_t whole, size_t rest)
{
    last_group last = {0};
    if (symbols)
        memcpy(last.symbols, symbols + whole, rest * sizeof *symbols);
    if (priors)
        memcpy(last.priors, priors + whole * width, rest * width * sizeof *priors);
    return last;
}

float soft_symbols(mccdma_modulation modulation, const mccdma_complex *symbols, size_t count,
                   float noise, const float *priors, mccdma_complex *means)
{
    const constellation_kernels *kernels = &SIMD_PICK(modulation_kernels)->of[modulation];
    const float weight = symbols ? noise_weight(noise) : 0;
    const size_t rest = count % SYMBOL_GROUP, whole = count - rest;
    float sum = kernels->soften(symbols, whole, weight, priors, means);
    if (rest > 0) {
        const last_group last =
            copy_last(symbols, priors, mccdma_bits_per_symbol(modulation), whole, rest);
        mccdma_complex last_means[SYMBOL_GROUP];
        sum += kernels->soften(last.symbols, rest, weight, last.priors, last_means);
        memcpy(means + whole, last_means, rest * sizeof *means);
    }
    return sum / (float)count;
}

void soft_demap(mccdma_modulation modulation, const mccdma_complex *symbols, size_t count,
                float noise, const float *priors, float *llrs)
{
    /* Priors help only where bits share an axis. */
    if (!priors || constellations[modulation].axis_bits == 1) {
        mccdma_demap(modulation, symbols, count, noise, llrs);
        return;
    }
    const constellation_kernels *kernels = &SIMD_PICK(modulation_kernels)->of[modulation];
    const size_t width = mccdma_bits_per_symbol(modulation);
    const size_t rest = count % SYMBOL_GROUP, whole = count - rest;
    kernels->demap_with_priors(symbols, whole, noise_weight(noise), priors, llrs);
    if (rest == 0)
        return;
    const last_group last = copy_last(symbols, priors, width, whole, rest);
    float last_llrs[GROUP_BITS];
    kernels->demap_with_priors(last.symbols, SYMBOL_GROUP, noise_weight(noise), last.priors,
                               last_llrs);
    memcpy(llrs + whole * width, last_llrs, rest * width * sizeof *llrs);
}
