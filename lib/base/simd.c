/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/simd.h"

#include "base/base.h"
#include <mccdma/runtime.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

const char *const simd_names[SIMD_LEVELS] = {"plain", "avx2", "avx512"};

static atomic_int chosen = SIMD_LEVELS;

static simd_level best_level(void)
{
#ifdef __x86_64__
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma"))
        return SIMD_PLAIN;
    const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
    return wide ? SIMD_AVX512 : SIMD_AVX2;
#else
    return SIMD_PLAIN;
#endif
}

bool mccdma_set_simd(const char *level, mccdma_error *error)
{
    for (int i = 0; i < SIMD_LEVELS; i++) {
        if (strcmp(level, simd_names[i]) != 0)
            continue;
        if (i > (int)best_level())
            return fail(error, "this CPU lacks %s; its best SIMD level is %s", level,
                        simd_names[best_level()]);
        chosen = i;
        return true;
    }
    return fail(error, "the SIMD level must be plain, avx2 or avx512, not '%s'", level);
}

simd_level simd_current(void)
{
    if (chosen == SIMD_LEVELS) {
        const char *wanted = getenv("MCCDMA_SIMD");
        if (!wanted || !mccdma_set_simd(wanted, NULL))
            chosen = best_level();
    }
    return (simd_level)chosen;
}

const char *mccdma_simd(void)
{
    return simd_names[simd_current()];
}
