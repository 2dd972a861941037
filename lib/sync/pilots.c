/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/pilots.h"

#include <string.h>

/* Excision seldom takes this share of a pilot, and takes as much from the units. */
static const float BLANKED = 0.25F;

void pilot_meter_init(pilot_meter *self, const frame_format *format, pool *memory)
{
    const size_t rows = training_chips(format);
    fit_init(&self->fitter, format->streams, format->taps, rows, memory);
    self->gains = pool_take(memory, burst_gain_count(format), sizeof(mccdma_complex));
    self->chips = pool_take(memory, rows, sizeof(mccdma_complex));
    self->residual = pool_take(memory, rows, sizeof(mccdma_complex));
}

static const mccdma_complex *correct(pilot_meter *self, const burst *found, unsigned antenna,
                                     int64_t from, size_t count)
{
    memcpy(self->chips, found->window[antenna] + (from - found->window_start),
           count * sizeof *self->chips);
    offsets_apply(found->kernels, &found->leader->tracker.offsets, antenna, from, count,
                  self->chips);
    return self->chips;
}

/* Only an uplink has several senders, and it leaves no repeats over. */
void measure_training(pilot_meter *self, const burst *found, int64_t end)
{
    const frame_format *format = found->format;
    const size_t rows = training_chips(format), echoes = format->taps - 1;
    const int64_t from = end - (int64_t)rows;
    for (unsigned s = 0; s < format->streams; s++)
        frame_preamble(format, s, found->header_symbols, from - (int64_t)echoes, echoes + rows,
                       self->fitter.sent[s] - echoes);
    fit_prepare(&self->fitter, rows, rows, 0);
    double residual = 0;
    for (unsigned a = 0; a < format->rx_antennas; a++) {
        fit_solve(&self->fitter, correct(self, found, a, from, rows),
                  self->gains + a * format->streams * format->taps, self->residual);
        residual += found->kernels->energy(self->residual, rows);
    }
    tracker_add(&found->leader->tracker, self->gains, rows, (double)from + (double)rows / 2,
                residual);
}

/* A pilot's shifts are orthogonal, so a correlation is already the least-squares fit. */
static void measure_pilot(pilot_meter *self, const burst *found, tracker *track, int64_t from,
                          bool whole)
{
    const frame_format *format = found->format;
    const filter_kernels *kernels = found->kernels;
    const size_t rows = format->pilot_period;
    mccdma_complex *gains = self->gains;
    double total = 0;
    for (unsigned a = 0; a < format->rx_antennas; a++) {
        const mccdma_complex *pilot = correct(self, found, a, from, rows);
        for (unsigned s = 0; s < format->streams; s++, gains += format->taps)
            kernels->correlate(gains, pilot, format->pilot[s] + format->taps - 1, format->taps,
                               rows);
        total += kernels->energy(pilot, rows);
    }
    float scale = (float)format->streams / (float)rows;
    const double residual = total - (double)scale * kernels->energy(self->gains, track->size);
    size_t worth = rows;
    const float erased = erasures_mean(&found->erasures, from, from + (int64_t)rows, NULL);
    if (erased > BLANKED) { /* as in burst_channel_over */
        const float kept = fmaxf(1 - erased, 1 / (float)rows), noise = tracker_noise(track);
        const float signal =
            kernels->energy(track->shrunk, track->size) / (float)track->tools.links;
        scale /= kept;
        worth = max_size(1, (size_t)((float)rows * kept * noise / (noise + erased * signal)));
    }
    kernels->weigh(self->gains, (const mccdma_complex *[]){self->gains}, &scale, 1, track->size);
    tracker_add(track, self->gains, worth, (double)from + (double)rows / 2,
                whole && worth == rows ? fmax(residual, 0)
                                       : tracker_noise(track) * tracker_freedom(track, worth));
}

void measure_pilots(pilot_meter *self, const burst *found, int64_t end, bool whole)
{
    const frame_format *format = found->format;
    FOR_EACH_SENDER (one, found) {
        const size_t later_slots = format->slots - 1 - burst_slot(found, one);
        measure_pilot(self, found, &one->tracker,
                      end - (int64_t)(format->pilot_period + later_slots * format->pilot_chips),
                      whole || later_slots > 0);
    }
}

float measure_energy(pilot_meter *self, const burst *found, int64_t from, size_t count)
{
    float energy = 0;
    for (unsigned a = 0; a < found->format->rx_antennas; a++) {
        const float gain = found->leader->tracker.offsets.gain[a];
        const mccdma_complex *chips = found->window[a] + (from - found->window_start);
        energy += found->kernels->centred_energy(self->chips, chips, count) * gain * gain;
    }
    return energy;
}
