/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The one search that every power rule needs. */
#ifndef DETECT_POWER_ROOT_H
#define DETECT_POWER_ROOT_H

/* Levels are logarithms, and stay within this of 0. */
#define LEVEL_LIMIT 60.0

/* The level at which a function that never falls is `target`, within the relative `tolerance`, or
 * else the nearest there is. The last call of `function` is at that level. It is quickest if the
 * function is about proportional to exp(level). */
double level_for(double (*function)(void *context, double level), void *context, double target,
                 double guess, double tolerance);

#endif
