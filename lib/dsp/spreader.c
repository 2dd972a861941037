/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <mccdma/spreader.h>

#include "base/checks.h"
#include "dsp/code_matrix.h"
#include "dsp/spreading.h"
#include <string.h>
#include <volk/volk.h>

enum { BATCH_CHIPS = 256 };

/* A weaker code's despreading gain could overflow. */
static const double LEAST_SHARE = 1e-30;

struct mccdma_spreader {
    pool memory;
    const spreading_kernels *kernels;
    unsigned factor, codes, scrambling;
    bool flat;    /* every code is in use, at the same power: one gain serves them all */
    size_t batch; /* periods that go through `work` together, to stay in the cache */
    mccdma_complex *amplitudes, *inverses;
    mccdma_complex *work;
    code_matrix *matrix; /* NULL for Walsh codes */
};

/* Completes a spreader whose `factor` is set, or destroys it. */
static mccdma_spreader *complete(mccdma_spreader *self, unsigned codes, const float *powers,
                                 unsigned scrambling, mccdma_error *error)
{
    const size_t most_codes = self->matrix ? codes : self->factor;
    self->kernels = SIMD_PICK(spreading_kernels);
    self->scrambling = scrambling;
    self->amplitudes = pool_take(&self->memory, most_codes, sizeof *self->amplitudes);
    self->inverses = pool_take(&self->memory, most_codes, sizeof *self->inverses);
    if (pool_check(&self->memory, error) && mccdma_spreader_set_codes(self, codes, powers, error))
        return self;
    mccdma_spreader_destroy(self);
    return NULL;
}

mccdma_spreader *mccdma_spreader_create(const mccdma_spreader_config *config, mccdma_error *error)
{
    const unsigned factor = config->spreading_factor;
    if (!check_power_of_two("spreading_factor", factor, 1, LONGEST_WALSH, error))
        return NULL;
    mccdma_spreader *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    self->factor = factor;
    self->batch = divide_up(BATCH_CHIPS, factor);
    self->work = pool_take(&self->memory, self->batch * factor, sizeof *self->work);
    return complete(self, config->codes, config->powers, config->scrambling, error);
}

mccdma_spreader *mccdma_spreader_create_matrix(const mccdma_spreader_matrix_config *config,
                                               mccdma_error *error)
{
    mccdma_spreader *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    self->factor = config->spreading_factor;
    self->codes = config->codes;
    self->matrix = pool_take(&self->memory, 1, sizeof *self->matrix);
    if (pool_check(&self->memory, error) &&
        code_matrix_init(self->matrix, &self->memory, config, error))
        return complete(self, config->codes, config->powers, config->scrambling, error);
    mccdma_spreader_destroy(self);
    return NULL;
}

void mccdma_spreader_destroy(mccdma_spreader *spreader)
{
    if (spreader)
        pool_release(&spreader->memory);
}

static bool sum_powers(const float *powers, unsigned codes, double *total, mccdma_error *error)
{
    *total = 0;
    for (unsigned k = 0; k < codes; k++) {
        if (!(powers[k] > 0 && isfinite(powers[k])))
            return fail(error, "powers must be finite and above 0, but that of code %u is %g", k,
                        powers[k]);
        *total += powers[k];
    }
    for (unsigned k = 0; k < codes; k++)
        if (powers[k] < LEAST_SHARE * *total)
            return fail(error, "powers must be at least %g of their sum, but that of code %u is %g",
                        LEAST_SHARE, k, powers[k] / *total);
    return true;
}

bool mccdma_spreader_set_codes(mccdma_spreader *spreader, unsigned codes, const float *powers,
                               mccdma_error *error)
{
    if (spreader->matrix && codes != spreader->codes)
        return fail(error, "codes must be the matrix's %u, not %u", spreader->codes, codes);
    if (!spreader->matrix && (codes < 1 || codes > spreader->factor))
        return fail(error, "codes must be from 1 to spreading_factor (%u), not %u",
                    spreader->factor, codes);
    if (!powers && spreader->flat && codes == spreader->codes)
        return true;
    double total = codes;
    if (powers && !sum_powers(powers, codes, &total, error))
        return false;
    spreader->codes = codes;
    spreader->flat = codes == spreader->factor && !powers;
    float amplitude = 0, inverse = 0;
    for (unsigned k = 0; k < codes; k++) {
        if (powers || k == 0) {
            amplitude = (float)sqrt((powers ? powers[k] : 1) / total);
            inverse = 1 / (amplitude * (float)spreader->factor);
        }
        spreader->amplitudes[k] = make_complex(amplitude, amplitude);
        spreader->inverses[k] = make_complex(inverse, inverse);
    }
    return true;
}

