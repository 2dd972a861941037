/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <mccdma/spreader.h>

#include "base/checks.h"
#include "dsp/spreading.h"
#include <string.h>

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
};

mccdma_spreader *mccdma_spreader_create(const mccdma_spreader_config *config, mccdma_error *error)
{
    const unsigned factor = config->spreading_factor;
    if (!check_power_of_two("spreading_factor", factor, 1, LONGEST_WALSH, error))
        return NULL;
    mccdma_spreader *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    self->kernels = SIMD_PICK(spreading_kernels);
    self->factor = factor;
    self->scrambling = config->scrambling;
    self->batch = divide_up(BATCH_CHIPS, factor);
    self->amplitudes = pool_take(&self->memory, factor, sizeof *self->amplitudes);
    self->inverses = pool_take(&self->memory, factor, sizeof *self->inverses);
    self->work = pool_take(&self->memory, self->batch * factor, sizeof *self->work);
    if (pool_check(&self->memory, error) &&
        mccdma_spreader_set_codes(self, config->codes, config->powers, error))
        return self;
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
    if (codes < 1 || codes > spreader->factor)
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

/* chip[n] = scrambling[n] * sum over k of amplitude[k] * symbol[k] * walsh[k][n] */
static void spread_batch(mccdma_spreader *self, const mccdma_complex *symbols, uint64_t first,
                         size_t periods, mccdma_complex *chips)
{
    const size_t factor = self->factor, codes = self->codes;
    if (!self->flat) {
        memset(self->work, 0, periods * factor * sizeof *self->work);
        self->kernels->scale(self->work, factor, symbols, codes, self->amplitudes, codes, periods);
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
        self->kernels->scale(symbols, codes, self->work, factor, self->inverses, codes, periods);
}

void mccdma_spread(mccdma_spreader *spreader, const mccdma_complex *symbols, uint64_t first,
                   size_t periods, mccdma_complex *chips)
{
    for (size_t p = 0; p < periods; p += spreader->batch)
        spread_batch(spreader, symbols + p * spreader->codes, first + p,
                     min_size(spreader->batch, periods - p), chips + p * spreader->factor);
}

void mccdma_despread(mccdma_spreader *spreader, const mccdma_complex *chips, uint64_t first,
                     size_t periods, mccdma_complex *symbols)
{
    for (size_t p = 0; p < periods; p += spreader->batch)
        despread_batch(spreader, chips + p * spreader->factor, first + p,
                       min_size(spreader->batch, periods - p), symbols + p * spreader->codes);
}
