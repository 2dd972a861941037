/* SPDX-License-Identifier: GPL-3.0-or-later */
/* For *_kernels.c files only: the LLRs, mean and variance of one axis of a symbol, lane by lane.
 * `shape` is a constant in every call, so that the loops unroll. A weight is 1 / noise. */
#ifndef DSP_SOFT_VECTOR_H
#define DSP_SOFT_VECTOR_H

#include "base/vector.h"
#include "dsp/modulation.h"

enum { MOST_LEVELS = 1 << MOST_AXIS_BITS };

static inline vfloat with_sign_of(vfloat x, vfloat size)
{
    return (vfloat)(((vint)x & INT32_MIN) | (vint)size);
}

/* Max-log. Between the levels +-d, the LLR of x is ((x + d)^2 - (x - d)^2) / noise = 4 d x / noise,
 * and its slope grows by as much at each further boundary. Folding the axis at the point where a
 * bit changes makes the next bit the sign of half as many levels. */
SPECIALISED void axis_llrs(constellation shape, vfloat x, vfloat weight, vfloat *llrs)
{
    const float step = (float)shape.step;
    UNROLL
    for (unsigned bit = 0; bit < shape.axis_bits; bit++) {
        const unsigned half = 1U << (shape.axis_bits - 1 - bit);
        vfloat sum = x;
        UNROLL
        for (unsigned n = 1; n < half; n++)
            sum += with_sign_of(x, vmax(vabs(x) - (float)(2 * n) * step, (vfloat){0}));
        llrs[bit] = 4 * step * weight * sum;
        x = (float)half * step - vabs(x);
    }
}

/* exp(-|x|) to 4e-6 of itself, but at least 2^-40, which NaN gives too. The power of two is split
 * into a whole exponent and a Taylor series. */
static inline vfloat decay(vfloat x)
{
    const vfloat power = vmax(1.44269504F * (vfloat)((vint)x | INT32_MIN), (vfloat){0} - 40);
    const vint whole = __builtin_convertvector(power - 0.5F, vint);
    const vfloat y = 0.69314718F * (power - __builtin_convertvector(whole, vfloat));
    const vfloat series =
        1 + y * (1 + y * (1.0F / 2 + y * (1.0F / 6 + y * (1.0F / 24 + y * (1.0F / 120)))));
    return series * (vfloat)((whole + 127) << 23);
}

typedef struct {
    vfloat mean, variance;
} moments;

/* Of +-1: tanh(llr / 2), and 1 less its square. */
static inline moments soft_sign(vfloat llr)
{
    const vfloat odds = decay(llr), share = 1 / (1 + odds);
    return (moments){(vfloat)((vint)((1 - odds) * share) ^ ((vint)llr & INT32_MIN)),
                     4 * odds * share * share};
}

/* Whether bit `bit`, which is not the sign, is 1 at the levels +-(2 n + 1) steps. The bits are the
 * Gray code of n, with all but the first inverted. */
static inline bool level_bit(constellation shape, unsigned n, unsigned bit)
{
    return ((n ^ n >> 1) >> (shape.axis_bits - 1 - bit) & 1) != (bit > 1);
}

/* The log-probability of the level a is (2 a x - a^2) / noise plus half of each bit's prior, with
 * that bit's sign. Up to a constant, it is even +- odd at +-(2 n + 1) steps. */
typedef struct {
    vfloat even, odd;
} level_metric;

/* Takes in the priors of the bits in the mask `known`. */
SPECIALISED level_metric metric_of(constellation shape, unsigned n, vfloat x, vfloat weight,
                                   const vfloat *priors, unsigned known)
{
    const float step = (float)shape.step, level = (float)(2 * n + 1);
    const float mean_square = (float)((1U << 2 * shape.axis_bits) - 1) / 3;
    level_metric metric = {(mean_square - level * level) * step * step * weight,
                           level * (2 * step * weight * x)};
    if (known & 1)
        metric.odd += 0.5F * priors[0];
    UNROLL
    for (unsigned bit = 1; bit < shape.axis_bits; bit++)
        if (known >> bit & 1)
            metric.even += (level_bit(shape, n, bit) ? -0.5F : 0.5F) * priors[bit];
    return metric;
}

/* The posterior mean and variance. `priors` has an LLR for each bit, or is NULL. */
SPECIALISED moments soft_axis(constellation shape, vfloat x, vfloat weight, const vfloat *priors)
{
    const float step = (float)shape.step;
    if (shape.axis_bits == 1) {
        const vfloat llr = 4 * step * weight * x;
        const moments sign = soft_sign(priors ? llr + priors[0] : llr);
        return (moments){step * sign.mean, step * step * sign.variance};
    }
    const unsigned levels = 1U << shape.axis_bits, half = levels / 2;
    vfloat p[MOST_LEVELS], best = {0}; /* from the lowest level up */
    UNROLL
    for (unsigned n = 0; n < half; n++) {
        const level_metric metric = metric_of(shape, n, x, weight, priors, priors ? ~0U : 0);
        p[half + n] = metric.even + metric.odd;
        p[half - 1 - n] = metric.even - metric.odd;
        const vfloat larger = vmax(p[half + n], p[half - 1 - n]);
        best = n == 0 ? larger : vmax(best, larger);
    }
    /* Sums start from -0, which the compiler may drop. */
    vfloat total = -(vfloat){0}, mean = total, pairs = total;
    UNROLL
    for (unsigned n = 0; n < levels; n++) {
        p[n] = decay(p[n] - best);
        total += p[n];
        if (n >= half)
            mean += (float)(2 * n + 1 - levels) * (p[n] - p[levels - 1 - n]);
        /* The variance is the sum over pairs of levels of p p' (a - a')^2, which cannot cancel. */
        vfloat below = -(vfloat){0};
        UNROLL
        for (unsigned gap = 1; gap <= n; gap++)
            below += (float)(gap * gap) * p[n - gap];
        if (n > 0)
            pairs += p[n] * below;
    }
    const vfloat share = 1 / total;
    return (moments){step * share * mean, 4 * step * step * (pairs * share * share)};
}

#endif
