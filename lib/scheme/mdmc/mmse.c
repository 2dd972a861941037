/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/mdmc/mmse.h"

#include "detect/equalizer.h"
#include <string.h>

/* How far the weights may reach beyond each end of the channel's taps. */
enum { OVERHANG = 28 };

/* Beside a channel of energy 1. Less loading would make the filter ring beyond its length, and the
 * detectors need no cleaner chips. With more than the most, the filter is a Rake. */
static const double LEAST_LOADING = 0.02, MOST_LOADING = 1e6;
/* Each end may lose weights that hold this share of the error that is expected anyway. */
static const float NEGLIGIBLE = 0.01F;

static size_t length_of(const mmse_filter *self)
{
    return self->delay_spread + 1 + (size_t)2 * OVERHANG;
}

void mmse_init(mmse_filter *self, const mccdma_rake_config *config, pool *memory)
{
    self->kernels = SIMD_PICK(filter_kernels);
    self->delay_spread = config->delay_spread;
    const size_t size = next_power_of_two(length_of(self) + self->delay_spread);
    for (size_t r = 0; r < config->rx_antennas; r++) {
        self->branches[r].response = pool_take(memory, size, sizeof(mccdma_complex));
        self->branches[r].weights = pool_take(memory, length_of(self), sizeof(mccdma_complex));
    }
    self->time = pool_take(memory, size, sizeof *self->time);
    self->bins = pool_take(memory, size, sizeof *self->bins);
    self->sum = pool_take(memory, size, sizeof *self->sum);
    self->inverse = pool_take(memory, size, sizeof *self->inverse);
    self->padded = pool_take(memory, MMSE_MOST_CHIPS + length_of(self), sizeof *self->padded);
    transform_init(&self->forward, size, FFTW_FORWARD, memory);
}

void mmse_release(mmse_filter *self)
{
    transform_release(&self->forward);
}

/* Fills `inverse`, scaled so that the weights come out for a gain of about 1. Returns the variance
 * that a filter of any length would leave. */
static float invert(mmse_filter *self, const mccdma_channel *channel, float scale, float loading)
{
    const size_t size = self->forward.size;
    memset(self->inverse, 0, size * sizeof *self->inverse);
    for (size_t r = 0; r < self->antennas; r++) {
        wrap_taps(channel, r, 0, scale, self->time, size);
        transform_run(&self->forward, self->time, self->branches[r].response);
        self->kernels->add_power(self->inverse, self->branches[r].response, 1, size);
    }
    float passed = 0;
    for (size_t k = 0; k < size; k++)
        passed += self->inverse[k] / (self->inverse[k] + loading);
    for (size_t k = 0; k < size; k++)
        self->inverse[k] = 1 / (passed * (self->inverse[k] + loading));
    return (float)size / passed - 1;
}

/* Designs one antenna's weights, and adds to `sum` the response that they give as cut. */
static void design(mmse_filter *self, mmse_branch *branch, float spare)
{
    const size_t size = self->forward.size, latest = self->delay_spread + OVERHANG;
    for (size_t k = 0; k < size; k++)
        self->bins[k] = conjf(branch->response[k]) * self->inverse[k];
    transform_run(&self->forward, self->bins, self->time);
    size_t first = 0, end = length_of(self);
    for (size_t i = 0; i < end; i++)
        branch->weights[i] = self->time[(latest - i) & (size - 1)];
    for (float cut = power_of(branch->weights[0]); first + 1 < end && cut <= spare;)
        cut += power_of(branch->weights[++first]);
    for (float cut = power_of(branch->weights[end - 1]); first + 1 < end && cut <= spare;)
        cut += power_of(branch->weights[--end - 1]);
    branch->first = first;
    branch->count = end - first;

    memset(self->time, 0, size * sizeof *self->time);
    for (size_t i = first; i < end; i++)
        self->time[(i - latest) & (size - 1)] = branch->weights[i];
    transform_run(&self->forward, self->time, self->bins);
    for (size_t k = 0; k < size; k++)
        self->sum[k] += self->bins[k] * branch->response[k];
}

/* Cutting spoils the response's symmetry a little. The part that has none counts as noise. Returns
 * the factor that gives the wanted chip gain 1. */
static float find_echoes(mmse_filter *self)
{
    const size_t size = self->forward.size;
    transform_run(&self->forward, self->sum, self->time);
    const float unit = 1 / crealf(self->time[0]);
    self->leaves.reach = min_size(self->delay_spread + OVERHANG, MCCDMA_RAKE_MAX_DELAY);
    self->leaves.noise = 0;
    for (size_t k = 1; k <= self->leaves.reach; k++) {
        const mccdma_complex late = unit * self->time[size - k];
        const mccdma_complex early = unit * conjf(self->time[k]);
        self->leaves.lags[k] = 0.5F * (late + early);
        self->leaves.noise += 0.5F * power_of(late - early);
    }
    return unit * (float)size;
}

void mmse_prepare(mmse_filter *self, const mccdma_channel *channel)
{
    const double energy = channel_energy(channel);
    self->antennas = usable_energy(energy) ? channel->rx_antennas : 0;
    if (self->antennas == 0) {
        rake_echoes_of(channel, &self->leaves);
        return;
    }
    const double noise = channel->noise / energy;
    const float scale = (float)(1 / sqrt(energy));
    const float loading = (float)fmin(fmax(noise, LEAST_LOADING), MOST_LOADING);
    const float variance = invert(self, channel, scale, loading);
    memset(self->sum, 0, self->forward.size * sizeof *self->sum);
    for (size_t r = 0; r < self->antennas; r++)
        design(self, &self->branches[r], NEGLIGIBLE * variance / (1 + variance));
    const float unbias = find_echoes(self);
    for (size_t r = 0; r < self->antennas; r++) {
        const mmse_branch *branch = &self->branches[r];
        mccdma_complex *weights = branch->weights + branch->first;
        self->leaves.noise +=
            noise * unbias * unbias * self->kernels->energy(weights, branch->count);
        for (size_t i = 0; i < branch->count; i++)
            weights[i] *= unbias * scale;
    }
}

void mmse_run(mmse_filter *self, const mccdma_complex *const *received, size_t total, size_t start,
              size_t count, mccdma_complex *out)
{
    const size_t before = min_size(OVERHANG, start);
    const size_t after = min_size(OVERHANG, total - start - count);
    const size_t kept = before + count + self->delay_spread + after;
    mccdma_complex *to = self->padded + OVERHANG - before;
    memset(self->padded, 0, (OVERHANG - before) * sizeof *to);
    memset(to + kept, 0, (OVERHANG - after) * sizeof *to);
    memset(out, 0, count * sizeof *out);
    for (size_t r = 0; r < self->antennas; r++) {
        const mmse_branch *branch = &self->branches[r];
        memcpy(to, received[r] + start - before, kept * sizeof *to);
        self->kernels->convolve(out, self->padded + length_of(self) - 1 - branch->first,
                                branch->weights + branch->first, branch->count, count);
    }
}
