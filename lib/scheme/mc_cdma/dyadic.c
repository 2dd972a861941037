/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/mc_cdma/dyadic.h"

#include "detect/sic/state.h"
#include "dsp/modulation.h"
#include <string.h>

void dyadic_init(dyadic_detector *self, const mccdma_sic_config *config, pool *memory)
{
    const size_t size = config->columns, lanes = SIC_MOST_LANES * sizeof(float);
    *self = (dyadic_detector){.config = *config};
    self->weights = pool_take(memory, config->rows, sizeof *self->weights);
    self->ratios =
        pool_take(memory, size / 2 * (size_t)__builtin_ctzll(size), sizeof *self->ratios);
    self->upper = pool_take(memory, size * size, sizeof *self->upper);
    self->gains = pool_take(memory, size, sizeof *self->gains);
    self->excesses = pool_take(memory, size, sizeof *self->excesses);
    self->variances = pool_take(memory, size, sizeof *self->variances);
    self->scratch = pool_take(memory, size, sizeof *self->scratch);
    self->inputs = pool_take(memory, size, lanes);
    self->decisions = pool_take(memory, size, lanes);
    self->mses = pool_take(memory, size, lanes);
}

/* Row f of V^-H has f (S^H S + load I) = 0 before the diagonal, so the undecided symbols come
 * through as -load f. BPSK has all its power on one axis. */
static void find_variances(dyadic_detector *self)
{
    const float share = 1 / (float)constellations[self->config.modulation].axes;
    for (size_t k = 0; k < self->config.columns; k++) {
        const float scale = 1 / self->gains[k], missed = self->load * scale * self->excesses[k];
        const float thermal = self->noise * scale * (missed < 1 ? 1 - missed : 0) / 2;
        const float interference = self->load * scale * missed;
        self->variances[k] =
            make_complex(sic_held(thermal + share * interference, 1 / SIC_VARIANCE_RANGE),
                         sic_held(thermal + (1 - share) * interference, 1 / SIC_VARIANCE_RANGE));
    }
}

void dyadic_set_channel(dyadic_detector *self, const mccdma_complex *signature, float noise)
{
    const size_t size = self->config.columns, rows = self->config.rows;
    memset(self->gains, 0, size * sizeof *self->gains);
    for (size_t first = 0; first < rows; first += size)
        for (size_t p = 0; p < size; p++)
            self->gains[p] += power_of(signature[first + p]);
    float energy = 0;
    for (size_t p = 0; p < size; p++)
        energy += self->gains[p];
    self->usable = energy > SIC_LEAST_ENERGY && energy <= SIC_MOST_ENERGY && noise >= 0 &&
                   noise / energy < SIC_VARIANCE_RANGE;
    if (!self->usable)
        return;
    const float scale = (float)size / energy;
    for (size_t p = 0; p < size; p++)
        self->gains[p] *= scale;
    for (size_t r = 0; r < rows; r++)
        self->weights[r] = scale * conjf(signature[r]);
    self->noise = noise / energy;
    self->load = fmaxf(self->noise, SIC_RESOLUTION);
    SIMD_PICK(dyadic_kernels)->factor(self);
    find_variances(self);
}

void dyadic_detect(dyadic_detector *self, const mccdma_complex *received, size_t count,
                   mccdma_complex *symbols, float *llrs)
{
    if (self->usable) {
        SIMD_PICK(dyadic_kernels)->detect(self, received, count, symbols, llrs);
        return;
    }
    const size_t total = count * self->config.columns;
    memset(llrs, 0, total * mccdma_bits_per_symbol(self->config.modulation) * sizeof *llrs);
    if (symbols)
        memset(symbols, 0, total * sizeof *symbols);
}

void dyadic_sinr(const dyadic_detector *self, float *sinr)
{
    for (size_t k = 0; k < self->config.columns; k++)
        sinr[k] = self->usable ? 1 / (crealf(self->variances[k]) + cimagf(self->variances[k])) : 0;
}
