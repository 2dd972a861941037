/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detect/canceller.h"

#include "base/checks.h"
#include "detect/equalizer.h"
#include "dsp/soft.h"
#include "dsp/transform.h"
#include <mccdma/spreader.h>
#include <string.h>
#include <volk/volk.h>

enum { SMALLEST_BLOCK = 16, LARGEST_BLOCK = 8192 };

/* The channel is scaled to unit energy. There, these limits keep every weight and sum finite. */
static const double LEAST_NOISE = 1e-9, MOST_NOISE = 1e18;
static const float LEAST_GAIN = 1e-30F, MOST_VARIANCE = 1e30F;

/* Cancelling is not worth it for under 0.25 dB, or for symbols that are 25 dB clean already. */
static const float LEAST_PROFIT = 1.06F, CLEAN_VARIANCE = 0.003F;

/* Guesses are final once their errors would add this share to the noise. */
static const float SETTLED = 1e-3F;

/* After the one from the priors. More rescue next to no further packets. */
enum { REFINING_PASSES = 3 };
static const float LEAST_EXCESS = 1.005F; /* 0.02 dB */
/* The slope that guess_extrinsic measures on few symbols can reach 1. */
static const float STEEPEST = 0.8F;

struct mccdma_canceller {
    pool memory;
    const canceller_kernels *kernels;
    mccdma_canceller_config config;
    size_t blocks, periods, count; /* in a unit; `count` is its symbols */
    mccdma_spreader *spreader;
    transform forward, backward;

    /* The channel, scaled to unit energy. */
    mccdma_complex *taps, *responses; /* a block for each antenna */
    mccdma_complex *powers;           /* P, the sum over antennas of |H|^2 */
    bool transformed;                 /* whether responses and powers follow from the taps */
    float scale, noise;
    float energy; /* the mean of P: 1 but for transmit weights, and 0 if nothing passes */

    /* One unit. */
    float *before, *after;   /* the shares of the repeats on each side of the window */
    float unit_noise;        /* what is left of `noise` after that */
    mccdma_complex *matched; /* the sum over antennas of conj(H) Y */
    mccdma_complex *guesses; /* of the symbols */
    float mse;               /* the guesses' mean square error */
    mccdma_complex *symbols; /* as detected */
    float variance;          /* of their noise and interference */
    mccdma_complex *chips, *spectrum, *weights;
};

static bool check_config(const mccdma_canceller_config *config, mccdma_error *error)
{
    const unsigned block = config->block;
    if (!check_power_of_two("block", block, SMALLEST_BLOCK, LARGEST_BLOCK, error) ||
        !check_modulation(config->modulation, error) ||
        !check_range("cancellations", config->cancellations, 0, MCCDMA_MAX_CANCELLATIONS, error))
        return false;
    return equalizer_check_config(
        &(mccdma_equalizer_config){block, config->prefix, config->rx_antennas, MCCDMA_MMSE}, error);
}

static void lay_out(mccdma_canceller *self)
{
    const size_t block = self->config.block, size = sizeof(mccdma_complex);
    const size_t chips = max_size(block, self->config.spreading_factor);
    pool *memory = &self->memory;
    self->blocks = chips / block;
    self->periods = chips / self->config.spreading_factor;
    self->count = self->periods * self->config.codes;
    self->taps = pool_take(memory, self->config.rx_antennas * block, size);
    self->responses = pool_take(memory, self->config.rx_antennas * block, size);
    self->powers = pool_take(memory, block, size);
    self->spectrum = pool_take(memory, block, size);
    self->weights = pool_take(memory, block, size);
    self->before = pool_take(memory, block, sizeof *self->before);
    self->after = pool_take(memory, block, sizeof *self->after);
    self->matched = pool_take(memory, chips, size);
    self->guesses = pool_take(memory, chips, size);
    self->symbols = pool_take(memory, chips, size);
    self->chips = pool_take(memory, chips, size);
    transform_init(&self->forward, block, FFTW_FORWARD, memory);
    transform_init(&self->backward, block, FFTW_BACKWARD, memory);
}

