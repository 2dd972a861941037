/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sim/sample_clock.h"

#include "dsp/interpolator.h"
#include <string.h>

/* With this delay the interpolator's newest sample has just come in. */
enum { LEAST_DELAY = INTERPOLATOR_TAPS / 2 };

void sample_clock_init(sample_clock *self, double error, size_t longest, size_t antennas,
                       pool *memory)
{
    const size_t room = (size_t)(fabs(error) * (double)longest) + 2;
    *self = (sample_clock){.error = error,
                           .most_delay = room + INTERPOLATOR_TAPS + 1,
                           .home = (double)(LEAST_DELAY + (error < 0 ? room : 0)),
                           .room = (double)room,
                           .antennas = antennas};
    self->rings = pool_take(memory, 2 * antennas * self->most_delay, sizeof *self->rings);
}

void sample_clock_start(sample_clock *self)
{
    memset(self->rings, 0, 2 * self->antennas * self->most_delay * sizeof *self->rings);
    self->delay = self->home;
}

static bool all_zero(const mccdma_complex *window)
{
    for (size_t k = 0; k < INTERPOLATOR_TAPS; k++)
        if (window[k] != 0)
            return false;
    return true;
}

void sample_clock_apply(sample_clock *self, mccdma_complex *const *antennas, size_t count)
{
    const size_t size = self->most_delay;
    for (size_t n = 0; n < count; n++) {
        self->newest = (self->newest + 1) % size;
        const double whole = ceil(self->delay);
        bool silent = true;
        for (size_t a = 0; a < self->antennas; a++) {
            mccdma_complex *now = self->rings + 2 * a * size + self->newest + size;
            *now = *(now - size) = antennas[a][n];
            const mccdma_complex *window = now - (size_t)whole - (LEAST_DELAY - 1);
            silent = silent && all_zero(window);
            antennas[a][n] = silent ? 0 : interpolate(window, whole - self->delay);
        }
        self->delay += self->error / (1 + self->error);
        const double slide = self->delay - self->home;
        if (fabs(slide) >= self->room)
            self->delay -= trunc(slide);
        else if (silent && fabs(slide) >= 1)
            self->delay -= copysign(1, slide);
    }
}
