/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/mdmc/ml.h"

void mdmc_ml_decode(const float *x, unsigned length, float variance, float *llrs)
{
    SIMD_PICK(mdmc_ml_kernels)->decode(x, length, variance, llrs);
}
