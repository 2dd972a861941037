/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sim/oscillator.h"

void oscillator_start(oscillator *self, oscillator_faults faults, random_stream random)
{
    *self = (oscillator){
        .faults = faults, .noise.random = random, .time = faults.turn / 2, .zeros = faults.silence};
}

/* A triangle round 0. */
static double drifted(oscillator *self)
{
    const double turn = self->faults.turn;
    self->time += 1;
    if (self->time >= 2 * turn)
        self->time -= 2 * turn;
    return self->faults.drift * (turn / 2 - fabs(self->time - turn));
}

void oscillator_apply(oscillator *self, mccdma_complex *const *antennas, size_t antenna_count,
                      size_t count)
{
    const oscillator_faults *faults = &self->faults;
    /* A step has the variance 2 pi linewidth in radians, and a Gaussian's real part 1/2. */
    const double step = sqrt(faults->linewidth / PI);
    const double decay = faults->pull != 0 ? exp(-1 / faults->settle) : 0;
    for (size_t n = 0; n < count; n++) {
        bool silent = true;
        for (size_t a = 0; a < antenna_count; a++)
            silent &= antennas[a][n] == 0;
        if (!silent && self->zeros >= faults->silence)
            self->pulled = faults->pull;
        self->zeros = silent ? self->zeros + 1 : 0;

        self->phase += self->pulled + drifted(self);
        if (step > 0)
            self->phase += step * crealf(gaussian_next(&self->noise));
        self->phase -= floor(self->phase);
        self->pulled = fabs(self->pulled) > 1e-30 ? self->pulled * decay : 0; /* no subnormals */
        const mccdma_complex rotation = silent ? 0 : phasor(2 * PI * self->phase);
        for (size_t a = 0; a < antenna_count; a++)
            antennas[a][n] *= rotation;
    }
}