/* out[p * out_stride + k] = in[p * in_stride + k] * g[k], for k < count and p < periods. Both parts
 * of gains[k] hold the real number g[k]. */
static void scale(mccdma_complex *out, size_t out_stride, const mccdma_complex *in,
                  size_t in_stride, const mccdma_complex *gains, size_t count, size_t periods)
{
    for (size_t p = 0; p < periods; p++, out += out_stride, in += in_stride)
        volk_32f_x2_multiply_32f((float *)out, (const float *)in, (const float *)gains, 2 * count);
}

/* chip[n] = scrambling[n] * sum over k of amplitude[k] * symbol[k] * walsh[k][n] */
static void spread_batch(mccdma_spreader *self, const mccdma_complex *symbols, uint64_t first,
                         size_t periods, mccdma_complex *chips)
{
    const size_t factor = self->factor, codes = self->codes;
    if (!self->flat) {
        memset(self->work, 0, periods * factor * sizeof *self->work);
        scale(self->work, factor, symbols, codes, self->amplitudes, codes, periods);
    }
    self->kernels->walsh(self->work, self->flat ? symbols : self->work, factor, periods);
    const scrambler code = {self->scrambling, self->flat ? crealf(self->amplitudes[0]) : 1,
                            first * factor};
    self->kernels->scramble(chips, self->work, code, periods * factor);
}

static void despread_batch(mccdma_spreader *self, const mccdma_complex *chips, uint64_t first,
                           size_t periods, mccdma_complex *symbols)
{
    const size_t factor = self->factor, codes = self->codes;
    const scrambler code = {self->scrambling, self->flat ? crealf(self->inverses[0]) : 1,
                            first * factor};
    self->kernels->descramble_walsh(self->flat ? symbols : self->work, chips, code, factor,
                                    periods);
    if (!self->flat)
        scale(symbols, codes, self->work, factor, self->inverses, codes, periods);
}

static void spread_matrix(mccdma_spreader *self, const mccdma_complex *symbols, uint64_t first,
                          size_t periods, mccdma_complex *chips)
{
    const code_product *product = &self->matrix->spread;
    const size_t factor = self->factor, codes = self->codes;
    for (size_t p = 0; p < periods; p++, symbols += codes, chips += factor) {
        const scrambler code = {self->scrambling, 1, (first + p) * factor};
        scale(product->input, 0, symbols, 0, self->amplitudes, codes, 1);
        code_product_apply(product, chips);
        self->kernels->scramble(chips, chips, code, factor);
    }
}

static void despread_matrix(mccdma_spreader *self, const mccdma_complex *chips, uint64_t first,
                            size_t periods, mccdma_complex *symbols)
{
    const code_product *product = &self->matrix->despread;
    const size_t factor = self->factor, codes = self->codes;
    for (size_t p = 0; p < periods; p++, symbols += codes, chips += factor) {
        const scrambler code = {self->scrambling, 1, (first + p) * factor};
        /* Transforms of size 1 change nothing, so this only descrambles. */
        self->kernels->descramble_walsh(product->input, chips, code, 1, factor);
        code_product_apply(product, symbols);
        for (size_t k = 0; k < codes; k++)
            symbols[k] *= crealf(self->inverses[k]);
    }
}

void mccdma_spread(mccdma_spreader *spreader, const mccdma_complex *symbols, uint64_t first,
                   size_t periods, mccdma_complex *chips)
{
    if (spreader->matrix) {
        spread_matrix(spreader, symbols, first, periods, chips);
        return;
    }
    for (size_t p = 0; p < periods; p += spreader->batch)
        spread_batch(spreader, symbols + p * spreader->codes, first + p,
                     min_size(spreader->batch, periods - p), chips + p * spreader->factor);
}

void mccdma_despread(mccdma_spreader *spreader, const mccdma_complex *chips, uint64_t first,
                     size_t periods, mccdma_complex *symbols)
{
    if (spreader->matrix) {
        despread_matrix(spreader, chips, first, periods, symbols);
        return;
    }
    for (size_t p = 0; p < periods; p += spreader->batch)
        despread_batch(spreader, chips + p * spreader->factor, first + p,
                       min_size(spreader->batch, periods - p), symbols + p * spreader->codes);
}

double mccdma_despread_noise(const mccdma_spreader *spreader, double chip_noise)
{
    const double orthogonal = chip_noise * spreader->codes / spreader->factor;
    const code_matrix *matrix = spreader->matrix;
    return matrix ? orthogonal * matrix->enhancement + matrix->interference : orthogonal;
}
