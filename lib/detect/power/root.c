/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The secant method on the function's logarithm, kept safe by bisection. */
#include "detect/power/root.h"

#include "base/base.h"

enum { MAX_STEPS = 100 };

double level_for(double (*function)(void *context, double level), void *context, double target,
                 double guess, double tolerance)
{
    double low = -INFINITY, high = INFINITY, reach = 4;
    double level = guess, last_level = NAN, last_miss = NAN;
    double last_step = INFINITY, earlier_step = INFINITY;
    for (unsigned steps = 0;; steps++) {
        level = fmax(-LEVEL_LIMIT, fmin(LEVEL_LIMIT, level));
        const double miss = log(function(context, level) / target);
        *(miss < 0 ? &low : &high) = level;
        if (fabs(miss) <= tolerance || high - low < 1e-12 || low >= LEVEL_LIMIT ||
            high <= -LEVEL_LIMIT || steps == MAX_STEPS)
            return level;

        const double slope = steps > 0 ? (miss - last_miss) / (level - last_level) : 1;
        double step = -miss / slope;
        const bool inside = level + step > low && level + step < high; /* false for NaN */
        if (isfinite(high - low)) {
            if (!inside || fabs(step) > earlier_step / 2)
                step = (low + high) / 2 - level;
        } else if (!inside || fabs(step) > reach) {
            step = copysign(reach, -miss);
            reach *= 2;
        }
        earlier_step = last_step;
        last_step = fabs(step);
        last_level = level;
        last_miss = miss;
        level += step;
    }
}
