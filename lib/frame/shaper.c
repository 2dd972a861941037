/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "frame/shaper.h"

#include "dsp/pulse.h"
#include <string.h>

void shaper_init(shaper *self, const frame_format *format, size_t max_chips, pool *memory)
{
    *self = (shaper){.kernels = SIMD_PICK(filter_kernels),
                     .fir = SIMD_PICK(fir_kernels),
                     .antennas = format->streams,
                     .sps = format->sps,
                     .span = 2 * format->pulse_chips + 1};
    self->pulse = pool_take(memory, self->sps * self->span, sizeof(float));
    self->weights = pool_take(memory, self->sps * self->span, sizeof(float));
    self->phase = pool_take(memory, max_chips, sizeof(mccdma_complex));
    for (unsigned a = 0; a < self->antennas; a++) {
        self->chips[a] = pool_take(memory, self->span + max_chips, sizeof(mccdma_complex));
        self->samples[a] = pool_take(memory, self->sps * max_chips, sizeof(mccdma_complex));
    }
    if (memory->failed)
        return;
    for (unsigned a = 0; a < self->antennas; a++)
        self->chips[a] += self->span;

    /* Sample p of chip period n is the sum over j of pulse[p][span - 1 - j] * chip[n - j]. */
    for (unsigned p = 0; p < self->sps; p++) {
        for (size_t j = 0; j < self->span; j++) {
            const double t = (double)j + (double)p / self->sps - format->pulse_chips;
            const double height = self->sps > 1 ? pulse_root_raised_cosine(t, format->rolloff) : 1;
            self->pulse[(p + 1) * self->span - 1 - j] =
                t <= format->pulse_chips ? (float)height : 0;
        }
    }
}

void shaper_start(shaper *self, float amplitude)
{
    for (size_t i = 0; i < self->sps * self->span; i++)
        self->weights[i] = amplitude * self->pulse[i];
    for (unsigned a = 0; a < self->antennas; a++)
        memset(self->chips[a] - self->span, 0, self->span * sizeof(mccdma_complex));
}

size_t shaper_run(shaper *self, size_t count)
{
    size_t limited = 0;
    for (unsigned a = 0; a < self->antennas; a++) {
        mccdma_complex *chips = self->chips[a];
        const mccdma_complex *oldest = chips + 1 - self->span;
        for (unsigned p = 0; p < self->sps; p++) {
            self->fir->run(self->sps > 1 ? self->phase : self->samples[a], &oldest, 1,
                           self->weights + p * self->span, self->span, count);
            for (size_t n = 0; self->sps > 1 && n < count; n++)
                memcpy(self->samples[a] + n * self->sps + p, self->phase + n, sizeof *chips);
        }
        limited += self->kernels->limit(self->samples[a], PEAK_LIMIT, count * self->sps);
        memmove(chips - self->span, chips + count - self->span, self->span * sizeof *chips);
    }
    return limited;
}
