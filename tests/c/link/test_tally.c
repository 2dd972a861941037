/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "check.h"

#include <mccdma/tally.h>

static bool add(mccdma_test_tally *tally, unsigned sequence, mccdma_burst_outcome outcome,
                float snr_db, size_t wrong)
{
    const mccdma_packet packet = {.sequence = sequence, .snr_db = snr_db};
    const mccdma_burst_errors errors = {.raw_bits = 200,
                                        .raw_errors = 10,
                                        .bits = 100,
                                        .errors = wrong,
                                        .streams = 2,
                                        .stream_errors = {3, 7}};
    const bool decoded = outcome == MCCDMA_BURST_OK || outcome == MCCDMA_BURST_CRC;
    return mccdma_test_tally_add(tally,
                                 &(mccdma_report){.outcome = outcome,
                                                  .packet = &packet,
                                                  .has_header = outcome != MCCDMA_BURST_HEADER,
                                                  .errors = decoded ? &errors : NULL});
}

static void a_range_across_the_wrap_accounts_for_each_of_its_bursts(void **state)
{
    (void)state;
    mccdma_settings *settings = mccdma_settings_create("fde", NULL);
    mccdma_test_tally *tally = mccdma_test_tally_create(settings, 65534, 10, NULL);
    assert_false(add(tally, 65533, MCCDMA_BURST_OK, 3, 0));
    assert_true(add(tally, 65535, MCCDMA_BURST_OK, 3.4F, 0));
    assert_false(add(tally, 65535, MCCDMA_BURST_OK, 3, 0));
    assert_true(add(tally, 0, MCCDMA_BURST_CRC, 2.6F, 8));
    assert_false(add(tally, 1, MCCDMA_BURST_OK, 3, 50));
    assert_false(add(tally, 2, MCCDMA_BURST_HEADER, 3, 0));
    assert_true(add(tally, 3, MCCDMA_BURST_CUT, 200, 0));
    assert_false(add(tally, 8, MCCDMA_BURST_OK, 3, 0));

    const mccdma_test_tally_row *row = mccdma_test_tally_read(tally, MCCDMA_TALLY_TOTAL, 0, false);
    assert_true(row->bursts == 3 && row->failed == 2 && row->missed == 3 && row->awaited == 4);
    assert_true(row->outside == 2 && row->foreign == 1 && row->duplicates == 1);
    assert_near(row->raw_ber.rate, 0.05, 1e-12);
    assert_near(row->ber.rate, 0.04, 1e-12);
    assert_near(mccdma_test_tally_read(tally, MCCDMA_TALLY_USER, 0, true)->per.rate, 0.9, 1e-12);
    assert_near(mccdma_test_tally_read(tally, MCCDMA_TALLY_STREAM, 1, true)->raw_ber.rate, 0.07,
                1e-12);
    row = mccdma_test_tally_read(tally, MCCDMA_TALLY_SNR, 0, true);
    assert_true(row->key == 3 && row->bursts == 2 && row->per.rate == 0.5);
    assert_int_equal(mccdma_test_tally_read(tally, MCCDMA_TALLY_SNR, 1, true)->key, 80);
    assert_null(mccdma_test_tally_read(tally, MCCDMA_TALLY_SNR, 2, true));
    mccdma_test_tally_destroy(tally);
    assert_refused(mccdma_test_tally_create(settings, 0, UINT64_MAX, &error), "bursts sent");
    mccdma_settings_destroy(settings);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_range_across_the_wrap_accounts_for_each_of_its_bursts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
