/* SPDX-License-Identifier: GPL-3.0-or-later */
/* mccdma_bench [TEXT]: times the cases whose name contains TEXT, at every SIMD level. */
#include "bench.h"

#include "dsp/simd.h"
#include <mccdma/runtime.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { MOST_CASES = 256, ROUNDS = 50 };

static const double ROUND_SECONDS = 0.002;

static bench_case cases[MOST_CASES];
static size_t case_count;

void bench_register(const bench_case *entry)
{
    if (case_count == MOST_CASES) {
        (void)fprintf(stderr, "mccdma_bench holds at most %d cases\n", MOST_CASES);
        exit(2);
    }
    cases[case_count++] = *entry;
}

static int by_name(const void *a, const void *b)
{
    return strcmp(((const bench_case *)a)->name, ((const bench_case *)b)->name);
}

static double cpu_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* One case at one level. */
typedef struct {
    const bench_case *entry;
    void *state;
    double best; /* units per CPU second */
} trial;

static bool trial_start(trial *self, const bench_case *entry)
{
    mccdma_error error = {"it could not be set up"};
    *self = (trial){entry, entry->create(entry->variant, &error), 0};
    if (!self->state)
        (void)fprintf(stderr, "%s (%s): %s\n", entry->name, mccdma_simd(), error.message);
    return self->state != NULL;
}

/* Reading the clock is a system call, so it is read after ever longer runs. */
static void trial_round(trial *self)
{
    const double start = cpu_seconds();
    double units = 0, elapsed = 0;
    for (size_t calls = 1; elapsed < ROUND_SECONDS; calls += calls / 2 + 1) {
        for (size_t i = 0; i < calls; i++)
            units += (double)self->entry->run(self->state);
        elapsed = cpu_seconds() - start;
    }
    self->best = fmax(self->best, units / elapsed);
}

static bool trial_finish(trial *self)
{
    const bool right = self->entry->check(self->state);
    if (!right)
        (void)fprintf(stderr, "%s (%s): wrong output\n", self->entry->name, mccdma_simd());
    self->entry->destroy(self->state);
    return right;
}

/* A case and its reference take turns, so that both meet the same load on the machine. */
static bool measure(const bench_case *entry, const bench_case *reference, double *rate,
                    double *ratio)
{
    trial own, other;
    if (!trial_start(&own, entry))
        return false;
    const bool paired = reference && trial_start(&other, reference);
    for (int round = 0; round < ROUNDS; round++) {
        trial_round(&own);
        if (paired)
            trial_round(&other);
    }
    *rate = own.best;
    *ratio = paired ? own.best / other.best : 0;
    const bool reference_right = paired ? trial_finish(&other) : !reference;
    return trial_finish(&own) && reference_right;
}

static bool print_row(const bench_case *entry, int width, int levels)
{
    const bench_case key = {.name = entry->reference};
    const bench_case *reference =
        key.name ? bsearch(&key, cases, case_count, sizeof *cases, by_name) : NULL;
    if (key.name && !reference) {
        (void)fprintf(stderr, "%s: no case is named '%s'\n", entry->name, key.name);
        return false;
    }
    bool all_right = true;
    double ratios[SIMD_LEVELS] = {0};
    printf("%-*s", width, entry->name);
    for (int level = 0; level < levels; level++) {
        double rate = 0;
        mccdma_set_simd(simd_names[level], NULL);
        if (entry->one_level && level < levels - 1) {
            printf(" %9s", "");
        } else if (measure(entry, reference, &rate, &ratios[level])) {
            printf(" %9.*f", rate < 1e7 ? 3 : 1, rate / 1e6);
        } else {
            printf(" %9s", "FAILED");
            all_right = false;
        }
    }
    printf("  M%s/s\n", entry->unit);
    if (reference && all_right) {
        printf("%-*s", width, "  ratio");
        for (int level = 0; level < levels; level++)
            printf(ratios[level] > 0 ? " %9.2f" : "          ", ratios[level]);
        printf("  of %s\n", reference->name);
    }
    (void)fflush(stdout);
    return all_right;
}

int main(int count, char **arguments)
{
    const char *filter = count > 1 ? arguments[1] : "";
    qsort(cases, case_count, sizeof *cases, by_name);
    size_t width = 0;
    for (size_t i = 0; i < case_count; i++)
        if (strstr(cases[i].name, filter))
            width = max_size(width, max_size(strlen(cases[i].name), strlen("  ratio")));
    if (count > 2 || width == 0) {
        (void)fprintf(stderr, "usage: mccdma_bench [TEXT], with TEXT a part of one of these:\n");
        for (size_t i = 0; i < case_count; i++)
            (void)fprintf(stderr, "  %s\n", cases[i].name);
        return 2;
    }

    const int levels = (int)simd_current() + 1;
    printf("Per CPU second on one core, best of %d runs.\n\n%-*s", ROUNDS, (int)width, "");
    for (int level = 0; level < levels; level++)
        printf(" %9s", simd_names[level]);
    printf("\n");
    bool all_right = true;
    for (size_t i = 0; i < case_count; i++)
        if (strstr(cases[i].name, filter))
            all_right &= print_row(&cases[i], (int)width, levels);
    return all_right ? 0 : 1;
}
