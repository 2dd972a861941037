/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/estimate/taps.h"

#include "dsp/pulse.h"
#include <string.h>

/* Fractions are numbered from -1/2 chip up. */
enum { NO_SHIFT = TAP_FRACTIONS / 2 };

/* The constants of taps_align are empirical. Lower ones align weaker bursts, and shift more of
 * those that were best left alone. In units of a gain's variance, a tap adds to the spread from
 * about SPREAD_FLOOR, and is strong from STRONG_TAP, which noise reaches once in 3000. */
static const float SPREAD_FLOOR = 4, STRONG_TAP = 8;
/* By how much a shift must lessen the spread to be believed, beyond what chance does. */
static const double LEAST_GAIN = 1;
/* What chance does for each strong tap of a fading channel: the logarithm of a Rayleigh gain's
 * power has a standard deviation of pi / sqrt(6). */
static const double CHANCE_GAIN = 1.3;

static double fraction_of(size_t index)
{
    return ((double)index - NO_SHIFT) / TAP_FRACTIONS;
}

void taps_init(tap_tools *self, size_t taps, size_t links, pool *memory)
{
    *self = (tap_tools){.kernels = SIMD_PICK(filter_kernels),
                        .taps = taps,
                        .links = links,
                        .padded = 8 * divide_up(taps, 8)};
    const size_t length = taps + self->padded;
    mccdma_complex *filters = pool_take(memory, (TAP_FRACTIONS + 1) * length, sizeof *filters);
    self->scratch = pool_take(memory, self->padded, sizeof *self->scratch);
    if (memory->failed)
        return;
    self->slope_filter = filters + taps;
    for (size_t f = 0; f < TAP_FRACTIONS; f++)
        self->shift_filters[f] = filters + (f + 1) * length + taps;
    for (long m = -(long)taps; m < (long)self->padded; m++) {
        /* d/dt sinc(m - t) at t = 0 */
        self->slope_filter[m] = m == 0 ? 0 : (m % 2 ? 1.0F : -1.0F) / (float)m;
        for (size_t f = 0; f < TAP_FRACTIONS; f++)
            self->shift_filters[f][m] = (float)pulse_sinc((double)m + fraction_of(f));
    }
}

size_t taps_shrink(const tap_tools *self, const mccdma_complex *gains, float variance,
                   mccdma_complex *shrunk)
{
    const float scale = 1 / (TAP_THRESHOLD * variance);
    size_t kept = 0;
    for (size_t i = 0; i < self->links * self->taps; i++) {
        const float ratio = power_of(gains[i]) * scale;
        shrunk[i] = ratio > 1 ? taps_trust(ratio) * gains[i] : 0;
        kept += ratio > 1;
    }
    return kept;
}

static const mccdma_complex *filter_link(const tap_tools *self, const mccdma_complex *filter,
                                         const mccdma_complex *link)
{
    memset(self->scratch, 0, self->padded * sizeof *self->scratch);
    self->kernels->convolve(self->scratch, filter, link, self->taps, self->padded);
    return self->scratch;
}

static void filter_all(const tap_tools *self, const mccdma_complex *filter,
                       const mccdma_complex *gains, mccdma_complex *out)
{
    for (size_t i = 0; i < self->links * self->taps; i += self->taps)
        memcpy(out + i, filter_link(self, filter, gains + i), self->taps * sizeof *out);
}

void taps_slope(const tap_tools *self, const mccdma_complex *gains, mccdma_complex *slope)
{
    filter_all(self, self->slope_filter, gains, slope);
}

/* The sum of log(1 + |gain|^2 / floor), which grows with each tap that stands out of the noise. */
static double spread_at(const tap_tools *self, const mccdma_complex *gains, size_t fraction,
                        float variance)
{
    const float scale = 1 / (SPREAD_FLOOR * variance);
    double sum = 0;
    double product = 1;
    for (size_t i = 0; i < self->links * self->taps; i += self->taps) {
        const mccdma_complex *link =
            fraction == NO_SHIFT ? gains + i
                                 : filter_link(self, self->shift_filters[fraction], gains + i);
        for (size_t l = 0; l < self->taps; l++) {
            product *= 1 + power_of(link[l]) * scale;
            if (product > 1e200) { /* one more float cannot overflow it */
                sum += log(product);
                product = 1;
            }
        }
    }
    return sum + log(product);
}

double taps_align(const tap_tools *self, mccdma_complex *gains, float variance)
{
    size_t strong = 0;
    for (size_t i = 0; i < self->links * self->taps; i++)
        strong += power_of(gains[i]) > STRONG_TAP * variance;
    /* A lone path that is half a fraction off leaks this share into the taps beside it. If that
     * would have made them strong, no fraction can do better. */
    const float leak = 1.0F / (4 * TAP_FRACTIONS * TAP_FRACTIONS);
    if (strong == 1 &&
        leak * self->kernels->energy(gains, self->links * self->taps) > 2 * STRONG_TAP * variance)
        return 0;
    const double unshifted = spread_at(self, gains, NO_SHIFT, variance);
    double least = unshifted;
    size_t best = NO_SHIFT;
    for (size_t step = TAP_FRACTIONS / 2; step > 0; step /= 2) {
        const size_t around = best;
        for (size_t side = 0; side < (step == TAP_FRACTIONS / 2 ? 1 : 2); side++) {
            const size_t f = (around + (side ? TAP_FRACTIONS - step : step)) % TAP_FRACTIONS;
            const double spread = spread_at(self, gains, f, variance);
            if (spread < least) {
                least = spread;
                best = f;
            }
        }
    }
    if (unshifted - least < LEAST_GAIN + CHANCE_GAIN * sqrt((double)strong))
        return 0;
    filter_all(self, self->shift_filters[best], gains, gains);
    return fraction_of(best);
}

size_t taps_first(const tap_tools *self, const mccdma_complex *gains)
{
    float strongest = 0;
    for (size_t i = 0; i < self->links * self->taps; i++)
        strongest = power_of(gains[i]) > strongest ? power_of(gains[i]) : strongest;
    for (size_t l = 0; l < self->taps; l++)
        for (size_t link = 0; link < self->links; link++)
            if (10 * power_of(gains[link * self->taps + l]) >= strongest)
                return l;
    return 0;
}

size_t taps_place(const float *energy, size_t count, size_t taps, float taper)
{
    /* Running sums of energy times 1, n and n^2 give the tapered sum at every start. */
    const double half = (double)(taps - 1) / 2;
    double moments[3] = {0};
    double most = 0;
    size_t best = (count - taps) / 2;
    size_t first = 0, end = count;
    while (first < count && energy[first] == 0)
        first++;
    while (end > first && energy[end - 1] == 0)
        end--;
    for (size_t n = first; n < min_size(count, end + taps - 1); n++) {
        const double in = (double)n;
        const double out = in - (double)taps;
        const double leaving = n >= taps ? energy[n - taps] : 0;
        moments[0] += energy[n] - leaving;
        moments[1] += energy[n] * in - leaving * out;
        moments[2] += energy[n] * in * in - leaving * out * out;
        if (n + 1 < taps || moments[0] <= most)
            continue;
        const double middle = in - half;
        const double spread = moments[2] - 2 * middle * moments[1] + middle * middle * moments[0];
        const double score = moments[0] - taper * spread / (half * half);
        if (score > most) {
            most = score;
            best = n + 1 - taps;
        }
    }
    return best;
}
