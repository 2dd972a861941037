/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Equalised symbols. They are for display: no decision depends on them. */
#include "scheme/code_select/detector.h"

#include <string.h>

/* An antenna with less of the channel's energy shows zeros. */
static const float LEAST_SHARE = 1e-12F;

/* Returns the part's energy over all receive antennas. */
static float design_part(mccdma_select_detector *self, unsigned coset, unsigned antenna)
{
    const size_t antennas = self->config.format.tx_antennas;
    const float amplitude = self->gain / sqrtf((float)antennas);
    select_terms term;
    term.count = 1;
    term.codes[0] = select_code_of(&self->config.format, coset, antenna);
    float energy = 0;
    for (size_t r = 0; r < self->config.rx_antennas; r++) {
        const size_t row = (r * self->cosets + coset) * antennas + antenna;
        for (size_t l = 0; l < self->taps; l++)
            term.taps[0][l] = amplitude * self->gains[(r * antennas + antenna) * self->taps + l];
        energy +=
            SIMD_PICK(select_kernels)->convolve(self, &term, self->parts + row * self->stride);
    }
    return energy;
}

static void show_period(const mccdma_select_detector *self, const mccdma_complex *const *chips,
                        size_t first, const float *llrs, mccdma_complex *symbols)
{
    const unsigned antennas = self->config.format.tx_antennas;
    unsigned message = 0;
    for (size_t m = 0; m < antennas; m++)
        message = 2 * message + (llrs[m] < 0);
    SIMD_PICK(select_kernels)->match_rest(self, chips, first, message, symbols);
    const float *energies = self->part_energies[select_coset_of(antennas, message)];
    for (size_t m = 0; m < antennas; m++) {
        const bool shown = energies[m] > LEAST_SHARE && isfinite(power_of(symbols[m]));
        symbols[m] = shown ? (llrs[m] < 0 ? -1.0F : 1.0F) + symbols[m] / energies[m] : 0;
    }
}

void select_symbols(mccdma_select_detector *self, const mccdma_complex *const *chips,
                    size_t periods, const float *llrs, mccdma_complex *symbols)
{
    const unsigned antennas = self->config.format.tx_antennas;
    if (!self->usable) {
        memset(symbols, 0, periods * antennas * sizeof *symbols);
        return;
    }
    for (unsigned coset = 0; !self->has_parts && coset < self->cosets; coset++)
        for (unsigned m = 0; m < antennas; m++)
            self->part_energies[coset][m] = design_part(self, coset, m);
    self->has_parts = true;
    for (size_t p = 0; p < periods; p++)
        show_period(self, chips, p * self->period, llrs + p * antennas, symbols + p * antennas);
}
