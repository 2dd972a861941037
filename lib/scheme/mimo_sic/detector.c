/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/mimo_sic/detector.h"

#include "base/checks.h"
#include "dsp/modulation.h"
#include "scheme/mimo_sic/format.h"
#include "scheme/mimo_sic/group.h"
#include <string.h>

/* Bounds on a tap's power and on the noise, under which no energy overflows. */
static const float MOST_TAP_POWER = 1e16F, MOST_NOISE = 1e30F;

static bool check_taps(const mccdma_mimo_config *config, unsigned taps, unsigned most,
                       mccdma_error *error)
{
    if (!check_range("taps", taps, 1, most, error))
        return false;
    if (config->rx_antennas * taps < config->format.tx_antennas)
        return fail(error,
                    "too few antennas and paths to separate the streams: rx_antennas (%u) times "
                    "taps (%u) must be at least tx_antennas (%u)",
                    config->rx_antennas, taps, config->format.tx_antennas);
    return true;
}

static bool check_config(const mccdma_mimo_config *config, mccdma_error *error)
{
    if (!mimo_check_format(&config->format, error) || !check_modulation(config->modulation, error))
        return false;
    if (!check_antennas("rx_antennas", config->rx_antennas, error))
        return false;
    if ((unsigned)config->detector > MCCDMA_MIMO_GROUP)
        return fail(error, "detector must be space, two-stage or group");
    if ((unsigned)config->nulling > MCCDMA_NULLING_MMSE)
        return fail(error, "nulling must be zf or mmse");
    return check_taps(config, config->taps, MCCDMA_MIMO_MAX_TAPS, error) &&
           (config->detector != MCCDMA_MIMO_GROUP || mimo_group_check(config, error));
}

static void *take_block(pool *memory, size_t rows)
{
    return pool_take(memory, (rows + 4) * MIMO_MOST_BLOCK, sizeof(float));
}

static bool take_buffers(mccdma_mimo_detector *self, mccdma_error *error)
{
    pool *memory = &self->memory;
    const mccdma_mimo_config *config = &self->config;
    const size_t factor = config->format.spreading_factor, codes = config->format.codes;
    const size_t streams = codes * config->format.tx_antennas, taps = config->taps;
    const size_t fingers = taps * config->rx_antennas;
    self->amplitudes = pool_take(memory, streams, sizeof *self->amplitudes);
    self->chips = pool_take(memory, codes * factor, sizeof *self->chips);
    self->gains = pool_take(memory, fingers * config->format.tx_antennas, sizeof *self->gains);
    if (config->detector == MCCDMA_MIMO_GROUP) {
        self->group = mimo_group_open(config, memory, error);
        return self->group != NULL;
    }
    self->nulling = mimo_nulling_create(config, memory);
    self->family = factor < MIMO_FAMILY ? 1 : MIMO_FAMILY;
    self->correlations = pool_take(memory, 2 * taps * codes, sizeof(mccdma_complex[MIMO_FAMILY]));
    self->order = pool_take(memory, codes, sizeof *self->order);
    self->loads = pool_take(memory, codes, sizeof *self->loads);
    self->layers = pool_take(memory, streams, sizeof *self->layers);
    self->filters = pool_take(memory, streams * fingers, sizeof *self->filters);
    self->window = take_block(memory, 2 * (factor + taps - 1) * config->rx_antennas);
    self->fingers = take_block(memory, 2 * fingers * MIMO_FAMILY);
    self->echoes = take_block(memory, 2 * fingers * MIMO_FAMILY);
    self->symbols = take_block(memory, 2 * streams);
    self->llrs = take_block(memory, divide_up(MOST_BITS_PER_SYMBOL * streams, 4) * 4);
    return pool_check(memory, error);
}

