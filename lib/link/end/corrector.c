/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/end/corrector.h"

#include <string.h>

enum { CENTRE = INTERPOLATOR_TAPS / 2 - 1 };

/* Between samples, a signal can be higher than the transmitter's limit. */
static const float PEAK = 0.99F;

size_t corrector_start(corrector *self, const protocol_correction *correction, unsigned sps,
                       size_t samples)
{
    *self = (corrector){.correction = *correction,
                        .sps = sps,
                        .gain = powf(10, -0.05F * (float)correction->attenuation_db),
                        .step = phasor(2 * PI * correction->carrier / sps),
                        .first = -(int64_t)COUNT_OF(self->input)};
    if (sps == 1) /* Chips that fill the band have no signal between them. */
        self->correction.delay = self->correction.clock = 0;
    return (size_t)ceil((double)samples * (1 + self->correction.clock));
}

void corrector_read(corrector *self, corrector_source source, void *context, mccdma_complex *out,
                    size_t count)
{
    const protocol_correction *correction = &self->correction;
    const double pace = 1 / (1 + correction->clock);
    for (size_t n = 0; n < count; n++, self->made++) {
        const double place = ((double)self->made - correction->delay) * pace, whole = floor(place);
        const int64_t from = (int64_t)whole - CENTRE;
        if (from - self->first > CORRECTOR_BLOCK) {
            memcpy(self->input, self->input + CORRECTOR_BLOCK, INTERPOLATOR_TAPS * sizeof *out);
            source(context, self->input + INTERPOLATOR_TAPS, CORRECTOR_BLOCK);
            self->first += CORRECTOR_BLOCK;
        }
        if (self->made % CORRECTOR_BLOCK == 0) /* before rounding errors add up */
            self->rotation =
                self->gain * phasor(2 * PI * correction->carrier / self->sps * (double)self->made);
        out[n] = self->rotation * interpolate(self->input + (from - self->first), place - whole);
        self->rotation *= self->step;
        const float power = power_of(out[n]);
        if (power > PEAK * PEAK)
            out[n] *= PEAK / sqrtf(power);
    }
}
