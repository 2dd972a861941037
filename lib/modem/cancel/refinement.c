/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/cancel/refinement.h"

static double square(double complex z)
{
    return creal(z) * creal(z) + cimag(z) * cimag(z);
}

/* Sets each `gain` to the mean of the segments' gains under a two-sided exponential window. Returns
 * by how much the means without each segment's own would lower the squared error. */
static double smooth(segment_match *segments, size_t count, double decay)
{
    double complex sum = 0;
    double weight = 0, merit = 0;
    for (segment_match *one = segments; one < segments + count; one++) {
        one->gain = sum;
        one->weight = weight;
        sum = decay * (sum + one->match);
        weight = decay * (weight + one->energy);
    }
    sum = weight = 0;
    for (size_t k = count; k-- > 0;) {
        segment_match *one = &segments[k];
        const double complex others = one->gain + sum;
        const double their_weight = one->weight + weight + 1e-9;
        const double complex guess = others / their_weight;
        merit += 2 * creal(one->match * conj(guess)) - one->energy * square(guess);
        one->gain = (others + one->match) / (their_weight + one->energy);
        sum = decay * (sum + one->match);
        weight = decay * (weight + one->energy);
    }
    return merit;
}

/* Smooths with the best window, and unwraps the gains' phases. */
static void follow_gain(segment_match *segments, size_t count)
{
    const double chance = 3; /* the merit that a window may win from noise alone */
    double best_decay = 1, best = smooth(segments, count, 1) + chance;
    for (size_t width = 1; width < count; width *= 2) {
        const double decay = exp(-2 / (double)width), merit = smooth(segments, count, decay);
        best_decay = merit > best ? decay : best_decay;
        best = fmax(best, merit);
    }
    smooth(segments, count, best_decay);
    double phase = 0;
    for (segment_match *one = segments; one < segments + count; one++)
        one->phase = phase += remainder(carg(one->gain) - phase, 2 * PI);
}

/* Sums for a weighted straight line. */
typedef struct {
    double weight, x, xx, y, xy;
} line_fit;

static void line_add(line_fit *line, double x, double weight, double weighted_y)
{
    line->weight += weight;
    line->x += weight * x;
    line->xx += weight * x * x;
    line->y += weighted_y;
    line->xy += weighted_y * x;
}

/* The inverse of the slope's variance. */
static double line_precision(const line_fit *line)
{
    return line->weight > 0 ? line->xx - line->x * line->x / line->weight : 0;
}

static double line_slope(const line_fit *line)
{
    const double precision = line_precision(line);
    return precision > 1 ? (line->xy - line->x * line->y / line->weight) / precision : 0;
}

double refine_offsets(segment_match *segments, size_t count, double *phases, double *drift)
{
    follow_gain(segments, count);
    line_fit carrier = {0}, clock = {0};
    double frequency = 0;
    for (size_t k = 0; k < count; k++) {
        const segment_match *one = &segments[k];
        const double power = square(one->gain), weight = power * one->energy;
        line_add(&carrier, (double)k, weight,
                 weight * one->phase + cimag(one->match * conj(one->gain)));
        line_add(&clock, (double)k, power * one->slope_energy,
                 -creal(one->slope_match * conj(one->gain)));
        frequency += weight * one->frequency;
    }
    if (!(carrier.weight > 0))
        return 0;
    const double turn = line_slope(&carrier), slip = line_slope(&clock);
    for (size_t k = 0; k < count; k++)
        segments[k].match *= phasor(-turn * (double)k);
    follow_gain(segments, count);

    double sum = 0, squares = 0;
    for (size_t k = 0; k < count; k++) {
        const segment_match *one = &segments[k];
        const double weight = square(one->gain) * one->energy / carrier.weight;
        const double change = turn * (double)k + one->phase;
        sum += weight * (change - segments->phase);
        squares += weight * (change - segments->phase) * (change - segments->phase);
        phases[k] += change + slip * (double)k * frequency / carrier.weight;
    }
    *drift += slip;
    return carrier.weight * (squares - sum * sum) + slip * slip * line_precision(&clock);
}
