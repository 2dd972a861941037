/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detect/equalizer.h"

#include "base/checks.h"
#include "dsp/transform.h"
#include <string.h>
#include <volk/volk.h>

enum { LARGEST_BLOCK = 8192 };

/* Weights are designed for the channel scaled to unit energy. There, this much loading keeps the
 * weight of a spectral null finite, and more than the most changes nothing. */
static const double LEAST_LOADING = 1e-9, MOST_LOADING = 1e9;
/* Below these, weights could overflow, and the channel counts as passing nothing. */
static const double LEAST_ENERGY = 1e-50, LEAST_GAIN = 1e-18;
static const double LEAST_VARIANCE = 1e-12, MOST_VARIANCE = 1e30;

struct mccdma_equalizer {
    pool memory;
    const equalizer_kernels *kernels;
    mccdma_equalizer_config config;
    size_t stride; /* the block, padded */
    transform forward, backward;
    mccdma_complex *weights; /* `stride` for each antenna */
    mccdma_complex *time, *spectrum, *sum, *work;
    float variance;
};

bool equalizer_check_config(const mccdma_equalizer_config *config, mccdma_error *error)
{
    if (!check_range("block", config->block, 2, LARGEST_BLOCK, error))
        return false;
    if (config->prefix > config->block)
        return fail(error, "prefix must be from 0 to block (%u), not %u", config->block,
                    config->prefix);
    if (!check_antennas("rx_antennas", config->rx_antennas, error))
        return false;
    if (config->criterion != MCCDMA_MMSE && config->criterion != MCCDMA_ZF)
        return fail(error, "criterion must be MCCDMA_MMSE or MCCDMA_ZF, not %d",
                    (int)config->criterion);
    return true;
}

