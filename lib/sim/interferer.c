/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sim/interferer.h"

#include <string.h>

void interferer_start(interferer *self, interferer_shape shape, random_stream random)
{
    *self = (interferer){.shape = shape, .scale = (float)(1 / sqrt(interpolator_power()))};
    self->noise.random.key = random_next(&random);
    self->phase = random_uniform(&random);
    self->slot_left = random_uniform(&random) * shape.length;
    self->on = random_uniform(&random) < shape.duty;
    self->progress = random_uniform(&random);
    self->symbol = random_uniform(&random);
    self->random = random;
    for (size_t k = 0; k < INTERPOLATOR_TAPS; k++)
        self->recent[k] = gaussian_next(&self->noise);
}

/* Moves on by a sample, and tells whether a new symbol starts. */
static bool next_symbol(interferer *self, double rate)
{
    self->progress += rate;
    if (self->progress < 1)
        return false;
    self->progress -= 1;
    self->symbol = random_uniform(&self->random);
    return true;
}

/* Noise of power 1, flat over `width` round 0. */
static mccdma_complex slow_noise(interferer *self, double width)
{
    if (next_symbol(self, width)) {
        memmove(self->recent, self->recent + 1, sizeof self->recent - sizeof *self->recent);
        self->recent[INTERPOLATOR_TAPS - 1] = gaussian_next(&self->noise);
    }
    return self->scale * interpolate(self->recent, self->progress);
}

/* The carrier's next sample, while it is `deviation` widths off its centre. */
static mccdma_complex carrier(interferer *self, double deviation)
{
    self->phase += self->shape.frequency + deviation * self->shape.width;
    self->phase -= floor(self->phase);
    return phasor(2 * PI * self->phase);
}

static mccdma_complex next_sample(interferer *self)
{
    const interferer_shape *shape = &self->shape;
    switch (shape->kind) {
    case INTERFERER_TONE:
        return carrier(self, 0);
    case INTERFERER_FSK:
        next_symbol(self, shape->rate);
        return carrier(self, self->symbol < 0.5 ? -0.5 : 0.5);
    case INTERFERER_FM:
        return carrier(self, crealf(slow_noise(self, 2 * shape->rate)) * sqrt(0.5));
    case INTERFERER_CHIRPS:
        next_symbol(self, shape->rate);
        return carrier(self, fmod(self->progress + self->symbol, 1) - 0.5);
    case INTERFERER_BAND:
        return slow_noise(self, shape->width) * carrier(self, 0);
    case INTERFERER_PULSES:
        return gaussian_next(&self->noise);
    case INTERFERER_SPIKES:
        if (random_uniform(&self->random) < shape->rate)
            return phasor(2 * PI * random_uniform(&self->random));
    }
    return 0;
}

void interferer_read(interferer *self, mccdma_complex *out, size_t count)
{
    for (size_t n = 0; n < count; n++) {
        if (self->slot_left <= 0) {
            self->slot_left += self->shape.length;
            self->on = random_uniform(&self->random) < self->shape.duty;
        }
        self->slot_left -= 1;
        out[n] = self->on ? next_sample(self) : 0;
    }
}
