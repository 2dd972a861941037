/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/acquire/threshold.h"

#include <math.h>

enum { BISECTIONS = 40 }; /* leave 2^24 dimensions' threshold within 2e-5 */

/* The chosen share of the energy is Beta(k, n - k), whose tail is a binomial sum:
 * P(share > x) = sum over j < k of C(n - 1, j) x^j (1 - x)^(n - 1 - j). */
static double exceeds(size_t k, size_t n, double x)
{
    double log_term = (double)(n - 1) * log1p(-x);
    double sum = 0;
    for (size_t j = 0; j < k; j++) {
        sum += exp(log_term);
        log_term += log((double)(n - 1 - j) / (double)(j + 1) * x / (1 - x));
    }
    return sum;
}

double threshold_energy(size_t chosen, size_t dimensions, double probability)
{
    double low = 0;
    double high = 1;
    for (int i = 0; i < BISECTIONS; i++) {
        const double share = (low + high) / 2;
        if (exceeds(chosen, dimensions, share) > probability)
            low = share;
        else
            high = share;
    }
    return high * (double)dimensions;
}
