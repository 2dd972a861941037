/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/estimate/forecast.h"

/* The multiples of the straight line's step that are tried. After a radian of Clarke's fading, the
 * best forecast weighs the slope by 2 J1(1) and the gain by J0(1), a ratio of 1.15. The shorter
 * step is for a weak burst, as a step multiplies the marker's noise. */
static const float REACHES[] = {1.15F, 0.6F};

/* Writes to `slope` how far each gain is from its estimate in the marker. Returns whether that is
 * more than noise would give. */
static bool find_movement(channel_estimator *self)
{
    const size_t taps = self->format->taps, streams = self->format->streams;
    const size_t marker = self->clean_rows - MARKER_CHIPS;
    const float variance = (float)streams / MARKER_CHIPS;
    float energy = 0, count = 0;
    for (size_t link = 0; link < self->tools.links; link++) {
        mccdma_complex *moved = self->slope + link * taps;
        self->kernels->correlate(moved, self->residual[link / streams] + marker,
                                 self->fitter->sent[link % streams] + marker, taps, MARKER_CHIPS);
        for (size_t l = 0; l < taps; l++) {
            /* A path in a fade shows only by its movement. */
            const float power = variance * power_of(moved[l]) / TAP_THRESHOLD;
            const float steady = power_of(self->estimate.gains[link * taps + l]) /
                                 (TAP_THRESHOLD * self->estimate.variance);
            const float trust = taps_trust(fmaxf(steady / 2, power));
            energy += trust * power * TAP_THRESHOLD;
            count += trust;
            moved[l] *= trust * variance;
        }
    }
    return energy > taps_echo_threshold(count);
}

static void move_gains(channel_estimator *self, mccdma_complex steps)
{
    self->kernels->combine(self->estimate.gains, self->slope, 0, &steps, 1,
                           self->tools.links * self->format->taps);
}

bool header_read_ahead(header_reader *self, history *input, channel_estimator *estimated,
                       header *fields)
{
    /* A longer estimate has markers on both sides of its headers. */
    if (estimated->stretch > 1 || !find_movement(estimated))
        return false;
    const float pivot = (float)estimated->estimate.offsets.pivot;
    const float marker = MARKER_CHIPS / 2.0F, middle = MARKER_CHIPS + HEADER_CHIPS / 2.0F;
    bool read = false;
    for (size_t i = 0; i < COUNT_OF(REACHES) && !read; i++) {
        const float steps = REACHES[i] * (middle - pivot) / (marker - pivot);
        move_gains(estimated, steps);
        read = header_read(self, input, estimated, fields);
        move_gains(estimated, -steps);
    }
    return read;
}
