/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/code_select/detector.h"

#include "base/checks.h"
#include <string.h>

/* Floats could not hold the gain that scales a weaker channel. */
static const double LEAST_ENERGY = 1e-60;

static bool check_config(const mccdma_select_config *config, mccdma_error *error)
{
    if (!check_antennas("rx_antennas", config->rx_antennas, error) ||
        !check_range("taps", config->taps, 1, MCCDMA_SELECT_MAX_TAPS, error))
        return false;
    return (unsigned)config->detector <= MCCDMA_SELECT_ML ||
           fail(error, "detector must be paper or ml, not %d", (int)config->detector);
}

/* With a row of zeros in front. */
static mccdma_complex *take_rows(mccdma_select_detector *self, size_t count)
{
    mccdma_complex *rows = pool_take(&self->memory, (count + 1) * self->stride, sizeof *rows);
    return rows ? rows + self->stride : NULL;
}

static void keep_code(mccdma_select_detector *self, size_t index, const int8_t *code)
{
    for (size_t n = 0; n < self->period; n++)
        self->codes[index * self->stride + n] = make_complex(code[n], code[n]);
    for (size_t lag = 0; lag < self->config.taps; lag++) {
        int sum = 0;
        for (size_t n = lag; n < self->period; n++)
            sum += code[n] * code[n - lag];
        self->autocorrelation[index][lag] = (float)sum / (float)self->period;
    }
}

mccdma_select_detector *mccdma_select_detector_create(const mccdma_select_config *config,
                                                      mccdma_error *error)
{
    int8_t codes[MCCDMA_SELECT_MAX_CODES * MCCDMA_SELECT_MAX_PERIOD];
    if (!mccdma_select_codes(&config->format, codes, error) || !check_config(config, error))
        return NULL;
    mccdma_select_detector *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    self->config = *config;
    self->period = mccdma_select_period(&config->format);
    self->cosets = select_cosets(config->format.tx_antennas);
    const size_t window = self->period + config->taps - 1;
    self->stride = 2 * divide_up(window, SELECT_GROUP) * SELECT_GROUP;
    const size_t count = mccdma_select_code_count(&config->format);
    const size_t rows = config->rx_antennas * self->cosets;
    self->codes = take_rows(self, count);
    self->responses = take_rows(self, rows);
    self->filters = config->detector == MCCDMA_SELECT_ML ? self->responses : take_rows(self, rows);
    self->parts = take_rows(self, rows * config->format.tx_antennas);
    self->received = take_rows(self, 1);
    self->gains = pool_take(&self->memory, (size_t)config->rx_antennas * config->format.tx_antennas,
                            config->taps * sizeof *self->gains);
    if (!pool_check(&self->memory, error)) {
        mccdma_select_detector_destroy(self);
        return NULL;
    }
    for (size_t k = 0; k < count; k++)
        keep_code(self, k, codes + k * self->period);
    return self;
}

void mccdma_select_detector_destroy(mccdma_select_detector *detector)
{
    if (detector)
        pool_release(&detector->memory);
}

static bool check_channel(const mccdma_select_config *config, const mccdma_channel *channel,
                          mccdma_error *error)
{
    if (channel->rx_antennas != config->rx_antennas ||
        channel->streams != config->format.tx_antennas)
        return fail(error, "the channel must have %u streams and %u rx_antennas, not %u and %u",
                    config->format.tx_antennas, config->rx_antennas, channel->streams,
                    channel->rx_antennas);
    if (channel->taps < 1 || channel->taps > config->taps || !channel->gains)
        return fail(error, "the channel must have 1 to %u taps, not %u", config->taps,
                    channel->gains ? channel->taps : 0);
    return check_noise(channel->noise, error);
}

static bool measure(const mccdma_channel *channel, double *energy, mccdma_error *error)
{
    *energy = 0;
    for (unsigned i = 0; i < channel->rx_antennas * channel->streams * channel->taps; i++) {
        const double real = crealf(channel->gains[i]), imaginary = cimagf(channel->gains[i]);
        *energy += real * real + imaginary * imaginary;
        if (!isfinite(*energy))
            return fail(error, "gain %u of the channel must be finite", i);
    }
    return true;
}

/* What a coset's first message sends to the receive antenna with these gains. Antennas that share
 * a code make one term. */
