/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Error rates that no receiver of Tan's thesis can beat. */
#include <mccdma/mc_cdma_theory.h>

#include "dsp/modulation.h"

double mccdma_sic_lower_bound(mccdma_modulation modulation, const float *sinrs, size_t count)
{
    if ((unsigned)modulation >= MODULATIONS)
        return NAN;
    double sum = 0;
    for (size_t symbol = 0; symbol < count; symbol++)
        sum += gaussian_bit_error_rate(modulation, sinrs[symbol]);
    return sum / (double)count;
}

/* E[exp(-s g)] of the gain g, a sum of exponential variables. */
static double transform(const double *branches, size_t count, double s)
{
    double product = 1;
    for (size_t branch = 0; branch < count; branch++)
        if (branches[branch] > 0)
            product /= 1 + s * branches[branch];
    return product;
}

/* Both integrals run over a logarithm, on which their integrands are smooth and die away
 * exponentially. The trapezoidal rule is then exact to rounding. */
#define STEP 0.2
enum { STEPS_EACH_WAY = 400 };

/* E[erfc(sqrt(snr g)) / 2]. In Craig's form, with cot(angle) = exp(x), it is the integral of
 * E[exp(-snr g (1 + exp(2 x)))] / (2 pi cosh(x)). */
static double faded_tail(const double *branches, size_t count, double snr)
{
    double sum = 0;
    for (int step = -STEPS_EACH_WAY; step <= STEPS_EACH_WAY; step++)
        sum += transform(branches, count, snr * (1 + exp(2 * step * STEP))) / cosh(step * STEP);
    return sum * STEP / (2 * PI);
}

/* E[1 / g] is the integral of E[exp(-s g)] over s > 0, which needs two branches to be finite. */
static double mean_inverse_gain(const double *branches, size_t count)
{
    size_t live = 0;
    double gain = 0, sum = 0;
    for (size_t branch = 0; branch < count; branch++)
        if (branches[branch] > 0) {
            gain += branches[branch];
            live++;
        }
    if (live < 2)
        return INFINITY;
    for (int step = -STEPS_EACH_WAY; step <= STEPS_EACH_WAY; step++) {
        const double s = exp(step * STEP) / gain;
        sum += s * transform(branches, count, s);
    }
    return sum * STEP;
}

double mccdma_single_user_bound(mccdma_modulation modulation, const double *branches, size_t count,
                                double snr, bool long_term)
{
    if ((unsigned)modulation >= MODULATIONS)
        return NAN;
    if (long_term) {
        const double loss = mean_inverse_gain(branches, count);
        return isinf(loss) ? 0.5 : gaussian_bit_error_rate(modulation, snr / loss);
    }
    const constellation shape = constellations[modulation];
    double sum = 0;
    for (unsigned n = 0; n + 1 < 1U << shape.axis_bits; n++) {
        const double distance = (2 * n + 1) * shape.step;
        sum += tail_weight(shape, n) * faded_tail(branches, count, snr * distance * distance);
    }
    return sum;
}
