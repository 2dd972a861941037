/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/interpolator.h"

#include "dsp/pulse.h"
#include <pthread.h>

enum { PHASES = 256, LANES = 8 };

/* A sinc under a Blackman-Harris window. Each weight stands twice, for I and for Q. */
static float weights[PHASES + 1][2 * INTERPOLATOR_TAPS];
static double power;
static pthread_once_t once = PTHREAD_ONCE_INIT;

static void fill_weights(void)
{
    for (size_t p = 0; p <= PHASES; p++) {
        for (size_t k = 0; k < INTERPOLATOR_TAPS; k++) {
            const double t = (double)k + 1 - INTERPOLATOR_TAPS / 2.0 - (double)p / PHASES;
            const double angle = 2 * PI * t / INTERPOLATOR_TAPS;
            const double weight =
                pulse_sinc(t) * (0.35875 + 0.48829 * cos(angle) + 0.14128 * cos(2 * angle) +
                                 0.01168 * cos(3 * angle));
            weights[p][2 * k] = weights[p][2 * k + 1] = (float)weight;
            power += p < PHASES ? weight * weight / PHASES : 0;
        }
    }
}

double interpolator_power(void)
{
    pthread_once(&once, fill_weights);
    return power;
}

mccdma_complex interpolate(const mccdma_complex samples[INTERPOLATOR_TAPS], double fraction)
{
    pthread_once(&once, fill_weights);
    const size_t phase = min_size((size_t)(fraction * PHASES), PHASES - 1);
    const float part = (float)(fraction * PHASES - (double)phase);
    const float *before = weights[phase], *after = weights[phase + 1];
    const float *in = (const float *)samples;
    float sums[LANES] = {0};
    for (size_t k = 0; k < COUNT_OF(weights[0]); k += LANES)
        for (size_t j = 0; j < LANES; j++)
            sums[j] += in[k + j] * (before[k + j] + part * (after[k + j] - before[k + j]));
    return make_complex(sums[0] + sums[2] + sums[4] + sums[6],
                        sums[1] + sums[3] + sums[5] + sums[7]);
}