mccdma_equalizer *mccdma_equalizer_create(const mccdma_equalizer_config *config,
                                          mccdma_error *error)
{
    mccdma_equalizer *self =
        equalizer_check_config(config, error) ? pool_object(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    pool *memory = &self->memory;
    self->kernels = SIMD_PICK(equalizer_kernels);
    self->config = *config;
    self->stride = divide_up(config->block, BIN_GROUP) * BIN_GROUP;
    self->weights = pool_take(memory, config->rx_antennas * self->stride, sizeof *self->weights);
    self->time = pool_take(memory, self->stride, sizeof *self->time);
    self->spectrum = pool_take(memory, self->stride, sizeof *self->spectrum);
    self->sum = pool_take(memory, self->stride, sizeof *self->sum);
    self->work = pool_take(memory, 2 * self->stride, sizeof *self->work);
    transform_init(&self->forward, config->block, FFTW_FORWARD, memory);
    transform_init(&self->backward, config->block, FFTW_BACKWARD, memory);
    if (!pool_check(memory, error)) {
        mccdma_equalizer_destroy(self);
        return NULL;
    }
    mccdma_complex ones[MCCDMA_MAX_ANTENNAS];
    for (size_t r = 0; r < COUNT_OF(ones); r++)
        ones[r] = 1;
    equalizer_prepare(self, &(mccdma_channel){config->rx_antennas, 1, 1, ones, 0}, 0,
                      (transmit_shape){0});
    return self;
}

void mccdma_equalizer_destroy(mccdma_equalizer *equalizer)
{
    if (!equalizer)
        return;
    transform_release(&equalizer->forward);
    transform_release(&equalizer->backward);
    pool_release(&equalizer->memory);
}

double channel_energy(const mccdma_channel *channel)
{
    double real = 0, imaginary = 0;
    for (size_t i = 0; i < (size_t)channel->rx_antennas * channel->taps; i++) {
        real += (double)crealf(channel->gains[i]) * crealf(channel->gains[i]);
        imaginary += (double)cimagf(channel->gains[i]) * cimagf(channel->gains[i]);
    }
    return real + imaginary;
}

bool usable_energy(double energy)
{
    return energy > LEAST_ENERGY && isfinite(energy);
}

double equalizer_loading(mccdma_criterion criterion, double noise)
{
    return fmin(fmax(criterion == MCCDMA_MMSE ? noise : 0, LEAST_LOADING), MOST_LOADING);
}

void wrap_taps(const mccdma_channel *channel, size_t antenna, unsigned window, float scale,
               mccdma_complex *cyclic, size_t block)
{
    const mccdma_complex *taps = channel->gains + antenna * channel->taps;
    memset(cyclic, 0, block * sizeof *cyclic);
    size_t delay = (block - window % block) % block;
    for (size_t l = 0; l < channel->taps; l++) {
        cyclic[delay] += scale * taps[l];
        delay = delay + 1 == block ? 0 : delay + 1;
    }
}

/* `weights` may be NULL. Our own transform applies them in its last pass. */
static void weighted_spectrum(const mccdma_equalizer *self, const mccdma_complex *time,
                              const mccdma_complex *weights, mccdma_complex *spectrum)
{
    if (self->forward.kernels) {
        self->forward.kernels->run(&self->forward, time, weights, spectrum);
        return;
    }
    transform_run(&self->forward, time, spectrum);
    if (weights)
        volk_32fc_x2_multiply_32fc(spectrum, spectrum, weights, self->config.block);
}

/* Leaves each antenna's frequency response, times `scale` and any `shape`, in `weights`. */
static void transform_taps(mccdma_equalizer *self, const mccdma_channel *channel, unsigned window,
                           float scale, const mccdma_complex *shape)
{
    const size_t block = self->config.block;
    for (size_t r = 0; r < channel->rx_antennas; r++) {
        mccdma_complex *response = self->weights + r * self->stride;
        wrap_taps(channel, r, window, scale, self->time, block);
        weighted_spectrum(self, self->time, shape, response);
    }
}

/* As the kernels' `design`, for W = conj(H) / sqrt(P). That combines the antennas and leaves the
 * spectrum's shape alone. Behind the transmit-only weights of one antenna, it is 1 in every bin. */
static equalizer_figures design_combiner(mccdma_equalizer *self, float scale)
{
    const size_t bins = self->config.block, end = self->config.rx_antennas * self->stride;
    float *magnitudes = (float *)self->work;
    double sum = 0, ripple = 0, passed = 0;
    for (size_t k = 0; k < bins; k++) {
        float power = 0;
        for (size_t i = k; i < end; i += self->stride)
            power += power_of(self->weights[i]);
        magnitudes[k] = sqrtf(power);
        sum += magnitudes[k];
    }
    const double count = (double)bins, gain = sum / count, unbias = 1 / gain;
    for (size_t k = 0; k < bins; k++) {
        const float factor = magnitudes[k] > 0 ? (float)unbias / magnitudes[k] : 0;
        for (size_t i = k; i < end; i += self->stride)
            self->weights[i] = conjf(self->weights[i]) * factor * scale;
        ripple += (magnitudes[k] * unbias - 1) * (magnitudes[k] * unbias - 1);
        passed += magnitudes[k] > 0;
    }
    return (equalizer_figures){(float)gain, (float)(ripple / count),
                               (float)(passed / count * unbias * unbias)};
}

static void pass_nothing(mccdma_equalizer *self)
{
    memset(self->weights, 0, self->config.rx_antennas * self->stride * sizeof *self->weights);
    self->variance = (float)MOST_VARIANCE;
}

/* W = conj(H) / (sum over antennas of |H|^2 + loading). The loading is the noise for MMSE and 0 for
 * zero forcing. */
void equalizer_prepare(mccdma_equalizer *equalizer, const mccdma_channel *channel, unsigned window,
                       transmit_shape shape)
{
    const mccdma_equalizer_config *config = &equalizer->config;
    const double energy = channel_energy(channel);
    if (!usable_energy(energy)) {
        pass_nothing(equalizer);
        return;
    }
    const double scale = 1 / sqrt(energy), noise = channel->noise / energy;
    const float loading = (float)equalizer_loading(config->criterion, noise);
    const float output_scale = (float)(scale / config->block);
    transform_taps(equalizer, channel, window, (float)scale, shape.weights);
    const equalizer_figures figures =
        shape.equalised
            ? design_combiner(equalizer, output_scale)
            : equalizer->kernels->design(equalizer->weights, config->rx_antennas, equalizer->stride,
                                         config->block, loading, output_scale, equalizer->work);
    const double variance = figures.interference + noise * figures.noise_gain;
    if (figures.gain > LEAST_GAIN && variance < MOST_VARIANCE)
        equalizer->variance = (float)fmax(variance, LEAST_VARIANCE);
    else
        pass_nothing(equalizer);
}

const mccdma_equalizer_config *equalizer_config(const mccdma_equalizer *equalizer)
{
    return &equalizer->config;
}

bool equalizer_check_channel(const mccdma_equalizer_config *config, const mccdma_channel *channel,
                             mccdma_error *error)
{
    if (channel->rx_antennas != config->rx_antennas)
        return fail(error, "the channel must have rx_antennas = %u, as the equaliser does, not %u",
                    config->rx_antennas, channel->rx_antennas);
    if (channel->streams != 1)
        return fail(error, "the channel must have 1 stream, not %u", channel->streams);
    if (channel->taps == 0 || !channel->gains)
        return fail(error, "the channel must have at least 1 tap");
    if (!check_noise(channel->noise, error))
        return false;
    if (!isfinite(channel_energy(channel)))
        return fail(error, "the channel's taps must be finite");
    return true;
}

bool mccdma_equalizer_set_channel(mccdma_equalizer *equalizer, const mccdma_channel *channel,
                                  mccdma_error *error)
{
    if (!equalizer_check_channel(&equalizer->config, channel, error))
        return false;
    equalizer_prepare(equalizer, channel, 0, (transmit_shape){0});
    return true;
}

/* The stored ones also undo the gain of the two transforms. */
void mccdma_equalizer_weights(const mccdma_equalizer *equalizer, mccdma_complex *weights)
{
    const size_t block = equalizer->config.block;
    for (size_t r = 0; r < equalizer->config.rx_antennas; r++)
        for (size_t k = 0; k < block; k++)
            weights[r * block + k] = equalizer->weights[r * equalizer->stride + k] * (float)block;
}

float mccdma_equalizer_noise(const mccdma_equalizer *equalizer)
{
    return equalizer->variance;
}

void mccdma_equalize(mccdma_equalizer *equalizer, const mccdma_complex *const *received,
                     size_t blocks, mccdma_complex *chips)
{
    const size_t block = equalizer->config.block, prefix = equalizer->config.prefix;
    mccdma_complex *sum = equalizer->sum, *spectrum = equalizer->spectrum;
    for (size_t b = 0; b < blocks; b++) {
        const size_t start = b * (prefix + block) + prefix;
        weighted_spectrum(equalizer, received[0] + start, equalizer->weights, sum);
        for (size_t r = 1; r < equalizer->config.rx_antennas; r++) {
            transform_run(&equalizer->forward, received[r] + start, spectrum);
            equalizer->kernels->combine(sum, spectrum, equalizer->weights + r * equalizer->stride,
                                        block);
        }
        transform_run(&equalizer->backward, sum, chips + b * block);
    }
}
