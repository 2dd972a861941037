/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/mdmc/mmse.h"

#include <string.h>

/* Less loading would make the filter ring beyond its reach, and the detectors need no cleaner
 * chips. With more than the most, the filter is the Rake. */
static const double LEAST_LOADING = 0.03, MOST_LOADING = 1e6;
/* The share of the filter's energy that may be cut off its ends. */
static const float NEGLIGIBLE = 1e-3F;

void mmse_init(mmse_filter *self, unsigned delay_spread, pool *memory)
{
    const size_t size = next_power_of_two(2 * ((size_t)delay_spread + MMSE_MOST_REACH) + 1);
    self->kernels = SIMD_PICK(filter_kernels);
    self->time = pool_take(memory, size, sizeof *self->time);
    self->bins = pool_take(memory, size, sizeof *self->bins);
    self->response = pool_take(memory, size, sizeof *self->response);
    transform_init(&self->forward, size, FFTW_FORWARD, memory);
}

void mmse_release(mmse_filter *self)
{
    transform_release(&self->forward);
}

/* Fills `bins` from one side of a Hermitian response whose centre is 1. */
static void to_spectrum(mmse_filter *self, const mccdma_complex *lags, unsigned reach)
{
    const size_t size = self->forward.size;
    memset(self->time, 0, size * sizeof *self->time);
    self->time[0] = 1;
    for (size_t k = 1; k <= reach; k++) {
        self->time[k] = lags[k];
        self->time[size - k] = conjf(lags[k]);
    }
    transform_run(&self->forward, self->time, self->bins);
}

/* The way back, scaled to a centre of 1. Returns the centre as it was. */
static float to_lags(mmse_filter *self, mccdma_complex *lags, unsigned reach)
{
    transform_run(&self->forward, self->bins, self->time);
    const float centre = crealf(self->time[0]);
    for (size_t k = 0; k <= reach; k++)
        lags[k] = conjf(self->time[k]) * (1 / centre);
    return centre / (float)self->forward.size;
}

static unsigned needed_reach(const mmse_filter *self, const mccdma_complex *lags)
{
    float spare = NEGLIGIBLE * self->kernels->energy(lags, MMSE_MOST_REACH + 1);
    unsigned reach = MMSE_MOST_REACH;
    for (; reach > 0 && power_of(lags[reach]) <= spare; reach--)
        spare -= power_of(lags[reach]);
    return reach;
}

void mmse_prepare(mmse_filter *self, const rake_echoes *rake)
{
    const size_t size = self->forward.size;
    const float loading = (float)fmin(fmax(rake->noise, LEAST_LOADING), MOST_LOADING);
    to_spectrum(self, rake->lags, rake->reach);
    for (size_t k = 0; k < size; k++) {
        self->response[k] = crealf(self->bins[k]);
        self->bins[k] = 1 / (self->response[k] + loading);
    }
    mccdma_complex lags[MMSE_MOST_REACH + 1];
    to_lags(self, lags, MMSE_MOST_REACH);
    self->reach = needed_reach(self, lags);

    /* What is left follows from the filter as cut. The Rake's noise has the spectrum R. */
    to_spectrum(self, lags, self->reach);
    float passed = 0;
    for (size_t k = 0; k < size; k++) {
        const float weight = crealf(self->bins[k]);
        self->bins[k] = weight * self->response[k];
        passed += weight * weight * self->response[k];
    }
    self->leaves.reach = min_size(rake->reach + self->reach, MCCDMA_RAKE_MAX_DELAY);
    const float gain = to_lags(self, self->leaves.lags, self->leaves.reach);
    self->leaves.noise = rake->noise * passed / ((double)size * gain * gain);
    for (size_t k = 0; k <= self->reach; k++) {
        self->weights[self->reach + k] = lags[k] * (1 / gain);
        self->weights[self->reach - k] = conjf(lags[k]) * (1 / gain);
    }
}

void mmse_run(const mmse_filter *self, const mccdma_complex *in, size_t count, mccdma_complex *out)
{
    memset(out, 0, count * sizeof *out);
    self->kernels->convolve(out, in + self->reach, self->weights, 2 * (size_t)self->reach + 1,
                            count);
}