static void list_terms(const mccdma_select_detector *self, const mccdma_complex *gains,
                       unsigned coset, select_terms *terms)
{
    const mccdma_select_format *format = &self->config.format;
    const float amplitude = self->gain / sqrtf((float)format->tx_antennas);
    terms->count = 0;
    for (unsigned m = 0; m < format->tx_antennas; m++, gains += self->taps) {
        const float weight = select_bit_of(format->tx_antennas, coset, m) ? -amplitude : amplitude;
        if (m > 0 && format->assignment == MCCDMA_ASSIGN_PARITY) {
            for (size_t l = 0; l < self->taps; l++)
                terms->taps[0][l] += weight * gains[l];
            continue;
        }
        terms->codes[terms->count++] = select_code_of(format, coset, m);
        for (size_t l = 0; l < self->taps; l++)
            terms->taps[m][l] = weight * gains[l];
    }
}

/* Replaces each term's taps h with the outputs R h that its code's correlators expect. Returns
 * their energy, in the units of a score. */
static float expect_outputs(const mccdma_select_detector *self, select_terms *terms)
{
    float energy = 0;
    for (size_t t = 0; t < terms->count; t++) {
        const float *correlation = self->autocorrelation[terms->codes[t]];
        mccdma_complex outputs[MCCDMA_SELECT_MAX_TAPS];
        for (size_t i = 0; i < self->taps; i++) {
            outputs[i] = 0;
            for (size_t l = 0; l < self->taps; l++)
                outputs[i] += correlation[i > l ? i - l : l - i] * terms->taps[t][l];
            energy += power_of(outputs[i]);
        }
        memcpy(terms->taps[t], outputs, self->taps * sizeof *outputs);
    }
    return energy * (float)self->period;
}

/* Returns the row's share of the bias. */
static float design_row(mccdma_select_detector *self, select_terms *terms, size_t row)
{
    const select_kernels *kernels = SIMD_PICK(select_kernels);
    const float energy = kernels->convolve(self, terms, self->responses + row * self->stride);
    if (self->config.detector == MCCDMA_SELECT_ML)
        return energy / 2;
    /* Without biases, the best message is the sign of each antenna's own RAKE. */
    const bool rake = self->config.format.assignment == MCCDMA_ASSIGN_CONVENTIONAL;
    const float bias = rake ? 0 : expect_outputs(self, terms) / 2;
    kernels->convolve(self, terms, self->filters + row * self->stride);
    return bias;
}

static void design(mccdma_select_detector *self, const mccdma_channel *channel)
{
    if (channel->taps < self->taps) {
        const size_t chips = channel->rx_antennas * self->cosets * self->stride;
        memset(self->responses, 0, chips * sizeof *self->responses);
        memset(self->filters, 0, chips * sizeof *self->filters);
    }
    self->taps = channel->taps;
    self->window = self->period + self->taps - 1;
    self->has_parts = false;
    memcpy(self->gains, channel->gains,
           self->taps * channel->rx_antennas * channel->streams * sizeof *self->gains);
    for (unsigned coset = 0; coset < self->cosets; coset++) {
        self->bias[coset] = 0;
        for (size_t r = 0; r < channel->rx_antennas; r++) {
            select_terms terms;
            list_terms(self, channel->gains + r * channel->streams * self->taps, coset, &terms);
            self->bias[coset] += design_row(self, &terms, r * self->cosets + coset);
        }
    }
}

bool mccdma_select_detector_set_channel(mccdma_select_detector *detector,
                                        const mccdma_channel *channel, mccdma_error *error)
{
    double energy = 0;
    detector->usable = false;
    detector->calibrated = false;
    if (!check_channel(&detector->config, channel, error) || !measure(channel, &energy, error))
        return false;
    if (energy < LEAST_ENERGY)
        return true;
    detector->gain = (float)(1 / sqrt(energy));
    detector->noise = channel->noise / energy;
    design(detector, channel);
    detector->usable = true;
    return true;
}

void mccdma_select_detect(mccdma_select_detector *detector, const mccdma_complex *const *chips,
                          size_t periods, float *llrs, uint8_t *bits)
{
    const size_t antennas = detector->config.format.tx_antennas, period = detector->period;
    if (!detector->usable) {
        if (llrs)
            memset(llrs, 0, periods * antennas * sizeof *llrs);
        if (bits)
            memset(bits, 0, periods * antennas);
        return;
    }
    if (llrs && !detector->calibrated) {
        select_calibrate(detector);
        detector->calibrated = true;
    }
    const select_kernels *kernels = SIMD_PICK(select_kernels);
    for (size_t p = 0; p < periods; p += SELECT_BATCH) {
        const size_t count = min_size(SELECT_BATCH, periods - p);
        select_scores scores;
        kernels->correlate(detector, chips, (ptrdiff_t)(p * period), period, count, &scores);
        kernels->decide(detector, &scores, count, llrs ? llrs + p * antennas : NULL,
                        bits ? bits + p * antennas : NULL);
    }
}
