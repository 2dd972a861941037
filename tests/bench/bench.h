/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The benchmark harness. Any file in this folder adds a row to the table with
 *
 *   BENCH(.name = "crc", .unit = "byte", .create = create, .run = run, .check = check,
 *         .destroy = destroy)
 */
#ifndef TESTS_BENCH_H
#define TESTS_BENCH_H

#include "base/base.h"
#include <time.h>

typedef struct {
    const char *name;      /* rows are sorted by it */
    const char *unit;      /* what `run` counts, in the singular */
    const char *reference; /* a case to take turns with and to give the ratio to, or NULL */
    double target;         /* the ratio to it that we aim for, or 0 */
    const char *missing;   /* a peer's library that was not found: the row says only that */
    bool one_level;        /* our SIMD level makes no difference to it */
    int variant;           /* for `create`, so that cases can share functions */

    /* Called once for each SIMD level, with that level chosen. NULL on failure. */
    void *(*create)(int variant, mccdma_error *error);
    /* Does some work, the same on every call, and returns how many units that was. */
    size_t (*run)(void *state);
    /* In place of `run`: measures something other than a rate, in `unit`. */
    double (*figure)(void *state);
    /* Whether the last run gave the right output. */
    bool (*check)(void *state);
    void (*destroy)(void *state);
} bench_case;

void bench_register(const bench_case *entry);
double bench_seconds(clockid_t clock);

#define BENCH_JOIN(a, b) a##b
#define BENCH_NAME(line) BENCH_JOIN(register_case_, line)
#define BENCH(...)                                                                                 \
    __attribute__((constructor)) static void BENCH_NAME(__COUNTER__)(void)                         \
    {                                                                                              \
        static const bench_case entry = {__VA_ARGS__};                                             \
        bench_register(&entry);                                                                    \
    }

#endif
