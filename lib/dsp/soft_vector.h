/* SPDX-License-Identifier: GPL-3.0-or-later */
/* For *_kernels.c files only: the mean and variance of one axis of a symbol, lane by lane. */
#ifndef DSP_SOFT_VECTOR_H
#define DSP_SOFT_VECTOR_H

#include "base/vector.h"

static const float QPSK_LEVEL = 0.70710678F; /* 1 / sqrt(2) */
static const float QAM_LEVEL = 0.31622777F;  /* 1 / sqrt(10); the outer level is three times it */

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

/* Of an axis of 16QAM whose log-probabilities are bias +- inner for the levels +-d, and
 * -bias +- outer for +-3 d. */
static inline moments soft_level(vfloat inner, vfloat outer, vfloat bias)
{
    const vfloat m1 = bias + inner, m2 = bias - inner, m3 = outer - bias, m4 = -outer - bias;
    const vfloat best = vmax(vmax(m1, m2), vmax(m3, m4));
    const vfloat p1 = decay(m1 - best), p2 = decay(m2 - best);
    const vfloat p3 = decay(m3 - best), p4 = decay(m4 - best);
    const vfloat share = 1 / (p1 + p2 + p3 + p4);
    /* The variance is the sum over pairs of levels of p p' (a - a')^2, which cannot cancel. */
    const vfloat pairs = p1 * (p2 + p3) + p2 * p4 + 4 * (p1 * p4 + p2 * p3) + 9 * p3 * p4;
    return (moments){QAM_LEVEL * share * (p1 - p2 + 3 * (p3 - p4)),
                     4 * QAM_LEVEL * QAM_LEVEL * (pairs * share * share)};
}

#endif