mccdma_canceller *mccdma_canceller_create(const mccdma_canceller_config *config,
                                          mccdma_error *error)
{
    mccdma_canceller *self = check_config(config, error) ? pool_object(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    self->kernels = SIMD_PICK(canceller_kernels);
    self->config = *config;
    self->spreader =
        mccdma_spreader_create(&(mccdma_spreader_config){config->spreading_factor, config->codes,
                                                         NULL, config->scrambling},
                               error);
    if (self->spreader)
        lay_out(self);
    if (!self->spreader || !pool_check(&self->memory, error)) {
        mccdma_canceller_destroy(self);
        return NULL;
    }
    mccdma_complex ones[MCCDMA_MAX_ANTENNAS];
    for (size_t r = 0; r < COUNT_OF(ones); r++)
        ones[r] = 1;
    canceller_prepare(self, &(mccdma_channel){config->rx_antennas, 1, 1, ones, 0}, 0, NULL);
    return self;
}

void mccdma_canceller_destroy(mccdma_canceller *canceller)
{
    if (!canceller)
        return;
    mccdma_spreader_destroy(canceller->spreader);
    transform_release(&canceller->forward);
    transform_release(&canceller->backward);
    pool_release(&canceller->memory);
}

bool canceller_set_mode(mccdma_canceller *canceller, mccdma_modulation modulation, unsigned codes)
{
    if (mccdma_bits_per_symbol(modulation) == 0 ||
        !mccdma_spreader_set_codes(canceller->spreader, codes, NULL, NULL))
        return false;
    canceller->config.modulation = modulation;
    canceller->config.codes = codes;
    canceller->count = canceller->periods * codes;
    return true;
}

static void transform_channel(mccdma_canceller *self, const mccdma_complex *weights)
{
    const size_t block = self->config.block;
    memset(self->powers, 0, block * sizeof *self->powers);
    for (size_t r = 0; r < self->config.rx_antennas; r++) {
        mccdma_complex *response = self->responses + r * block;
        transform_run(&self->forward, self->taps + r * block, response);
        if (weights)
            volk_32fc_x2_multiply_32fc(response, response, weights, block);
        self->kernels->add_powers(self->powers, response, block);
    }
    if (weights) /* With an MSE of 0 and a noise of 1, W is 1 and the gain is the mean of P. */
        self->energy = self->kernels->design(self->weights, self->powers, 0, 1, block).gain;
    self->transformed = true;
}

void canceller_prepare(mccdma_canceller *canceller, const mccdma_channel *channel, unsigned window,
                       const mccdma_complex *weights)
{
    const size_t block = canceller->config.block;
    const double energy = channel_energy(channel);
    const bool passes = usable_energy(energy);
    canceller->energy = passes ? 1 : 0;
    canceller->transformed = false;
    if (!passes)
        return;
    canceller->scale = (float)(1 / sqrt(energy));
    canceller->noise = (float)fmin(fmax(channel->noise / energy, LEAST_NOISE), MOST_NOISE);
    for (size_t r = 0; r < channel->rx_antennas; r++)
        wrap_taps(channel, r, window, canceller->scale, canceller->taps + r * block, block);
    if (weights)
        transform_channel(canceller, weights);
}

bool mccdma_canceller_set_channel(mccdma_canceller *canceller, const mccdma_channel *channel,
                                  mccdma_error *error)
{
    const mccdma_equalizer_config shape = {.rx_antennas = canceller->config.rx_antennas};
    if (!equalizer_check_channel(&shape, channel, error))
        return false;
    canceller_prepare(canceller, channel, 0, NULL);
    return true;
}

/* Despreading averages spreading_factor chips, and each code has 1 / codes of their power. */
static float load_of(const mccdma_canceller *self)
{
    return (float)self->config.codes / (float)self->config.spreading_factor;
}

/* With all interference gone, the matched filter leaves noise / energy. */
bool canceller_pays(const mccdma_canceller *canceller, float variance)
{
    return variance * canceller->energy > LEAST_PROFIT * canceller->noise &&
           variance * load_of(canceller) > CLEAN_VARIANCE;
}

/* Thanks to the prefix, the chips just before the FFT window repeat its end, and those just after
 * it its start. But paths of power I bring another block there, which adds 2 I to the noise N. The
 * repeat's best share is then s = N / (2 N + 2 I), and leaves the noise (1 - s) N. */
static void share_repeats(mccdma_canceller *self)
{
    const size_t block = self->config.block, antennas = self->config.rx_antennas;
    const float noise = self->noise * (float)antennas;
    float late = 0, total = 0;
    for (size_t n = self->config.prefix; n-- > 0;) {
        for (size_t r = 0; r < antennas; r++)
            late += power_of(self->taps[r * block + (n + 1) % block]);
        self->before[n] = noise / (2 * (noise + late));
        self->after[n] = noise / (2 * (noise + fmaxf(1 - late, 0)));
        total += self->before[n] + self->after[n];
    }
    /* Only a long prefix lets the two overlap, where their gains do not add up. */
    self->unit_noise = self->noise * fmaxf(1 - total / (float)block, 0.5F);
}

static const mccdma_complex *fold_repeats(mccdma_canceller *self, const mccdma_complex *window)
{
    const size_t block = self->config.block, prefix = self->config.prefix, end = block - prefix;
    memcpy(self->chips, window, block * sizeof *window);
    for (size_t n = 0; n < prefix; n++) {
        self->chips[end + n] += self->before[n] * ((window - prefix)[n] - window[end + n]);
        self->chips[n] += self->after[n] * (window[block + n] - window[n]);
    }
    return self->chips;
}

/* Takes in a unit, of which nothing is known yet. */
static void receive(mccdma_canceller *self, const mccdma_complex *const *received, size_t unit,
                    bool with_prefix)
{
    const size_t block = self->config.block, prefix = self->config.prefix;
    self->mse = 1;
    self->unit_noise = self->noise;
    memset(self->guesses, 0, self->count * sizeof *self->guesses);
    memset(self->matched, 0, self->blocks * block * sizeof *self->matched);
    if (self->energy == 0)
        return;
    if (!self->transformed)
        transform_channel(self, NULL);
    if (with_prefix)
        share_repeats(self);
    for (size_t b = 0; b < self->blocks; b++) {
        const size_t start = (unit * self->blocks + b) * (prefix + block) + prefix;
        for (size_t r = 0; r < self->config.rx_antennas; r++) {
            const mccdma_complex *chips = received[r] + start;
            transform_run(&self->forward, with_prefix ? fold_repeats(self, chips) : chips,
                          self->spectrum);
            self->kernels->match(self->matched + b * block, self->spectrum,
                                 self->responses + r * block, block);
        }
    }
    self->kernels->mix(self->matched, self->scale, self->matched, 0, self->blocks * block);
}

/* With X the spectrum of the guesses' chips, W = 1 / (mse P + noise) and g the mean of P W:
 *     symbols = guesses + despread(IFFT(W (matched - P X))) / g
 * A symbol's own guess drops out, and a chip's error has the variance noise mean(W) / g. */
static void detect(mccdma_canceller *self, uint64_t unit, bool guessed)
{
    const size_t block = self->config.block;
    const float noise = self->unit_noise;
    const canceller_figures means =
        self->energy > 0
            ? self->kernels->design(self->weights, self->powers, self->mse, noise, block)
            : (canceller_figures){0};
    if (!(means.gain > LEAST_GAIN)) {
        memset(self->symbols, 0, self->count * sizeof *self->symbols);
        self->variance = MOST_VARIANCE;
        return;
    }
    if (guessed)
        mccdma_spread(self->spreader, self->guesses, unit * self->periods, self->periods,
                      self->chips);
    for (size_t b = 0; b < self->blocks; b++) {
        if (guessed)
            transform_run(&self->forward, self->chips + b * block, self->spectrum);
        else
            memset(self->spectrum, 0, block * sizeof *self->spectrum);
        self->kernels->subtract(self->spectrum, self->matched + b * block, self->powers,
                                self->weights, 1 / (means.gain * (float)block), block);
        transform_run(&self->backward, self->spectrum, self->chips + b * block);
    }
    mccdma_despread(self->spreader, self->chips, unit * self->periods, self->periods,
                    self->symbols);
    self->kernels->mix(self->symbols, 1, self->guesses, 1, self->count);
    self->variance = load_of(self) * noise * means.weight / means.gain;
}

static bool settled(const mccdma_canceller *self)
{
    return self->mse * self->energy < SETTLED * self->noise;
}

static void deliver(const mccdma_canceller *self, size_t unit, const float *priors, float *llrs,
                    mccdma_complex *symbols)
{
    soft_demap(self->config.modulation, self->symbols, self->count, self->variance, priors, llrs);
    if (symbols)
        memcpy(symbols + unit * self->count, self->symbols, self->count * sizeof *symbols);
}

void mccdma_cancel(mccdma_canceller *canceller, const mccdma_complex *const *received,
                   uint64_t first, size_t units, float *llrs, mccdma_complex *symbols)
{
    const mccdma_canceller_config *config = &canceller->config;
    const size_t bits = canceller->count * mccdma_bits_per_symbol(config->modulation);
    for (size_t unit = 0; unit < units; unit++) {
        receive(canceller, received, unit, false);
        detect(canceller, first + unit, false);
        for (unsigned pass = 0; pass < config->cancellations && !settled(canceller); pass++) {
            canceller->mse = soft_symbols(config->modulation, canceller->symbols, canceller->count,
                                          canceller->variance, NULL, canceller->guesses);
            detect(canceller, first + unit, true);
        }
        deliver(canceller, unit, NULL, llrs + unit * bits, symbols);
    }
}

/* Expectation propagation. A posterior mean follows the detected symbol, and so its error, with the
 * mean slope a = posterior variance / variance. The next guess leaves that part out:
 *     guess = (mean - a symbol) / (1 - a),  mse = posterior variance / (1 - a) */
static void guess_extrinsic(mccdma_canceller *self, const float *priors)
{
    const float left = soft_symbols(self->config.modulation, self->symbols, self->count,
                                    self->variance, priors, self->guesses);
    const float slope = fminf(left / self->variance, STEEPEST), gain = 1 / (1 - slope);
    self->kernels->mix(self->guesses, gain, self->symbols, -gain * slope, self->count);
    self->mse = gain * left;
}

static bool all_zero(const float *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (values[i] != 0)
            return false;
    return true;
}

/* Whether the last detection was further from the matched filter than another would be worth. */
static bool interferes(const mccdma_canceller *self)
{
    return self->variance * self->energy > LEAST_EXCESS * load_of(self) * self->unit_noise;
}

/* Starts from the decoder's view or, if it has none, from where the detector left off. */
static void refine_unit(mccdma_canceller *self, uint64_t unit, const float *priors,
                        const float *llrs, size_t bits)
{
    self->mse = soft_symbols(self->config.modulation, NULL, self->count, 0,
                             all_zero(priors, bits) ? llrs : priors, self->guesses);
    detect(self, unit, true);
    for (unsigned pass = 0; pass < REFINING_PASSES && !settled(self) && interferes(self); pass++) {
        guess_extrinsic(self, priors);
        detect(self, unit, true);
    }
}

void canceller_refine(mccdma_canceller *canceller, const mccdma_complex *const *received,
                      uint64_t first, size_t units, const float *priors, float *llrs,
                      mccdma_complex *symbols)
{
    const size_t bits = canceller->count * mccdma_bits_per_symbol(canceller->config.modulation);
    for (size_t unit = 0; unit < units; unit++, priors += bits, llrs += bits) {
        receive(canceller, received, unit, true);
        refine_unit(canceller, first + unit, priors, llrs, bits);
        deliver(canceller, unit, priors, llrs, symbols);
    }
}
