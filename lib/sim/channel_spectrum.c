/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sim/channel_spectrum.h"

/* Close bands are all but dependent. This much of their power is kept independent. */
#define LOADING 1e-9

/* The lower Cholesky factor of the bands' correlation, in double precision because of that. */
static void factorise(double _Complex *lower, size_t bands, double rms_delay)
{
    for (size_t m = 0; m < bands; m++) {
        for (size_t n = 0; n <= m; n++) {
            double _Complex rest =
                1 / (1 + 2 * PI * rms_delay * (double)(m - n) / (double)bands * I);
            for (size_t k = 0; k < n; k++)
                rest -= lower[m * bands + k] * conj(lower[n * bands + k]);
            lower[m * bands + n] =
                n < m ? rest / lower[n * bands + n] : sqrt(fmax(creal(rest), 0) + LOADING);
        }
    }
}

mccdma_complex *spectrum_mixing(size_t paths, size_t bands, double rms_delay, pool *memory)
{
    double _Complex *lower = pool_take(memory, bands * bands, sizeof *lower);
    mccdma_complex *phasors = pool_take(memory, paths, sizeof *phasors);
    mccdma_complex *mixing = pool_take(memory, bands * paths, sizeof *mixing);
    if (!lower || !phasors || !mixing)
        return NULL;
    factorise(lower, bands, rms_delay);
    for (size_t n = 0; n < paths; n++)
        phasors[n] = phasor(2 * PI * (double)n / (double)paths) / sqrtf((float)paths);
    for (size_t m = 0; m < paths; m++) {
        const size_t band = m * bands / paths;
        for (size_t k = 0; k <= band; k++)
            for (size_t p = 0; p < paths; p++)
                mixing[k * paths + p] +=
                    (mccdma_complex)lower[band * bands + k] * phasors[m * p % paths];
    }
    return mixing;
}
