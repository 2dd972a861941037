/* SPDX-License-Identifier: GPL-3.0-or-later */
/* In Clarke's fading, taps t apart have the correlation r = J0(2 pi doppler t). The squared
 * distance between the scaled matrices is then about 1 - r^2, or (2 pi doppler t)^2 / 2. */
#include "link/end/fading.h"

enum { FREQUENCIES = 32 };

/* The distance after a twentieth of a Doppler cycle; see docs/reference/feedback.md. */
static const double STALE = 0.05;
/* The reference is kept until the distance is this far over that of the estimates' errors. A still
 * channel is thus compared over ever longer times, and those errors count for ever less. */
static const double CLEAR = 0.1;

void fading_init(fading_meter *self, unsigned streams, pool *memory)
{
    self->size = (size_t)FREQUENCIES * streams * streams;
    self->reference = pool_take(memory, self->size, sizeof *self->reference);
    self->latest = pool_take(memory, self->size, sizeof *self->latest);
}

/* Returns the taps' energy, or 0 if there is nothing to scale. */
static double describe(fading_meter *self, const mccdma_channel *channel)
{
    const unsigned streams = channel->streams, links = channel->rx_antennas * streams;
    double energy = 0, norm = 0;
    mccdma_complex *next = self->latest;
    for (unsigned f = 0; f < FREQUENCIES; f++) {
        /* Within the band that the pulse leaves flat, where timing moves only the phase. */
        const mccdma_complex step = phasor(1.5 * PI * ((f + 0.5) / FREQUENCIES - 0.5));
        mccdma_complex response[MCCDMA_MAX_ANTENNAS * MCCDMA_MAX_ANTENNAS] = {0};
        for (unsigned i = 0; i < links; i++) {
            for (unsigned tap = 0; tap < channel->taps; tap++)
                response[i] = response[i] * step + channel->gains[i * channel->taps + tap];
            energy += (double)power_of(response[i]) / FREQUENCIES;
        }
        for (unsigned s = 0; s < streams; s++)
            for (unsigned t = 0; t < streams; t++, next++) {
                *next = 0;
                for (unsigned row = 0; row < links; row += streams)
                    *next += conjf(response[row + s]) * response[row + t];
                norm += creal(*next) * creal(*next) + cimag(*next) * cimag(*next);
            }
    }
    if (!(norm > 1e-70 && norm < 1e70))
        return 0;
    for (size_t i = 0; i < self->size; i++)
        self->latest[i] *= (float)(1 / sqrt(norm));
    return energy;
}

void fading_add(fading_meter *self, const mccdma_channel *channel, size_t known_chips, int64_t time)
{
    const double energy = describe(self, channel);
    if (energy == 0)
        return;
    const double unknowns = (double)channel->rx_antennas * channel->streams * channel->taps;
    const double error =
        unknowns * channel->streams * channel->noise / (double)known_chips / energy;
    if (self->started) {
        double distance = 1e-6;
        for (size_t i = 0; i < self->size; i++)
            distance += power_of(self->latest[i] - self->reference[i]);
        const double lifetime = (double)(time - self->time) * sqrt(STALE / distance);
        const bool moved = distance > CLEAR + 2 * (error + self->error);
        self->lifetime = moved ? lifetime : fmax(self->lifetime, lifetime);
        if (!moved)
            return;
    }
    mccdma_complex *spare = self->reference;
    self->reference = self->latest;
    self->latest = spare;
    self->started = true;
    self->time = time;
    self->error = (float)error;
}
