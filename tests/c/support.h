/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the C tests share: cmocka, seeded random data and a loop over SIMD levels. */
#ifndef TESTS_SUPPORT_H
#define TESTS_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
/* cmocka's fail() would hide the library's; fail_msg() needs a replacement. */
#undef fail
#undef fail_msg
#define fail_msg(format, ...) (print_error(format "\n", __VA_ARGS__), _fail(__FILE__, __LINE__))

#include "base/base.h"
#include "base/simd.h"
#include "base/splitmix.h"
#include <mccdma/runtime.h>

/* Runs the next statement at every level that this CPU has, and leaves the best one chosen. */
#define FOR_EACH_SIMD_LEVEL                                                                        \
    for (int level_ = 0; level_ < SIMD_LEVELS && mccdma_set_simd(simd_names[level_], NULL);        \
         level_++)

typedef struct {
    uint64_t seed;
    uint64_t index;
} test_random;

static inline uint64_t draw_word(test_random *random)
{
    return random_word(random->seed, random->index++);
}

/* Uniform in (0, 1). */
static inline double draw_uniform(test_random *random)
{
    return ((double)(draw_word(random) >> 11) + 0.5) * 0x1p-53;
}

/* Circular Gaussian of variance 1. */
static inline mccdma_complex draw_gaussian(test_random *random)
{
    const float radius = (float)sqrt(-log(draw_uniform(random)));
    return radius * phasor(2 * PI * draw_uniform(random));
}

#endif
