/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <mccdma/spreader.h>

#include "dsp/spreading.h"
#include <string.h>

enum { LARGEST_FACTOR = 1024, BATCH_CHIPS = 256 };

/* A weaker code's despreading gain could overflow. */
static const double LEAST_SHARE = 1e-30;

struct mccdma_spreader {
    pool memory;
    const spreading_kernels *kernels;
    unsigned factor, codes, scrambling;
    size_t batch; /* periods that go through `work` together, to stay in the cache */
    mccdma_complex *amplitudes, *inverses;
    mccdma_complex *work;
};

mccdma_spreader *mccdma_spreader_create(const mccdma_spreader_config *config, mccdma_error *error)
{
    const unsigned factor = config->spreading_factor;
    if (!is_power_of_two(factor) || factor > LARGEST_FACTOR) {
        fail(error, "spreading_factor must be a power of two from 1 to %d, not %u", LARGEST_FACTOR,
             factor);
        return NULL;
    }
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
    double total = codes;
    if (powers && !sum_powers(powers, codes, &total, error))
        return false;
    spreader->codes = codes;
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
void mccdma_spread(mccdma_spreader *spreader, const mccdma_complex *symbols, uint64_t first,
                   size_t periods, mccdma_complex *chips)
{
    const spreading_kernels *kernels = spreader->kernels;
    const size_t factor = spreader->factor, codes = spreader->codes;
    mccdma_complex *work = spreader->work;
    for (size_t p = 0; p < periods; p += spreader->batch) {
        const size_t batch = min_size(spreader->batch, periods - p);
        if (codes < factor)
            memset(work, 0, batch * factor * sizeof *work);
        kernels->scale(work, factor, symbols + p * codes, codes, spreader->amplitudes, codes,
                       batch);
        kernels->walsh(work, work, factor, batch);
        kernels->scramble(chips + p * factor, work, spreader->scrambling, (first + p) * factor,
                          batch * factor);
    }
}

void mccdma_despread(mccdma_spreader *spreader, const mccdma_complex *chips, uint64_t first,
                     size_t periods, mccdma_complex *symbols)
{
    const spreading_kernels *kernels = spreader->kernels;
    const size_t factor = spreader->factor, codes = spreader->codes;
    mccdma_complex *work = spreader->work;
    for (size_t p = 0; p < periods; p += spreader->batch) {
        const size_t batch = min_size(spreader->batch, periods - p);
        kernels->descramble(work, chips + p * factor, spreader->scrambling, (first + p) * factor,
                            batch * factor);
        kernels->walsh(work, work, factor, batch);
        kernels->scale(symbols + p * codes, codes, work, factor, spreader->inverses, codes, batch);
    }
}
