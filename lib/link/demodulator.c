/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/demodulator.h"

#include <string.h>

enum { BATCH_CHIPS = 256 };

/* Filters are made anew once the channel has moved by this share of the noise. */
static const float STALE = 0.01F;

void demodulator_init(demodulator *self, const frame_format *format, scheme *air, size_t max_bits,
                      pool *memory)
{
    *self = (demodulator){.kernels = SIMD_PICK(filter_kernels),
                          .format = format,
                          .air = air,
                          .batch_units = divide_up(BATCH_CHIPS, format->unit_chips)};
    const size_t size = format->rx_antennas * format->streams * format->taps;
    for (unsigned a = 0; a < format->rx_antennas; a++)
        self->chips[a] = pool_take(memory, self->batch_units * format->unit_chips + format->taps,
                                   sizeof(mccdma_complex));
    self->gains = pool_take(memory, size, sizeof(mccdma_complex));
    self->prepared = pool_take(memory, size, sizeof(mccdma_complex));
    self->first_gains = pool_take(memory, size, sizeof(mccdma_complex));
    self->llrs = pool_take(memory, max_bits, sizeof *self->llrs);
    const size_t most_shown = air->shows_chips ? air->unit_chips : air->max_unit_bits;
    self->symbols =
        pool_take(memory, KEPT_SYMBOLS + self->batch_units * most_shown, sizeof *self->symbols);
}

void demodulator_start(demodulator *self, const float *priors)
{
    self->priors = priors;
    self->refinable = false;
    self->segment = self->unit = self->symbol_count = 0;
    self->signal = self->noise = 0;
}

int64_t demodulator_position(const demodulator *self, const frame_layout *layout)
{
    return frame_unit_position(self->format, layout, self->segment, self->unit);
}

static void follow_channel(demodulator *self, const tracker *track, double time, bool afresh)
{
    const frame_format *format = self->format;
    const float links = (float)track->tools.links;
    smoother_gains(&track->smoother, time, self->gains);
    if (self->unit == 0)
        memcpy(self->first_gains, self->gains, track->size * sizeof *self->gains);

    const float noise = tracker_noise(track) + track->smoother.error / links;
    float moved = 0;
    for (size_t i = 0; i < track->size; i++)
        moved += power_of(self->gains[i] - self->prepared[i]);
    if (!afresh && moved < STALE * noise * links)
        return;
    memcpy(self->prepared, self->gains, track->size * sizeof *self->gains);
    const mccdma_channel channel = {format->rx_antennas, format->streams, format->taps,
                                    self->prepared, noise};
    self->air->type->prepare(self->air, &channel);
    self->refinable |= self->air->refinable;
}

static void detect(demodulator *self, size_t units)
{
    scheme *air = self->air;
    const mccdma_complex *const *chips = (const mccdma_complex *const *)self->chips;
    const size_t bit = self->unit * air->unit_bits;
    mccdma_complex *symbols =
        self->symbol_count < KEPT_SYMBOLS ? self->symbols + self->symbol_count : NULL;
    if (self->priors)
        air->type->refine(air, chips, self->unit, units, self->priors + bit, self->llrs + bit,
                          symbols);
    else
        air->type->demodulate(air, chips, self->unit, units, self->llrs + bit, symbols);
    const size_t shown = air->shows_chips ? air->unit_chips : air->unit_symbols;
    self->symbol_count = min_size(self->symbol_count + units * shown, KEPT_SYMBOLS);
}

void demodulator_run(demodulator *self, const frame_layout *layout, const tracker *track,
                     mccdma_complex *const *chips, int64_t from, double until)
{
    const frame_format *format = self->format;
    scheme *air = self->air;
    for (bool afresh = true; self->unit < layout->units; afresh = false) {
        const size_t left = frame_first_unit(layout, self->segment + 1) - self->unit;
        const size_t units = min_size(left, self->batch_units);
        const size_t count = units * format->unit_chips;
        const int64_t start = demodulator_position(self, layout);
        const double end = (double)start + (double)count;
        if (end > until)
            return;

        follow_channel(self, track, end - (double)count / 2, afresh);
        const double phase = smoother_phase(&track->smoother, (double)start);
        const double turn = (smoother_phase(&track->smoother, end) - phase) / (double)count;
        for (unsigned a = 0; a < format->rx_antennas; a++)
            self->kernels->rotate(self->chips[a], chips[a] + (start - from), 0, 1, -phase, -turn,
                                  count + air->delay_spread);

        detect(self, units);
        self->signal += (double)units * self->kernels->energy(self->gains, track->size) /
                        (double)format->streams;
        self->noise += (double)units * tracker_noise(track);
        self->unit += units;
        self->segment += units == left;
    }
}
