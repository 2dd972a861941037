/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "check.h"

#include <mccdma/spreader.h>

enum { LONGEST = 37, PERIODS = 5, MOST = LONGEST * PERIODS };

static mccdma_complex matrix[LONGEST * LONGEST], symbols[MOST], chips[MOST], back[MOST], cut[MOST];

static void the_decorrelator_undoes_spreading_in_any_chunks(void **state)
{
    (void)state;
    test_random random = {1, 0};
    for (unsigned length = 1; length <= LONGEST; length += 3) {
        const size_t codes = 1 + length * 2 / 3;
        const mccdma_spreader_matrix_config config = {
            length, (unsigned)codes, matrix, NULL, length % 2, MCCDMA_DESPREAD_DECORRELATOR};
        fill_gaussian(&random, matrix, codes * length);
        fill_gaussian(&random, symbols, codes * PERIODS);
        mccdma_spreader *spreader = mccdma_spreader_create_matrix(&config, NULL);
        assert_non_null(spreader);
        mccdma_spread(spreader, symbols, 7, PERIODS, chips);
        mccdma_despread(spreader, chips, 7, PERIODS, back);
        for (size_t i = 0; i < codes * PERIODS; i++)
            assert_near(back[i], symbols[i], 1e-4);
        for (size_t p = 0; p < PERIODS; p++)
            mccdma_spread(spreader, symbols + p * codes, 7 + p, 1, cut + p * length);
        assert_memory_equal(cut, chips, sizeof *cut * length * PERIODS);
        for (size_t p = 0; p < PERIODS; p++)
            mccdma_despread(spreader, chips + p * length, 7 + p, 1, cut + p * codes);
        assert_memory_equal(cut, back, sizeof *cut * codes * PERIODS);
        assert_refused(mccdma_spreader_set_codes(spreader, config.codes + 1, NULL, &error),
                       "the matrix's");
        mccdma_spreader_destroy(spreader);
    }
}

static void bad_configs_are_refused(void **state)
{
    (void)state;
    const mccdma_complex twice[] = {1, 2, 2, 4};
    mccdma_spreader_matrix_config config = {2, 2, NULL, NULL, 0, MCCDMA_DESPREAD_DECORRELATOR};
    assert_refused(mccdma_spreader_create_matrix(&config, &error), "NULL");
    config.matrix = twice;
    assert_refused(mccdma_spreader_create_matrix(&config, &error), "code 1 is a combination");
    config.codes = MCCDMA_MAX_MATRIX_CODES;
    config.spreading_factor = MCCDMA_MAX_MATRIX_LENGTH;
    assert_refused(mccdma_spreader_create_matrix(&config, &error), "all codes");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_decorrelator_undoes_spreading_in_any_chunks),
        cmocka_unit_test(bad_configs_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
