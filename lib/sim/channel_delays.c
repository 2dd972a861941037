/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sim/channel_delays.h"

#include "dsp/pulse.h"
#include "scheme/settings.h"
#include <string.h>

enum { DELAYS_WHOLE, DELAYS_FRACTIONAL };
enum { MAX_TAPS = 1 << 22, SINC_TAPS = 16, SINC_LEAD = SINC_TAPS / 2 - 1 };

bool delays_init(path_delays *self, const mccdma_settings *settings, const fader *shape,
                 pool *memory, mccdma_error *error)
{
    const size_t sps = settings_whole(settings, "sps");
    *self = (path_delays){.shape = shape,
                          .sps = sps,
                          .stride = sps * settings_whole(settings, "spacing"),
                          .width = 1};
    if (shape->fades && settings_choice(settings, "delays") == DELAYS_FRACTIONAL) {
        self->width = sps == 1 ? 2 : sps - 1 + SINC_TAPS;
        self->pulses = pool_take(memory, shape->users * shape->paths * self->width, sizeof(float));
    }
    self->taps = (shape->paths - 1) * self->stride + self->width;
    const size_t total = shape->count / shape->paths * self->taps;
    if (total > MAX_TAPS)
        return fail(
            error,
            "the channel's responses would hold %zu taps, over the limit of %d: lower paths, "
            "spacing, sps, users or the antennas",
            total, MAX_TAPS);
    return true;
}

/* A sinc under a Blackman window: a pure delay up to a third of the sample rate. */
static float band_limited(double t)
{
    const double angle = 2 * PI * t / SINC_TAPS;
    const double window = 0.42 + 0.5 * cos(angle) + 0.08 * cos(2 * angle);
    return fabs(angle) < PI ? (float)(pulse_sinc(t) * window) : 0;
}

void delays_draw(path_delays *self, random_stream random)
{
    for (size_t i = 0; self->pulses && i < self->shape->users * self->shape->paths; i++) {
        float *pulse = self->pulses + i * self->width;
        const double late = random_uniform(&random) * (double)self->sps;
        if (self->sps == 1) { /* a late rectangular chip overlaps two of the receiver's */
            pulse[0] = (float)(1 - late);
            pulse[1] = (float)late;
        } else {
            for (size_t k = 0; k < self->width; k++)
                pulse[k] = band_limited((double)k - SINC_LEAD - late);
        }
    }
}

void delays_spread(const path_delays *self, const mccdma_complex *gains, mccdma_complex *responses)
{
    const fader *shape = self->shape;
    for (size_t link = 0; link * shape->paths < shape->count; link++) {
        const mccdma_complex *gain = gains + link * shape->paths;
        mccdma_complex *response = responses + link * self->taps;
        if (!self->pulses) {
            for (size_t p = 0; p < shape->paths; p++)
                response[p * self->stride] = gain[p];
            continue;
        }
        const size_t user = link / shape->tx_antennas % shape->users;
        const float *pulses = self->pulses + user * shape->paths * self->width;
        memset(response, 0, self->taps * sizeof *response);
        for (size_t p = 0; p < shape->paths; p++)
            for (size_t k = 0; k < self->width; k++)
                response[p * self->stride + k] += gain[p] * pulses[p * self->width + k];
    }
}
