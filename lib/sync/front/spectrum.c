/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/front/spectrum.h"

#include "sync/offsets.h"
#include <volk/volk.h>

const float WINDOW_TERMS[MAIN_LOBE] = {0.35875F, -0.48829F, 0.14128F, -0.01168F};

/* Under the window's side lobes, and the rounding of floats. */
static const float DYNAMIC_RANGE = 1e-9F;

void spectrum_init(frame_spectrum *self, unsigned sps, double rolloff, pool *memory)
{
    const size_t size = (size_t)FRAME_CHIPS * sps;
    const double band = (1 + rolloff) / 2 + MAX_CARRIER_OFFSET;
    *self = (frame_spectrum){.size = size,
                             .reach = (int)fmin(ceil(band * FRAME_CHIPS), (double)size / 2)};
    self->window = pool_take(memory, 2 * size, sizeof *self->window);
    self->samples = pool_take(memory, size, sizeof *self->samples);
    self->bins = pool_take(memory, size, sizeof *self->bins);
    float *power = pool_take(memory, size, sizeof *power);
    transform_init(&self->forward, size, FFTW_FORWARD, memory);
    if (memory->failed)
        return;
    self->power = power + size / 2;
    for (size_t n = 0; n < size; n++) {
        double sum = 0;
        for (size_t term = 0; term < MAIN_LOBE; term++)
            sum += WINDOW_TERMS[term] * cos(2 * PI * (double)(term * n) / (double)size);
        self->window[2 * n] = self->window[2 * n + 1] = (float)sum;
        self->window_energy += (float)(sum * sum);
    }
}

void spectrum_free(frame_spectrum *self)
{
    transform_release(&self->forward);
}

/* Counting needs no branches, which for so few values beats selection. */
float median_of(const float *values, size_t count)
{
    float median = 0;
    for (size_t i = 0; i < count; i++) {
        unsigned below = 0;
        for (size_t j = 0; j < count; j++)
            below += values[j] < values[i];
        median = below <= count / 2 && values[i] > median ? values[i] : median;
    }
    return median;
}

void spectrum_measure(frame_spectrum *self, const mccdma_complex *samples)
{
    const unsigned half = self->size / 2;
    /* VOLK's kernel for complex times real leaves the thread flushing denormals, if unaligned. */
    volk_32f_x2_multiply_32f((float *)self->samples, (const float *)samples, self->window,
                             2 * self->size);
    transform_run(&self->forward, self->samples, self->bins);
    volk_32fc_magnitude_squared_32f(self->power, self->bins, half);
    volk_32fc_magnitude_squared_32f(self->power - half, self->bins + half, half);

    float groups[COMB_PERIOD], most = 0;
    const float *power = self->power - FRAME_CHIPS / 2;
    for (size_t group = 0; group < COMB_PERIOD; group++, power += LINE_BINS) {
        float sums[4] = {0};
        for (size_t k = 0; k < LINE_BINS; k++)
            sums[k % 4] += power[k];
        groups[group] = (sums[0] + sums[2] + sums[1] + sums[3]) / LINE_BINS;
        most = groups[group] > most ? groups[group] : most;
    }
    self->floor = fmaxf(fmaxf(median_of(groups, COMB_PERIOD), DYNAMIC_RANGE * most), 1e-34F);
}

float comb_level(const float *values, int k)
{
    const float *first = values - FRAME_CHIPS / 2 + (k & (LINE_BINS - 1));
    float lines[COMB_PERIOD];
    for (size_t line = 0; line < COMB_PERIOD; line++)
        lines[line] = first[line * LINE_BINS];
    return median_of(lines, COMB_PERIOD);
}

float flank_level(const frame_spectrum *self, const float *values, int k)
{
    float below = 0, above = 0;
    for (int away = MAIN_LOBE + 1; away <= 2 * MAIN_LOBE; away++) {
        below += values[spectrum_wrap(self, k - away)];
        above += values[spectrum_wrap(self, k + away)];
    }
    return fmaxf(below, above) / MAIN_LOBE;
}
