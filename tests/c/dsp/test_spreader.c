/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "check.h"

#include "dsp/spreading.h"
#include <mccdma/codes.h>
#include <mccdma/spreader.h>

enum { MOST = 2048, FIRST = 5, GUARD = 99 };

static mccdma_complex symbols[MOST], chips[MOST + 1], back[MOST + 1], pieces[MOST + 1];

static void check_against_sums(const mccdma_spreader_config *config, size_t periods)
{
    const size_t factor = config->spreading_factor, codes = config->codes;
    double total = 0, amplitudes[LONGEST_WALSH];
    for (size_t k = 0; k < codes; k++)
        total += config->powers ? config->powers[k] : 1;
    for (size_t k = 0; k < codes; k++)
        amplitudes[k] = sqrt((config->powers ? config->powers[k] : 1) / total);
    mccdma_scrambling_code(config->scrambling, FIRST * factor, periods * factor, pieces);
    for (size_t n = 0; n < periods * factor; n++) {
        const mccdma_complex *period = symbols + n / factor * codes;
        double complex sum = 0;
        for (size_t k = 0; k < codes; k++)
            sum += (1 - 2 * __builtin_parity(k & n)) * amplitudes[k] * period[k];
        assert_near(chips[n], sum * pieces[n], 1e-5);
    }
}

static void check_config(const mccdma_spreader_config *config, test_random *random)
{
    const size_t factor = config->spreading_factor, codes = config->codes;
    const size_t periods = 2 + 301 / factor;
    mccdma_spreader *spreader = mccdma_spreader_create(config, NULL);
    assert_non_null(spreader);
    fill_gaussian(random, symbols, periods * codes);
    chips[periods * factor] = back[periods * codes] = GUARD;

    mccdma_spread(spreader, symbols, FIRST, periods, chips);
    check_against_sums(config, periods);
    mccdma_despread(spreader, chips, FIRST, periods, back);
    for (size_t i = 0; i < periods * codes; i++)
        assert_near(back[i], symbols[i], 1e-5);
    assert_true(chips[periods * factor] == GUARD && back[periods * codes] == GUARD);

    /* One period at a time, into a buffer that is aligned differently. */
    for (size_t p = 0; p < periods; p++)
        mccdma_spread(spreader, symbols + p * codes, FIRST + p, 1, pieces + 1 + p * factor);
    assert_memory_equal(pieces + 1, chips, periods * factor * sizeof *chips);
    for (size_t p = 0; p < periods; p++)
        mccdma_despread(spreader, chips + p * factor, FIRST + p, 1, pieces + 1 + p * codes);
    assert_memory_equal(pieces + 1, back, periods * codes * sizeof *back);
    mccdma_spreader_destroy(spreader);
}

static void spreading_matches_direct_sums_in_any_chunks(void **state)
{
    (void)state;
    test_random random = {1, 0};
    float powers[LONGEST_WALSH];
    for (size_t k = 0; k < COUNT_OF(powers); k++)
        powers[k] = (float)(0.2 + 4 * draw_uniform(&random));
    FOR_EACH_SIMD_LEVEL
    for (unsigned factor = 1; factor <= LONGEST_WALSH; factor *= 2) {
        const mccdma_spreader_config configs[] = {{factor, factor, NULL, 1},
                                                  {factor, factor, NULL, 0},
                                                  {factor, factor, powers, 2},
                                                  {factor, 1, NULL, 3},
                                                  {factor, factor / 3 + 1, powers, 0}};
        for (size_t i = 0; i < COUNT_OF(configs); i++)
            check_config(&configs[i], &random);
    }
}

static void descrambling_undoes_scrambling_from_any_chip(void **state)
{
    (void)state;
    test_random random = {2, 0};
    fill_gaussian(&random, symbols, 128);
    FOR_EACH_SIMD_LEVEL
    for (uint64_t first = 0; first < 40; first++) {
        const spreading_kernels *kernels = SIMD_PICK(spreading_kernels);
        kernels->scramble(chips, symbols, (scrambler){7, 2, first}, 128);
        kernels->descramble_walsh(back, chips, (scrambler){7, 0.5F, first}, 1, 77);
        kernels->descramble_walsh(chips, chips, (scrambler){7, 0.5F / 64, first}, 64, 2);
        kernels->walsh(chips, chips, 64, 2);
        for (size_t n = 0; n < 77; n++) {
            assert_near(back[n], symbols[n], 1e-6);
            assert_near(chips[n], symbols[n], 1e-5);
        }
    }
}

static void codes_change_only_when_valid(void **state)
{
    (void)state;
    mccdma_spreader_config config = {48, 1, NULL, 1};
    assert_refused(mccdma_spreader_create(&config, &error), "power of two from 1 to 1024, not 48");
    config = (mccdma_spreader_config){8, 9, NULL, 1};
    assert_refused(mccdma_spreader_create(&config, &error), "(8), not 9");
    config.codes = 8;
    mccdma_spreader *spreader = mccdma_spreader_create(&config, NULL);
    config.codes = 3;
    assert_true(mccdma_spreader_set_codes(spreader, config.codes, NULL, NULL));
    assert_refused(mccdma_spreader_set_codes(spreader, 0, NULL, &error), "not 0");
    static const float bad[][2] = {{1, 0}, {1, -1}, {1, NAN}, {1, INFINITY}, {1e30F, 1e-30F}};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_refused(mccdma_spreader_set_codes(spreader, 2, bad[i], &error), "code 1");

    fill_gaussian(&(test_random){3, 0}, symbols, 6);
    mccdma_spread(spreader, symbols, FIRST, 2, chips);
    check_against_sums(&config, 2);
    mccdma_spreader_destroy(spreader);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(spreading_matches_direct_sums_in_any_chunks),
        cmocka_unit_test(descrambling_undoes_scrambling_from_any_chip),
        cmocka_unit_test(codes_change_only_when_valid),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
