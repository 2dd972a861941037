/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sim/channel_delays.h"

#include "dsp/pulse.h"
#include "sim/channel_taps.h"
#include <string.h>

enum { DELAYS_WHOLE, DELAYS_FRACTIONAL };
enum { MAX_TAPS = 1 << 22, SINC_TAPS = 16, SINC_LEAD = SINC_TAPS / 2 - 1 };

/* A sinc under a Blackman window: a pure delay up to a third of the sample rate. */
static float band_limited(double t)
{
    const double angle = 2 * PI * t / SINC_TAPS;
    const double window = 0.42 + 0.5 * cos(angle) + 0.08 * cos(2 * angle);
    return fabs(angle) < PI ? (float)(pulse_sinc(t) * window) : 0;
}

/* Cuts the chip where the first user's paths arrive, whose delays `random` starts with. */
static void place_edges(path_delays *self, random_stream random)
{
    for (size_t cut = 1; cut < self->slices; cut++) {
        const double late = random_uniform(&random);
        size_t at = cut;
        for (; self->edges[at - 1] > late; at--)
            self->edges[at] = self->edges[at - 1];
        self->edges[at] = late;
    }
}

/* A late rectangular chip overlaps two of the receiver's. The scale keeps each slice's noise at
 * that of a whole chip. */
static void overlap(const path_delays *self, double late, float *pulse)
{
    for (size_t j = 0; j < self->slices; j++, pulse += 2) {
        const double length = self->edges[j + 1] - self->edges[j];
        const double before = late < self->edges[j]       ? 0
                              : late > self->edges[j + 1] ? length
                                                          : late - self->edges[j];
        const double scale = length > 0 ? 1 / sqrt(length) : 0;
        pulse[0] = (float)((length - before) * scale);
        pulse[1] = (float)(before * scale);
    }
}

/* The pulse of the path at `index` among all users', which is `late` samples behind its start. */
static void shape_pulse(const path_delays *self, size_t index, double late)
{
    float *pulse = self->pulses + index * self->slices * self->width;
    if (self->sps == 1) {
        overlap(self, late, pulse);
    } else {
        for (size_t k = 0; k < self->width; k++)
            pulse[k] = band_limited((double)k - SINC_LEAD - late);
    }
}

static void take_pulses(path_delays *self, pool *memory)
{
    self->width = self->sps == 1 ? 2 : self->sps - 1 + SINC_TAPS;
    self->edges = pool_take(memory, self->slices + 1, sizeof *self->edges);
    self->pulses =
        pool_take(memory, self->shape->users * self->shape->paths * self->slices * self->width,
                  sizeof(float));
    if (self->edges)
        self->edges[self->slices] = 1;
}

static void place_taps(path_delays *self, const channel_tap *taps, pool *memory)
{
    const size_t paths = self->shape->paths;
    double late[MAX_RECORDS] = {0};
    for (size_t p = 0; p < paths; p++) {
        const double delay = taps[p].delay * (double)self->sps;
        self->starts[p] = (size_t)(delay + 1e-9);
        late[p] = delay - (double)self->starts[p];
        if (late[p] > 1e-9 && self->width == 1)
            take_pulses(self, memory);
    }
    for (size_t k = 0; self->pulses && self->edges && k < self->shape->users; k++)
        for (size_t p = 0; p < paths; p++)
            shape_pulse(self, k * paths + p, late[p]);
}

bool delays_init(path_delays *self, const mccdma_settings *settings, const fader *shape,
                 bool sliced, pool *memory, mccdma_error *error)
{
    const size_t sps = settings_whole(settings, "sps");
    *self = (path_delays){.shape = shape, .sps = sps, .width = 1, .slices = 1, .sparse = true};
    self->starts = pool_take(memory, shape->paths, sizeof *self->starts);
    if (!pool_check(memory, error))
        return false;
    for (size_t p = 0; p < shape->paths; p++)
        self->starts[p] = p * sps * settings_whole(settings, "spacing");
    channel_tap taps[MAX_RECORDS];
    if (channel_taps(settings, taps) > 0) {
        place_taps(self, taps, memory);
    } else if (shape->fades && settings_choice(settings, "delays") == DELAYS_FRACTIONAL) {
        self->drawn = true;
        self->slices = sliced && sps == 1 ? shape->paths + 1 : 1;
        take_pulses(self, memory);
    }
    for (size_t p = 0; p < shape->paths; p++) {
        self->taps = max_size(self->taps, self->starts[p] + self->width);
        self->sparse &= p == 0 || self->starts[p] > self->starts[p - 1] + 2 * self->width;
    }
    const size_t links = shape->rx_antennas * shape->users * shape->tx_antennas;
    const size_t total = links * self->slices * self->taps;
    if (total > MAX_TAPS)
        return fail(
            error,
            "the channel's responses would hold %zu taps, over the limit of %d: lower paths, "
            "spacing, sps, users or the antennas",
            total, MAX_TAPS);
    return true;
}

void delays_draw(path_delays *self, random_stream random)
{
    if (!self->drawn)
        return;
    place_edges(self, random);
    for (size_t i = 0; i < self->shape->users * self->shape->paths; i++) {
        if (self->shape->alike && i % self->shape->paths == 0)
            random.position = 0;
        shape_pulse(self, i, random_uniform(&random) * (double)self->sps);
    }
}

static void spread_link(const path_delays *self, const mccdma_complex *gain, size_t user,
                        size_t slice, mccdma_complex *response)
{
    const size_t paths = self->shape->paths;
    if (!self->pulses) {
        for (size_t p = 0; p < paths; p++)
            response[self->starts[p]] = gain[p];
        return;
    }
    memset(response, 0, self->taps * sizeof *response);
    for (size_t p = 0; p < paths; p++) {
        const float *pulse =
            self->pulses + ((user * paths + p) * self->slices + slice) * self->width;
        for (size_t k = 0; k < self->width; k++)
            response[self->starts[p] + k] += gain[p] * pulse[k];
    }
}

void delays_spread(const path_delays *self, const mccdma_complex *gains, mccdma_complex *responses)
{
    const fader *shape = self->shape;
    const size_t streams = shape->users * shape->tx_antennas;
    for (size_t out = 0; out < shape->rx_antennas * self->slices; out++) {
        const mccdma_complex *gain = gains + out / self->slices * streams * shape->paths;
        const size_t slice = out % self->slices;
        for (size_t user = 0; user < shape->users; user++)
            for (size_t a = 0; a < shape->tx_antennas;
                 a++, gain += shape->paths, responses += self->taps)
                spread_link(self, gain, user, slice, responses);
    }
}
