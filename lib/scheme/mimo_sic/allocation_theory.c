/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The statistics of the ratio (1 + A x)^(-1 / K). The gain x, a mean over n antenna pairs, has the
 * Laplace transform Phi(s), the product over the paths of (1 + s power / n)^-n.
 *
 * Park and Lee invert it by partial fractions, (39) to (42), whose terms cancel beyond double
 * precision for many antennas and do not exist for equal powers. Integrals take their place here.
 */
#include "scheme/mimo_sic/allocation_model.h"

typedef struct {
    double scales[MCCDMA_ALLOCATION_MAX_PATHS]; /* power / n of the paths that have any */
    size_t count;
    double links, slope, mean, variance, largest; /* n, A, two moments of x, the largest scale */
} gain_law;

static bool describe(const mccdma_ratio_model *model, gain_law *law, mccdma_error *error)
{
    *law = (gain_law){.links = (double)(model->tx_antennas * model->rx_antennas)};
    if (!allocation_check_sizes(model->tx_antennas, model->rx_antennas, model->codes,
                                model->spreading_factor, model->paths, error))
        return false;
    if (!(model->snr >= 0 && model->snr <= 1e30))
        return fail(error, "snr must be a power ratio from 0 to 1e30, not %g", model->snr);
    law->slope = ratio_slope(model->codes, model->spreading_factor, model->paths, model->snr);
    for (size_t l = 0; l < model->paths; l++) {
        const double power = model->profile[l];
        if (!(power >= 0 && power <= 1e30))
            return fail(error, "the profile's powers must be from 0 to 1e30, not %g", power);
        if (power > 0)
            law->scales[law->count++] = power / law->links;
        law->mean += power;
        law->variance += power * power / law->links;
        law->largest = fmax(law->largest, power / law->links);
    }
    return law->count > 0 || fail(error, "the profile's powers must not all be 0");
}

/* 1 - E[(1 + A x)^-a] is the integral of t^a exp(-t) (1 - Phi(A t)) / Gamma(a) over ln t, on which
 * the trapezoid rule converges exponentially. */
static double shortfall(const gain_law *law, double exponent)
{
    const double step = 0.2, top = 4;
    const int count = (int)((40 + log1p(law->slope * law->mean)) / step);
    double sum = 0;
    for (int i = 0; i < count; i++) {
        const double u = top - step * i, t = exp(u);
        double logarithm = 0;
        for (size_t l = 0; l < law->count; l++)
            logarithm += log1p(law->slope * t * law->scales[l]);
        sum -= exp(exponent * u - t) * expm1(-law->links * logarithm);
    }
    return sum * step / tgamma(exponent);
}

bool mccdma_ratio_statistics(const mccdma_ratio_model *model, mccdma_ratio_moments *moments,
                             mccdma_error *error)
{
    gain_law law;
    if (!describe(model, &law, error))
        return false;
    const double first = shortfall(&law, 1 / (double)model->codes);
    const double second = shortfall(&law, 2 / (double)model->codes);
    const double offset = sqrt(law.variance / 2);
    const double above = ratio_at(law.slope, law.mean + offset, model->codes);
    const double below = ratio_at(law.slope, law.mean - offset, model->codes);
    moments->constant = ratio_at(law.slope, law.mean, model->codes);
    moments->mean = fmax(1 - first, 0);
    moments->variance = fmax(2 * first - second - first * first, 0);
    moments->approximate_mean = above + below - moments->constant;
    moments->approximate_variance = (above - below) * (above - below) / 2;
    return true;
}

/* Inverts Phi(s) / s^order at x: order 0 gives the density, and 1 the distribution function. */
typedef struct {
    const gain_law *law;
    double x, order;
} inversion;

/* Minus the first derivative of ln(Phi(s) / s^order) for `power` 1, and the second for 2. */
static double pole_sum(const inversion *task, double s, double power)
{
    double sum = task->order > 0 ? pow(s, -power) : 0;
    for (size_t l = 0; l < task->law->count; l++)
        sum += task->law->links * pow(s + 1 / task->law->scales[l], -power);
    return sum;
}

static double complex log_integrand(const inversion *task, double complex s)
{
    double complex sum = s * task->x - (task->order > 0 ? clog(s) : 0);
    for (size_t l = 0; l < task->law->count; l++)
        sum -= task->law->links * clog(1 + s * task->law->scales[l]);
    return sum;
}

/* The Bromwich integral along Talbot's contour s = saddle + radius (t cot t - 1 + j t). Through the
 * saddle point it is close to the path of steepest descent, so that its terms do not cancel. */
static double invert(const inversion *task)
{
    const gain_law *law = task->law;
    const double pole = task->order > 0 ? 0 : -1 / law->largest;
    const double radius = (law->links * (double)law->count + task->order) / task->x;
    double near = 1 / task->x, far = radius; /* bounds on the saddle's distance from the pole */
    for (int i = 0; i < 20; i++) {
        const double middle = near * sqrt(far / near);
        *(pole_sum(task, pole + middle, 1) > task->x ? &near : &far) = middle;
    }
    const double saddle = pole + far, peak = creal(log_integrand(task, saddle));
    const double width = 1 / sqrt(pole_sum(task, saddle, 2));
    const double step = fmax(fmin(fmin(far / 5, width / 2) / radius, PI / 64), 1e-6);
    double sum = 0.5;
    for (int i = 1; i * step < PI; i++) {
        const double t = i * step, cotangent = 1 / tan(t);
        const double complex s = saddle + radius * (t * cotangent - 1 + I * t);
        const double complex logarithm = log_integrand(task, s) - peak;
        if (creal(logarithm) < -45)
            break;
        sum += creal(cexp(logarithm) * (1 + I * (t * (1 + cotangent * cotangent) - cotangent)));
    }
    return exp(peak) * sum * step * radius / PI;
}

/* By Chernoff's bound at s = -1 / (2 largest), the chance of a higher gain is below 1e-300. */
static bool out_of_reach(const gain_law *law, double x)
{
    return x / (2 * law->largest) > 700 + law->links * (double)law->count;
}

bool mccdma_ratio_distribution(const mccdma_ratio_model *model, const double *ratios, size_t count,
                               double *density, double *probability, mccdma_error *error)
{
    gain_law law;
    if (!describe(model, &law, error))
        return false;
    if (law.slope == 0)
        return fail(error, "with one path or an snr of 0 the ratio is always 1 and has no density");
    const double codes = (double)model->codes;
    for (size_t i = 0; i < count; i++) {
        const double ratio = ratios[i];
        if (isnan(ratio))
            return fail(error, "ratio %zu is not a number", i);
        const double x = ratio > 0 ? expm1(-codes * log(ratio)) / law.slope : INFINITY;
        const bool inside = x > 0 && !out_of_reach(&law, x);
        /* (43), with |dx / d ratio| = K (x + 1 / A) / ratio. */
        if (density)
            density[i] =
                inside ? invert(&(inversion){&law, x, 0}) * codes * (x + 1 / law.slope) / ratio : 0;
        if (probability)
            probability[i] =
                inside ? fmin(fmax(1 - invert(&(inversion){&law, x, 1}), 0), 1) : x <= 0;
    }
    return true;
}
