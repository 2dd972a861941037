/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the filters of all codes have in common. */
#include "scheme/mimo_sic/nulling_state.h"

#include "dsp/matrix.h"
#include "scheme/mimo_sic/format.h"

mimo_nulling *mimo_nulling_create(const mccdma_mimo_config *config, pool *memory)
{
    mimo_nulling *self = pool_take(memory, 1, sizeof *self);
    if (!self)
        return NULL;
    const mccdma_mimo_format *format = &config->format;
    const size_t taps = config->taps, fingers = taps * config->rx_antennas;
    const size_t column = fingers * sizeof(double complex), antennas = format->tx_antennas;
    self->config = *config;
    self->codes = pool_take(memory, format->codes, format->spreading_factor * sizeof *self->codes);
    self->autocorrelations = pool_take(memory, format->codes, 2 * taps * sizeof(double complex));
    self->gains = pool_take(memory, antennas, column);
    self->inside = pool_take(memory, taps, sizeof(double));
    self->outside = pool_take(memory, taps, sizeof(double));
    self->weighted = pool_take(memory, taps, sizeof(double complex));
    self->own = pool_take(memory, 2 * taps, NULLING_BATCH_BYTES);
    self->response = pool_take(memory, antennas * fingers, NULLING_BATCH_BYTES);
    self->front = pool_take(memory, antennas * fingers, NULLING_BATCH_BYTES);
    self->work = pool_take(memory, fingers, NULLING_BATCH_BYTES);
    self->leaks = pool_take(memory, antennas * triangle(antennas), NULLING_BATCH_BYTES);
    if (config->nulling == MCCDMA_NULLING_MMSE) {
        self->covariances =
            pool_take(memory, 2 * antennas * triangle(fingers), sizeof(double complex));
        self->covariance = pool_take(memory, triangle(fingers), NULLING_BATCH_BYTES);
    }
    if (memory->failed)
        return NULL;
    const double factor = format->spreading_factor;
    for (size_t lag = 1; lag < taps; lag++) {
        const double overlap = fmax(factor - (double)lag, 0);
        self->inside[lag] = overlap / (factor * factor);
        double foreign = 0;
        for (size_t n = 0; n < format->spreading_factor; n++)
            foreign += (n + lag) % (format->spreading_factor + format->guard) < factor;
        self->outside[lag] = (foreign - overlap) / (factor * factor);
    }
    mimo_nulling_set_scrambling(self, format->scrambling);
    return self;
}

void mimo_nulling_set_scrambling(mimo_nulling *self, unsigned scrambling)
{
    mccdma_mimo_format *format = &self->config.format;
    format->scrambling = scrambling;
    mimo_codes(format, format->codes, self->codes);
    for (size_t k = 0; k < format->codes; k++) {
        const mccdma_complex *code = self->codes + k * format->spreading_factor;
        double complex *own = nulling_autocorrelation(self, k);
        for (ptrdiff_t lag = 0; lag < (ptrdiff_t)self->config.taps; lag++) {
            own[lag] = mimo_correlation(code, code, format->spreading_factor, lag);
            own[-lag] = conj(own[lag]);
        }
    }
}

void mimo_nulling_order_by_norm(mimo_nulling *self)
{
    self->by_norm = true;
}

void mimo_nulling_set_channel(mimo_nulling *self, const mccdma_channel *channel)
{
    const size_t taps = channel->taps, antennas = channel->streams;
    self->taps = taps;
    self->fingers = taps * channel->rx_antennas;
    self->noise = channel->noise;
    self->parts = taps - 1 > self->config.format.guard ? 2 * antennas : antennas;
    for (size_t m = 0; m < antennas; m++) {
        double complex *gains = self->gains + m * self->fingers;
        for (size_t r = 0; r < channel->rx_antennas; r++)
            for (size_t l = 0; l < taps; l++)
                gains[r * taps + l] = channel->gains[(r * antennas + m) * taps + l];
        self->received[m] = creal(matrix_inner(gains, gains, self->fingers));
    }
}

/* Element (r, i), (q, j) is the sum over l of weight[|l - i|] h[r][l] conj(h[q][l - i + j]). */
static void shifted_covariance(const mimo_nulling *self, const double complex *gains,
                               const double *weights, double complex *covariance)
{
    const size_t taps = self->taps, fingers = self->fingers;
    for (size_t row = 0; row < fingers; row++) {
        const size_t i = row % taps;
        for (size_t l = 0; l < taps; l++)
            self->weighted[l] = weights[l > i ? l - i : i - l] * gains[row - i + l];
        for (size_t first = 0; first <= row; first += taps)
            for (size_t j = 0; j < taps && first + j <= row; j++) {
                const size_t late = i > j ? i - j : 0, early = j > i ? j - i : 0;
                covariance[triangle(row) + first + j] =
                    matrix_inner(self->weighted + late, gains + first + early, taps - late - early);
            }
    }
}

void mimo_nulling_design(mimo_nulling *self, size_t codes, const mimo_load *loads,
                         mccdma_modulation modulation, mimo_layer *layers, mccdma_complex *filters)
{
    const size_t antennas = self->config.format.tx_antennas;
    for (size_t part = 0; self->covariances && part < self->parts; part++)
        shifted_covariance(self, self->gains + part % antennas * self->fingers,
                           part < antennas ? self->inside : self->outside,
                           self->covariances + part * triangle(self->fingers));
    SIMD_PICK(nulling_kernels)->design(self, codes, loads, modulation, layers, filters);
}
