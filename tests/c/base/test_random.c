/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "support.h"

#include "base/random.h"
#include <string.h>

enum { RUN = 4096 };

/* Fails unless `hits` is within 4.5 standard deviations of its binomial mean. */
static void expect_hits(double hits, double trials, double chance)
{
    if (fabs(hits - trials * chance) > 4.5 * sqrt(trials * chance * (1 - chance)))
        fail_msg("%g hits, expected %g", hits, trials * chance);
}

static void gaussians_follow_the_q_function(void **state)
{
    (void)state;
    enum { RUNS = 8192, STEPS = 11 };
    double beyond[STEPS] = {0}; /* 0, 0.5 ... 5 sigma */
    double sectors[12] = {0};
    for (size_t run = 0; run < RUNS; run++) {
        mccdma_complex z[RUN];
        random_stream stream = random_open(1, run, 0);
        random_gaussians(&stream, z, RUN, sqrtf(2));
        for (size_t n = 0; n < RUN; n++) {
            beyond[min_size(STEPS - 1, (size_t)(int)(2 * fabsf(crealf(z[n]))))]++;
            beyond[min_size(STEPS - 1, (size_t)(int)(2 * fabsf(cimagf(z[n]))))]++;
        }
        for (size_t n = 0; n < 16; n++)
            sectors[(size_t)((carg(z[n]) / PI + 3) * 6) % 12]++;
    }
    for (size_t step = STEPS - 1; step > 0; step--) {
        expect_hits(beyond[step], 2.0 * RUNS * RUN, erfc((double)step / 2 / sqrt(2)));
        beyond[step - 1] += beyond[step];
    }
    for (size_t i = 0; i < COUNT_OF(sectors); i++)
        expect_hits(sectors[i], 16.0 * RUNS, 1.0 / 12);
}

static void neighbours_are_uncorrelated(void **state)
{
    (void)state;
    enum { COUNT = 1 << 16 };
    static mccdma_complex z[4][COUNT + 32];
    for (unsigned i = 0; i < 4; i++) {
        random_stream stream = random_open(i == 1, i == 2, i == 3);
        random_gaussians(&stream, z[i], COUNT + 32, 1);
    }
    for (size_t i = 0; i < 4; i++) {
        for (size_t lag = i == 0; lag < 32; lag++) {
            double _Complex sum = 0;
            for (size_t n = 0; n < COUNT; n++)
                sum += z[i][n + lag] * conjf(z[0][n]);
            assert_true(cabs(sum) < 3.7 * sqrt(COUNT));
        }
    }
}

static void same_bits_for_any_cut_and_level(void **state)
{
    (void)state;
    const random_stream start = {7, UINT32_MAX - 1000}; /* the counter carries part-way */
    mccdma_complex whole[RUN];
    random_stream stream = start;
    random_gaussians(&stream, whole, RUN, 0.3F);
    FOR_EACH_SIMD_LEVEL
    {
        mccdma_complex cut[RUN];
        stream = start;
        for (size_t n = 0, piece = 0; n < RUN; n += piece) {
            piece = min_size(RUN - n, piece + 1);
            random_gaussians(&stream, cut + n, piece, 0.3F);
        }
        assert_memory_equal(whole, cut, sizeof whole);
    }
}

static void bits_are_fair(void **state)
{
    (void)state;
    enum { COUNT = 101, RUNS = 4000 };
    double ones[COUNT] = {0};
    double changes = 0;
    random_stream stream = random_open(2, 0, 0);
    for (size_t run = 0; run < RUNS; run++) {
        uint8_t bits[COUNT + 1] = {[COUNT] = 9};
        random_bits(&stream, bits, COUNT);
        assert_int_equal(bits[COUNT], 9);
        for (size_t n = 0; n < COUNT; n++) {
            ones[n] += bits[n];
            changes += n > 0 && bits[n] != bits[n - 1];
        }
    }
    for (size_t n = 0; n < COUNT; n++)
        expect_hits(ones[n], RUNS, 0.5);
    expect_hits(changes, RUNS * (COUNT - 1), 0.5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gaussians_follow_the_q_function),
        cmocka_unit_test(neighbours_are_uncorrelated),
        cmocka_unit_test(same_bits_for_any_cut_and_level),
        cmocka_unit_test(bits_are_fair),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
