/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A 95% confidence interval for an error rate whose errors cluster within independent draws.
 *
 * It is the Clopper-Pearson interval with the counts divided by the design effect: the variance
 * seen between draws, over that which independent errors would have. */
#include <mccdma/error_rate.h>

#include <math.h>

static const double Z = 1.959964; /* the 97.5% point of the normal distribution */
static const double DOUBT = 3;    /* with less, intervals are too short in flat Rayleigh fading */

/* The 97.5% point of Beta(a, b), which is A / (A + B) for two gamma variables.
 *
 * The cube root of A / a is nearly normal, with variance u = 1 / 9a and mean 1 - u; likewise B.
 * So r^3 = (A / a) / (B / b) solves (1 - v) r - (1 - u) = Z sqrt(v r^2 + u). */
static double beta_high(double a, double b)
{
    if (b < 1)
        return 1;
    const double u = 1 / (9 * a), v = 1 / (9 * b);
    const double root = Z * sqrt(u * pow(1 - v, 2) + v * pow(1 - u, 2) - Z * Z * u * v);
    const double r = ((1 - u) * (1 - v) + root) / (pow(1 - v, 2) - Z * Z * v);
    return a * pow(r, 3) / (a * pow(r, 3) + b);
}

/* From 1, if errors are independent, to the trials in a draw, if they all fail together. */
static double design_effect(const mccdma_error_sums *sums)
{
    const double size = sums->trials / sums->draws, freedom = sums->draws - 1;
    const double independent = sums->errors * (1 - sums->errors / sums->trials);
    if (freedom < 1 || independent <= 0)
        return size;
    const double seen = (sums->squares * sums->draws - pow(sums->errors, 2)) / freedom;
    /* t / Z, from the series for Student's t, as the variance is itself an estimate. */
    const double student = 1 + 1.21 / freedom + 1.44 / pow(freedom, 2) + 2.83 / pow(freedom, 3);
    return fmin(fmax(seen / independent, 1) * student * student, size);
}

/* The errors that one more bad draw might hold. A few small clusters do not rule out a large one,
 * so this is the geometric mean of those seen and of DOUBT draws that are wholly wrong. */
static double unseen_cluster(const mccdma_error_sums *sums)
{
    const double size = sums->trials / sums->draws;
    if (sums->errors <= 0 || sums->squares <= 0)
        return size;
    const double seen = sums->squares / sums->errors, bad_draws = sums->errors / seen;
    return seen * pow(size / seen, DOUBT / (DOUBT + bad_draws));
}

void mccdma_error_sums_add(mccdma_error_sums *sums, size_t trials, size_t errors)
{
    sums->draws += trials > 0;
    sums->trials += (double)trials;
    sums->errors += (double)errors;
    sums->squares += (double)errors * (double)errors;
}

mccdma_error_rate mccdma_error_sums_rate(const mccdma_error_sums *sums)
{
    if (sums->trials <= 0)
        return (mccdma_error_rate){NAN, 0, 1};
    const double right = sums->trials - sums->errors, effect = design_effect(sums);

    /* Where Clopper and Pearson add one error for the upper limit, this adds one bad draw. */
    const double extra = unseen_cluster(sums);
    const mccdma_error_sums worse = {sums->draws + 1, sums->trials + sums->trials / sums->draws,
                                     sums->errors + extra, sums->squares + extra * extra};
    const double worse_effect = design_effect(&worse);
    return (mccdma_error_rate){sums->errors / sums->trials,
                               1 - beta_high(right / effect + 1, sums->errors / effect),
                               beta_high(worse.errors / worse_effect, right / worse_effect)};
}
