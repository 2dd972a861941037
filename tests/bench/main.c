/* SPDX-License-Identifier: GPL-3.0-or-later */
/* mccdma_bench [--json] [TEXT]: times the cases whose name contains TEXT, at every SIMD level.
 * --json prints an object a line, for report.py. */
#include "bench.h"

#include "base/simd.h"
#include <mccdma/runtime.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_CASES = 256, FEWEST_ROUNDS = 3, ROUNDS = 50 };

static const double ROUND_SECONDS = 0.002;
static const double CASE_SECONDS = 0.5; /* slow cases get fewer rounds */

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

double bench_seconds(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static double cpu_seconds(void)
{
    return bench_seconds(CLOCK_PROCESS_CPUTIME_ID);
}

/* One case at one level. */
typedef struct {
    const bench_case *entry;
    void *state;
    double best; /* millions of units per CPU second, or the case's own figure */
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
    self->best = fmax(self->best, units / elapsed / 1e6);
}

static bool trial_finish(trial *self)
{
    const bool right = self->entry->check(self->state) && !isnan(self->best);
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
    const double end = cpu_seconds() + CASE_SECONDS;
    if (entry->figure)
        own.best = entry->figure(own.state);
    for (int round = 0; entry->run && round < ROUNDS; round++) {
        if (round >= FEWEST_ROUNDS && cpu_seconds() > end)
            break;
        trial_round(&own);
        if (paired)
            trial_round(&other);
    }
    *rate = own.best;
    *ratio = paired ? own.best / other.best : NAN;
    const bool reference_right = paired ? trial_finish(&other) : !reference;
    return trial_finish(&own) && reference_right;
}

/* One case at every level. NaN stands for what was not measured. */
typedef struct {
    const bench_case *entry;
    const char *missing; /* the library that the case or its reference lacks */
    double values[SIMD_LEVELS], ratios[SIMD_LEVELS];
    bool right;
} row;

static row measure_row(const bench_case *entry, int levels)
{
    const bench_case key = {.name = entry->reference};
    const bench_case *reference =
        key.name ? bsearch(&key, cases, case_count, sizeof *cases, by_name) : NULL;
    row result = {.entry = entry, .missing = entry->missing, .right = reference || !key.name};
    if (!result.right)
        (void)fprintf(stderr, "%s: no case is named '%s'\n", entry->name, key.name);
    if (reference && reference->missing) {
        result.missing = reference->missing;
        reference = NULL;
    }
    for (int level = 0; level < levels; level++) {
        double *value = &result.values[level], *ratio = &result.ratios[level];
        mccdma_set_simd(simd_names[level], NULL);
        const bool wanted = !entry->missing && (!entry->one_level || level == levels - 1);
        if (wanted && measure(entry, reference, value, ratio))
            continue;
        *value = *ratio = NAN;
        result.right &= !wanted;
    }
    return result;
}

static void print_unit(const bench_case *entry)
{
    if (!entry->missing)
        printf(entry->figure ? "%s" : "M%s/s", entry->unit);
}

static void print_columns(const char *name, int width, const double *values, int levels)
{
    printf("%-*s", width, name);
    for (int level = 0; level < levels; level++)
        if (isnan(values[level]))
            printf(" %9s", "");
        else
            printf(" %9.*f", values[level] < 10 ? 3 : 1, values[level]);
    printf("  ");
}

static void print_text(const row *result, int width, int levels)
{
    const bench_case *entry = result->entry;
    print_columns(entry->name, width, result->values, levels);
    print_unit(entry);
    if (entry->reference) {
        printf("\n");
        print_columns("  ratio", width, result->ratios, levels);
        printf("of %s", entry->reference);
    }
    if (entry->target > 0)
        printf(" (target %g)", entry->target);
    if (result->missing)
        printf(" (%s is not installed)", result->missing);
    printf("%s\n", result->right ? "" : " FAILED");
}

static void print_by_level(const char *key, const double *values, int levels)
{
    const char *separator = "";
    printf(", \"%s\": {", key);
    for (int level = 0; level < levels; level++)
        if (!isnan(values[level])) {
            printf("%s\"%s\": %.5g", separator, simd_names[level], values[level]);
            separator = ", ";
        }
    printf("}");
}

/* The texts are literals of this folder, and none needs escaping. */
static void print_json(const row *result, int levels)
{
    const bench_case *entry = result->entry;
    printf("{\"name\": \"%s\", \"unit\": \"", entry->name);
    print_unit(entry);
    printf("\", \"reference\": \"%s\", \"target\": %g, \"missing\": \"%s\", \"right\": %s",
           entry->reference ? entry->reference : "", entry->target,
           result->missing ? result->missing : "", result->right ? "true" : "false");
    print_by_level("values", result->values, levels);
    print_by_level("ratios", result->ratios, levels);
    printf("}\n");
}

static void print_heading(int width, int levels)
{
    printf("Per CPU second on one core, best of up to %d runs.\n\n%-*s", ROUNDS, width, "");
    for (int level = 0; level < levels; level++)
        printf(" %9s", simd_names[level]);
    printf("\n");
}

int main(int count, char **arguments)
{
    const bool json = count > 1 && strcmp(arguments[1], "--json") == 0;
    const char *filter = count > 1 + json ? arguments[1 + json] : "";
    qsort(cases, case_count, sizeof *cases, by_name);
    size_t width = 0;
    for (size_t i = 0; i < case_count; i++)
        if (strstr(cases[i].name, filter))
            width = max_size(width, max_size(strlen(cases[i].name), strlen("  ratio")));
    if (count > 2 + json || (width == 0 && !json)) {
        (void)fprintf(stderr, "usage: mccdma_bench [--json] [TEXT], with TEXT a part of one of:\n");
        for (size_t i = 0; i < case_count; i++)
            (void)fprintf(stderr, "  %s\n", cases[i].name);
        return 2;
    }

    const int levels = (int)simd_current() + 1;
    if (!json)
        print_heading((int)width, levels);
    bool all_right = true;
    for (size_t i = 0; i < case_count; i++) {
        if (!strstr(cases[i].name, filter))
            continue;
        const row result = measure_row(&cases[i], levels);
        if (json)
            print_json(&result, levels);
        else
            print_text(&result, (int)width, levels);
        (void)fflush(stdout);
        all_right &= result.right;
    }
    return all_right ? 0 : 1;
}
