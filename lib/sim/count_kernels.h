/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Counts errors. Bits are one to a byte. */
#ifndef SIM_COUNT_KERNELS_H
#define SIM_COUNT_KERNELS_H

#include "base/base.h"
#include "base/simd.h"

typedef struct {
    /* Sets wrong[n] to 1 where an LLR decides against its bit, and to 0 elsewhere. */
    void (*compare)(const float *llrs, const uint8_t *bits, size_t count, uint8_t *wrong);
    /* How many of `count` groups of `size` flags have one set. */
    uint32_t (*groups)(const uint8_t *wrong, size_t count, size_t size);
} count_kernels;

SIMD_DECLARE(count_kernels);

#endif
