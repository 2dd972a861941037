/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sim/count_kernels.h"

#include "base/vector.h"

static void compare(const float *restrict llrs, const uint8_t *restrict bits, size_t count,
                    uint8_t *restrict wrong)
{
    for (size_t n = 0; n < count; n++)
        wrong[n] = (llrs[n] < 0) ^ bits[n];
}

static inline uint32_t groups_of(const uint8_t *wrong, size_t count, size_t size)
{
    uint32_t sum = 0;
    for (size_t n = 0; n < count; n++) {
        uint8_t any = 0;
        for (size_t k = 0; k < size; k++)
            any |= wrong[n * size + k];
        sum += any;
    }
    return sum;
}

/* A constant size lets the compiler use vectors. */
static uint32_t groups(const uint8_t *wrong, size_t count, size_t size)
{
    return size == 1   ? groups_of(wrong, count, 1)
           : size == 2 ? groups_of(wrong, count, 2)
           : size == 4 ? groups_of(wrong, count, 4)
                       : groups_of(wrong, count, size);
}

KERNEL_TABLE(count_kernels) = {compare, groups};
