/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The chips sent are nearly white, so those received correlate with themselves only at the delays
 * between two paths. An echo of amplitude a gives the coefficient a / (1 + a^2 + noise). */
#include "modem/diagnosis/late_echo.h"

#include <string.h>

enum { MOST_CHIPS = 1024, LEAST_CHIPS = 128 };

/* The coefficient's square for an echo 12 dB down. Chance gives it a mean of 1 / chips, or a few
 * times that in a channel that colours the chips. */
static const float STRONG_ECHO = 0.06F, OVER_CHANCE = 40;

static size_t longest_lag(const frame_format *format)
{
    return format->sizes.delay_spread + LATE_LAGS;
}

void late_echo_meter_init(late_echo_meter *self, const frame_format *format, pool *memory)
{
    for (unsigned a = 0; a < format->rx_antennas; a++)
        self->chips[a] = pool_take(memory, MOST_CHIPS + longest_lag(format) + format->taps,
                                   sizeof(mccdma_complex));
}

/* A cyclic prefix repeats chips too, and each path spreads that over more lags. */
static bool is_own_repeat(const frame_format *format, size_t lag)
{
    const size_t spread = format->sizes.delay_spread;
    const bool long_prefix = 5 * spread > format->unit_chips;
    return long_prefix && lag + 2 * spread >= format->unit_chips && lag <= format->unit_chips;
}

unsigned late_echo_measure(late_echo_meter *self, const burst *found)
{
    const frame_format *format = found->format;
    const size_t first_lag = format->sizes.delay_spread + 1, reach = longest_lag(format);
    const int64_t from = burst_position(found, found->from);
    const int64_t room = found->layout.end - from - (int64_t)(reach + format->taps);
    if (room < LEAST_CHIPS)
        return 0;
    const size_t count = min_size((size_t)room, MOST_CHIPS);
    burst_chips(found, from, reach + count, self->chips);

    memset(self->profile, 0, sizeof self->profile);
    for (unsigned a = 0; a < format->rx_antennas; a++) {
        const mccdma_complex *late = self->chips[a] + reach;
        const float energy = found->kernels->energy(self->chips[a], reach + count) * (float)count /
                             (float)(reach + count);
        found->kernels->correlate(self->matches, late, late - first_lag, LATE_LAGS, count);
        for (size_t i = 0; energy > 0 && i < LATE_LAGS; i++)
            self->profile[i] += power_of(self->matches[i] / energy) / (float)format->rx_antennas;
    }
    size_t best = 0;
    float mean = 0;
    for (size_t i = 0; i < LATE_LAGS; i++) {
        self->profile[i] *= is_own_repeat(format, first_lag + i) ? 0 : 1;
        best = self->profile[i] > self->profile[best] ? i : best;
        mean += self->profile[i] / LATE_LAGS;
    }
    /* A tone correlates at every lag. */
    const float least =
        fmaxf(fmaxf(STRONG_ECHO, OVER_CHANCE / (float)count), OVER_CHANCE / 2 * mean);
    return self->profile[best] > least ? (unsigned)(first_lag + best) : 0;
}
