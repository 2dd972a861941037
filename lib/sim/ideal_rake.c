/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sim/ideal_rake.h"

#include "dsp/filter.h"
#include <string.h>

/* A few dozen steps are usual. Only a null in the spectrum of every output needs them all. */
enum { MAX_STEPS = 4096 };

void ideal_rake_init(ideal_rake *self, size_t taps, size_t chips, pool *memory)
{
    self->chips = pool_take(memory, chips, sizeof *self->chips);
    self->gains = pool_take(memory, taps, sizeof *self->gains);
    self->matched = pool_take(memory, taps, sizeof *self->matched);
    self->factor = pool_take(memory, taps, sizeof *self->factor);
    self->rest = pool_take(memory, taps + 1, sizeof *self->rest);
}

static double _Complex autocorrelation(const mccdma_channel *channel, size_t lag)
{
    double _Complex sum = 0;
    for (size_t r = 0; r < channel->rx_antennas; r++) {
        const mccdma_complex *gains = channel->gains + r * channel->taps;
        for (size_t l = lag; l < channel->taps; l++)
            sum += (double _Complex)gains[l] * conj(gains[l - lag]);
    }
    return sum;
}

/* Schur's recursion for the minimum-phase response with the channel's autocorrelation. */
static void factorise(ideal_rake *self, const mccdma_channel *channel)
{
    double _Complex *factor = self->factor, *rest = self->rest;
    for (size_t l = 0; l < channel->taps; l++)
        factor[l] = rest[l] = autocorrelation(channel, l);
    const double energy = creal(factor[0]);
    double left = energy;
    for (size_t step = 0; step < MAX_STEPS && left > 1e-6 * creal(factor[0]); step++) {
        const double _Complex reflection = rest[1] / creal(factor[0]);
        left = 0;
        for (size_t l = 0; l < channel->taps; l++) {
            rest[l] = rest[l + 1] - reflection * factor[l];
            factor[l] -= conj(reflection) * rest[l + 1];
            left += fabs(creal(rest[l])) + fabs(cimag(rest[l]));
        }
    }
    const double scale = creal(factor[0]) > 0 ? 1 / sqrt(creal(factor[0])) : 0;
    for (size_t l = 0; l < channel->taps; l++)
        self->gains[l] = (mccdma_complex)(factor[l] * scale);
}

static void combine(ideal_rake *self, const mccdma_channel *channel,
                    const mccdma_complex *const *outputs, size_t count)
{
    const filter_kernels *kernels = SIMD_PICK(filter_kernels);
    const size_t taps = channel->taps;
    memset(self->chips, 0, (count + taps - 1) * sizeof *self->chips);
    for (size_t r = 0; r < channel->rx_antennas; r++) {
        for (size_t l = 0; l < taps; l++)
            self->matched[l] = conjf(channel->gains[r * taps + taps - 1 - l]);
        kernels->convolve(self->chips, outputs[r] + taps - 1, self->matched, taps, count);
    }
}

/* Undoes the Rake of the new channel, backwards, which minimum phase makes stable. */
static void whiten(ideal_rake *self, size_t taps, size_t count)
{
    const float first = crealf(self->gains[0]), scale = first > 0 ? 1 / first : 0;
    for (size_t n = count; n-- > 0;) {
        mccdma_complex sum = self->chips[n];
        for (size_t l = taps - 1; l > 0; l--)
            sum -= conjf(self->gains[l]) * self->chips[n + l];
        self->chips[n] = sum * scale;
    }
}

mccdma_channel ideal_rake_reduce(ideal_rake *self, const mccdma_channel *channel,
                                 const mccdma_complex *const *outputs, size_t count)
{
    factorise(self, channel);
    combine(self, channel, outputs, count);
    whiten(self, channel->taps, count);
    return (mccdma_channel){1, 1, channel->taps, self->gains, channel->noise};
}
