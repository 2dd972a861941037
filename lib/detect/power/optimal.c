/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detect/power/optimal.h"

#include "base/base.h"
#include "detect/power/root.h"

/* erfc(sqrt(margin)) would underflow not far above this. From here it falls as exp(-margin). */
#define LARGE_MARGIN 500.0

void power_costs_add(power_costs *user, double cost)
{
    const double log_cost = log(cost);
    if (user->count == 0) {
        user->least = user->most = log_cost;
        user->sum = 0;
    }
    user->least = fmin(user->least, log_cost);
    user->most = fmax(user->most, log_cost);
    user->sum += log_cost;
    user->costs[user->count] = cost;
    user->log_costs[user->count++] = log_cost;
}

double quality_at(const power_costs *user, double water)
{
    const double beyond = fmax(0, water - user->most - LARGE_MARGIN);
    double sum = 0;
    for (size_t symbol = 0; symbol < user->count; symbol++) {
        const double margin = water - beyond - user->log_costs[symbol];
        sum += margin > 0 ? erfc(sqrt(margin)) : 1;
    }
    return beyond + log((double)user->count / sum);
}

/* The level is the logarithm of the cheapest symbol's margin. */
static double quality_at_level(void *context, double level)
{
    const power_costs *user = context;
    return quality_at(user, user->least + exp(level));
}

double water_for(const power_costs *user, double quality)
{
    power_costs context = *user;
    const double margin = fmax(quality - 1, quality * quality / (1 + quality));
    const double guess = log(margin + fmax(0, user->sum / (double)user->count - user->least));
    return user->least + exp(level_for(quality_at_level, &context, quality, guess, 1e-5));
}
