/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The optimal rule for ZF-SIC, Tan's (4.20).
 *
 * A symbol's cost is the power that buys it a margin of 1. With exp(-margin) / 2 in place of its
 * error rate, a user's mean rate is least, for the power spent, if
 *
 *     margin = max(0, water - ln(cost)),   P = cost * margin,
 *
 * with one water level for the user. A user's quality is -ln(2 BER), of the true error rate.
 */
#ifndef DETECT_POWER_OPTIMAL_H
#define DETECT_POWER_OPTIMAL_H

#include <stddef.h>

/* One user's symbols, on one channel or on many. All the costs are finite. */
typedef struct {
    double *costs, *log_costs;
    size_t count;
    double least, most, sum; /* of log_costs */
} power_costs;

void power_costs_add(power_costs *user, double cost);

static inline double power_at(const power_costs *user, size_t symbol, double water)
{
    const double margin = water - user->log_costs[symbol];
    return margin > 0 ? user->costs[symbol] * margin : 0;
}

/* These need at least one symbol. */
double quality_at(const power_costs *user, double water);
double water_for(const power_costs *user, double quality);

#endif