mccdma_mimo_detector *mccdma_mimo_detector_create(const mccdma_mimo_config *config,
                                                  mccdma_error *error)
{
    mccdma_mimo_detector *self =
        check_config(config, error) ? pool_object(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    self->config = *config;
    if (!take_buffers(self, error)) {
        mccdma_mimo_detector_destroy(self);
        return NULL;
    }
    mccdma_mimo_detector_set_powers(self, config->format.codes, NULL, NULL);
    mimo_detector_set_scrambling(self, config->format.scrambling);
    return self;
}

void mccdma_mimo_detector_destroy(mccdma_mimo_detector *detector)
{
    if (!detector)
        return;
    mimo_group_close(detector->group);
    pool_release(&detector->memory);
}

bool mccdma_mimo_detector_set_powers(mccdma_mimo_detector *detector, unsigned codes,
                                     const float *powers, mccdma_error *error)
{
    if (!mimo_amplitudes(&detector->config.format, codes, powers, detector->amplitudes, error))
        return false;
    detector->codes = codes;
    detector->prepared = false;
    return true;
}

void mimo_detector_set_scrambling(mccdma_mimo_detector *detector, unsigned scrambling)
{
    mccdma_mimo_format *format = &detector->config.format;
    const size_t factor = format->spreading_factor;
    const ptrdiff_t taps = detector->config.taps;
    format->scrambling = scrambling;
    mimo_codes(format, format->codes, detector->chips);
    detector->prepared = false;
    if (detector->group)
        return;
    mimo_nulling_set_scrambling(detector->nulling, scrambling);
    for (size_t k = 0; k < format->codes; k++)
        for (size_t own = k % detector->family, member = 0; member < own; member++)
            for (ptrdiff_t lag = 1 - taps; lag < taps; lag++)
                mimo_family_correlation(detector, k, member)[lag] =
                    (mccdma_complex)mimo_correlation(detector->chips + k * factor,
                                                     detector->chips + (k - own + member) * factor,
                                                     factor, lag);
}

void mimo_detector_order_codes(mccdma_mimo_detector *self)
{
    self->max_min = true;
    self->family = 1;
    self->prepared = false;
}

bool mimo_detector_set_modulation(mccdma_mimo_detector *detector, mccdma_modulation modulation,
                                  mccdma_error *error)
{
    if (!check_modulation(modulation, error))
        return false;
    detector->prepared &= modulation == detector->config.modulation;
    detector->config.modulation = modulation;
    return true;
}

static bool check_channel(const mccdma_mimo_config *config, const mccdma_channel *channel,
                          mccdma_error *error)
{
    if (channel->rx_antennas != config->rx_antennas ||
        channel->streams != config->format.tx_antennas)
        return fail(error, "the channel must have %u rx_antennas and %u streams, not %u and %u",
                    config->rx_antennas, config->format.tx_antennas, channel->rx_antennas,
                    channel->streams);
    if (!check_taps(config, channel->taps, config->taps, error))
        return false;
    if (!(channel->noise >= 0 && channel->noise <= MOST_NOISE))
        return fail(error, "noise must be 0 to %g, not %g", MOST_NOISE, channel->noise);
    for (unsigned i = 0; i < channel->rx_antennas * channel->streams * channel->taps; i++)
        if (!(power_of(channel->gains[i]) <= MOST_TAP_POWER))
            return fail(error, "gain %u of the channel must be finite, with a power of at most %g",
                        i, MOST_TAP_POWER);
    return true;
}

bool mccdma_mimo_detector_set_channel(mccdma_mimo_detector *detector, const mccdma_channel *channel,
                                      mccdma_error *error)
{
    detector->taps = 0;
    detector->prepared = false;
    if (!check_channel(&detector->config, channel, error))
        return false;
    const size_t taps = channel->taps, antennas = channel->streams;
    detector->taps = taps;
    detector->noise = channel->noise;
    for (size_t r = 0; r < channel->rx_antennas; r++)
        for (size_t m = 0; m < antennas; m++)
            for (size_t l = 0; l < taps; l++)
                detector->gains[(r * taps + l) * antennas + m] =
                    channel->gains[(r * antennas + m) * taps + l];
    if (!detector->group)
        mimo_nulling_set_channel(detector->nulling, channel);
    return true;
}

static double energy(const mccdma_mimo_detector *self, size_t code, size_t antenna)
{
    const double amplitude = self->amplitudes[code * self->config.format.tx_antennas + antenna];
    return amplitude * amplitude;
}

/* From the last code back, so that the energy of the later ones is a running sum. */
static void load_in_order(mccdma_mimo_detector *self)
{
    const size_t antennas = self->config.format.tx_antennas;
    mimo_load load = {0};
    for (size_t k = 0; k < self->codes; k++)
        for (size_t m = 0; m < antennas; m++)
            load.neighbours[m] += energy(self, k, m);
    for (size_t stage = self->codes; stage-- > 0;) {
        const size_t k = self->order[stage];
        for (size_t m = 0; m < antennas; m++) {
            load.others[m] = self->config.detector == MCCDMA_MIMO_SPACE
                                 ? load.neighbours[m] - energy(self, k, m)
                                 : load.others[m] + load.own[m];
            load.own[m] = energy(self, k, m);
        }
        self->loads[k] = load;
    }
}

static void design(mccdma_mimo_detector *self)
{
    mimo_nulling_design(self->nulling, self->codes, self->loads, self->config.modulation,
                        self->layers, self->filters);
}

static float worst_variance(const mccdma_mimo_detector *self, size_t code)
{
    const size_t antennas = self->config.format.tx_antennas;
    float worst = 0;
    for (const mimo_layer *layer = self->layers + code * antennas;
         layer < self->layers + (code + 1) * antennas; layer++)
        worst = fmaxf(worst, layer->erased ? INFINITY : layer->variance[0] + layer->variance[1]);
    return worst;
}

/* Tries each waiting code at this stage, with all the other waiting ones against it. */
static void choose_code(mccdma_mimo_detector *self, size_t stage)
{
    size_t *order = self->order, best = stage;
    load_in_order(self);
    const mimo_load first = self->loads[order[stage]];
    for (size_t i = stage + 1; i < self->codes; i++) {
        mimo_load *load = self->loads + order[i];
        for (size_t m = 0; m < self->config.format.tx_antennas; m++)
            load->others[m] = fmax(first.others[m] + first.own[m] - load->own[m], 0);
    }
    design(self);
    for (size_t i = stage + 1; i < self->codes; i++)
        best = worst_variance(self, order[i]) < worst_variance(self, order[best]) ? i : best;
    const size_t code = order[best];
    order[best] = order[stage];
    order[stage] = code;
}

static void design_codes(mccdma_mimo_detector *self)
{
    for (size_t k = 0; k < self->codes; k++)
        self->order[k] = k;
    for (size_t stage = 0; self->max_min && stage + 1 < self->codes; stage++)
        choose_code(self, stage);
    load_in_order(self);
    design(self);
}

/* Filters wait until they are used, so that several changes cost one design. False without a
 * channel. */
static bool prepare(mccdma_mimo_detector *self)
{
    if (self->taps == 0)
        return false;
    if (!self->prepared && self->group)
        mimo_group_prepare(self);
    else if (!self->prepared)
        design_codes(self);
    self->prepared = true;
    return true;
}

static void erase(void *values, size_t bytes)
{
    if (values)
        memset(values, 0, bytes);
}

void mccdma_mimo_detect(mccdma_mimo_detector *detector, const mccdma_complex *const *chips,
                        size_t periods, mccdma_complex *symbols, float *llrs, uint8_t *bits)
{
    if (!prepare(detector)) {
        const size_t count = periods * detector->codes * detector->config.format.tx_antennas;
        const size_t bit_count = count * mccdma_bits_per_symbol(detector->config.modulation);
        erase(symbols, count * sizeof *symbols);
        erase(llrs, bit_count * sizeof *llrs);
        erase(bits, bit_count);
    } else if (detector->group) {
        mimo_group_detect(detector, chips, periods, symbols, llrs, bits);
    } else {
        SIMD_PICK(mimo_kernels)->detect(detector, chips, periods, symbols, llrs, bits);
    }
}

void mccdma_mimo_detector_sinr(mccdma_mimo_detector *detector, float *sinr)
{
    const size_t antennas = detector->config.format.tx_antennas;
    erase(sinr, detector->codes * antennas * sizeof *sinr);
    if (!prepare(detector))
        return;
    if (detector->group) {
        mimo_group_sinr(detector, sinr);
        return;
    }
    /* An erased stream is never cancelled. */
    double lost[MCCDMA_MAX_ANTENNAS] = {0};
    for (size_t stage = 0; stage < detector->codes; stage++) {
        const size_t k = detector->order[stage];
        const mimo_layer *layers = detector->layers + k * antennas;
        for (size_t t = 0; t < antennas; t++) {
            double variance = layers[t].variance[0] + layers[t].variance[1];
            for (size_t m = 0; m < antennas; m++)
                variance += 2 * lost[m] * layers[t].leak[m];
            sinr[k * antennas + layers[t].antenna] = layers[t].erased ? 0 : (float)(1 / variance);
        }
        for (size_t t = 0; t < antennas; t++)
            if (layers[t].erased && detector->config.detector == MCCDMA_MIMO_TWO_STAGE)
                lost[layers[t].antenna] += energy(detector, k, layers[t].antenna);
    }
}
