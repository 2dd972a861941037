/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detect/rake.h"

#include "base/checks.h"
#include "detect/equalizer.h"
#include "dsp/filter.h"
#include "dsp/pulse.h"
#include <string.h>

enum { MOST_TAPS = MCCDMA_RAKE_MAX_DELAY + 1 };

static const double LEAST_VARIANCE = 1e-12, MOST_VARIANCE = 1e30;

/* One antenna's fingers, from its last tap that is not zero back to its first. */
typedef struct {
    unsigned last, count;
    mccdma_complex weights[MOST_TAPS];
} fingers;

struct mccdma_rake {
    pool memory;
    const filter_kernels *kernels;
    mccdma_rake_config config;
    unsigned used; /* antennas */
    fingers antennas[MCCDMA_MAX_ANTENNAS];
    rake_echoes echoes;
};

static bool check_config(const mccdma_rake_config *config, mccdma_error *error)
{
    return check_antennas("rx_antennas", config->rx_antennas, error) &&
           check_range("delay_spread", config->delay_spread, 0, MCCDMA_RAKE_MAX_DELAY, error);
}

mccdma_rake *mccdma_rake_create(const mccdma_rake_config *config, mccdma_error *error)
{
    mccdma_rake *self = check_config(config, error) ? pool_object(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    self->kernels = SIMD_PICK(filter_kernels);
    self->config = *config;
    self->used = config->rx_antennas;
    for (unsigned r = 0; r < config->rx_antennas; r++)
        self->antennas[r] = (fingers){.count = 1, .weights = {1 / (float)config->rx_antennas}};
    return self;
}

void mccdma_rake_destroy(mccdma_rake *rake)
{
    if (rake)
        pool_release(&rake->memory);
}

bool rake_check_channel(const mccdma_rake_config *config, const mccdma_channel *channel,
                        mccdma_error *error)
{
    if (!check_config(config, error))
        return false;
    if (channel->rx_antennas != config->rx_antennas)
        return fail(error, "the channel must have rx_antennas = %u, as the Rake does, not %u",
                    config->rx_antennas, channel->rx_antennas);
    if (channel->taps > config->delay_spread + 1)
        return fail(error, "the channel must have at most delay_spread + 1 = %u taps, not %u",
                    config->delay_spread + 1, channel->taps);
    return equalizer_check_channel(&(mccdma_equalizer_config){.rx_antennas = config->rx_antennas},
                                   channel, error);
}

/* The run of an antenna's taps that is left without the zeros at both ends. */
static unsigned occupied(const mccdma_channel *channel, size_t antenna, unsigned *first)
{
    const mccdma_complex *taps = channel->gains + antenna * channel->taps;
    unsigned end = channel->taps;
    while (end > 0 && taps[end - 1] == 0)
        end--;
    for (*first = 0; *first < end && taps[*first] == 0;)
        ++*first;
    return end - *first;
}

void rake_echoes_of(const mccdma_channel *channel, rake_echoes *echoes)
{
    const double energy = channel_energy(channel);
    *echoes = (rake_echoes){.noise = MOST_VARIANCE};
    if (!usable_energy(energy))
        return;
    echoes->noise = channel->noise / energy;
    const float scale = (float)(1 / sqrt(energy));
    for (size_t r = 0; r < channel->rx_antennas; r++) {
        unsigned first = 0;
        const unsigned count = occupied(channel, r, &first);
        mccdma_complex padded[2 * MOST_TAPS], sums[MOST_TAPS], *taps = padded + count;
        for (size_t l = 0; l < count; l++) {
            padded[l] = 0;
            taps[l] = scale * channel->gains[r * channel->taps + first + l];
        }
        if (count > 1)
            SIMD_PICK(filter_kernels)->correlate(sums, taps, taps, count, count);
        for (unsigned k = 1; k < count; k++) {
            echoes->lags[k] += sums[k];
            echoes->reach = max_size(echoes->reach, k);
        }
    }
}

/* Of both sides together. */
static double echo_power(const rake_echoes *echoes)
{
    double sum = 0;
    for (unsigned k = 1; k <= echoes->reach; k++)
        sum += power_of(echoes->lags[k]);
    return 2 * sum;
}

float rake_variance(const rake_echoes *echoes, double share)
{
    const double variance = echoes->noise + share * echo_power(echoes);
    return (float)fmin(fmax(variance, LEAST_VARIANCE), MOST_VARIANCE);
}

void rake_prepare(mccdma_rake *rake, const mccdma_channel *channel)
{
    const double energy = channel_energy(channel);
    rake->used = channel->rx_antennas;
    for (size_t r = 0; r < rake->used; r++) {
        fingers *hand = &rake->antennas[r];
        unsigned first = 0;
        hand->count = usable_energy(energy) ? occupied(channel, r, &first) : 0;
        hand->last = hand->count > 0 ? first + hand->count - 1 : 0;
        for (size_t l = 0; l < hand->count; l++) {
            const double _Complex gain = channel->gains[r * channel->taps + hand->last - l];
            hand->weights[l] = (mccdma_complex)(conj(gain) * (1 / energy));
        }
    }
    rake_echoes_of(channel, &rake->echoes);
}

const rake_echoes *rake_leaves(const mccdma_rake *rake)
{
    return &rake->echoes;
}

bool mccdma_rake_set_channel(mccdma_rake *rake, const mccdma_channel *channel, mccdma_error *error)
{
    if (!rake_check_channel(&rake->config, channel, error))
        return false;
    rake_prepare(rake, channel);
    return true;
}

/* A sinc under a Hamming window: a pure delay, within 1%, up to 0.4 cycles a chip. */
static float interpolator(double t)
{
    if (t == round(t) || fabs(t) >= MCCDMA_RAKE_MARGIN)
        return t == 0 ? 1 : 0;
    return (float)(pulse_sinc(t) * (0.54 + 0.46 * cos(PI * t / MCCDMA_RAKE_MARGIN)));
}

bool mccdma_rake_taps(const mccdma_rake_config *config, const double *delays,
                      const mccdma_complex *gains, size_t paths, mccdma_complex *taps,
                      mccdma_error *error)
{
    if (!check_config(config, error))
        return false;
    for (size_t p = 0; p < paths; p++) {
        const double margin = delays[p] == round(delays[p]) ? 0 : MCCDMA_RAKE_MARGIN - 1;
        if (!(delays[p] >= margin && delays[p] + margin <= config->delay_spread))
            return fail(error,
                        "a delay must be from 0 to delay_spread (%u), and a fractional one more "
                        "than %d chips inside that range, not %g",
                        config->delay_spread, MCCDMA_RAKE_MARGIN - 1, delays[p]);
    }
    const size_t length = config->delay_spread + 1;
    memset(taps, 0, config->rx_antennas * length * sizeof *taps);
    for (size_t p = 0; p < paths; p++) {
        for (size_t l = 0; l < length; l++) {
            const float pulse = interpolator((double)l - delays[p]);
            for (size_t r = 0; r < config->rx_antennas; r++)
                taps[r * length + l] += pulse * gains[r * paths + p];
        }
    }
    return true;
}

float mccdma_rake_noise(const mccdma_rake *rake)
{
    return rake_variance(&rake->echoes, 1);
}

void mccdma_rake_combine(const mccdma_rake *rake, const mccdma_complex *const *received,
                         size_t count, mccdma_complex *chips)
{
    memset(chips, 0, count * sizeof *chips);
    for (size_t r = 0; r < rake->used; r++) {
        const fingers *hand = &rake->antennas[r];
        rake->kernels->convolve(chips, received[r] + hand->last, hand->weights, hand->count, count);
    }
}
