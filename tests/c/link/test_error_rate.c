/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "check.h"

#include <mccdma/error_rate.h>

static void payload_is_the_same_in_every_form_and_piece(void **state)
{
    (void)state;
    enum { BYTES = 400, BITS = 8 * BYTES };
    uint8_t packet[BYTES], bits[BITS];
    float llrs[BITS];
    mccdma_test_packet(7, 0, BYTES, packet);
    assert_memory_equal(packet, "\xb8\xb4\xc2\x97\x7e\xab\xce\x45\xa6\x53\x05\xfd", 12);
    mccdma_test_bits(7, 0, 0, 77, bits);
    mccdma_test_bits(7, 0, 77, BITS - 77, bits + 77);
    for (size_t i = 0; i < BITS; i++) {
        assert_int_equal(bits[i], packet[i / 8] >> (7 - i % 8) & 1);
        if (i % 100 == 99) {
            bits[i] ^= 1;
            packet[i / 8] ^= 128 >> i % 8;
        }
        llrs[i] = bits[i] ? -2.0F : 2.0F;
    }
    assert_int_equal(mccdma_test_packet_errors(7, 0, packet, BYTES), 32);
    assert_int_equal(mccdma_test_bit_errors(7, 0, bits + 101, 101, BITS - 101), 31);
    assert_int_equal(mccdma_test_llr_errors(7, 0, llrs + 101, 101, BITS - 101), 31);
    assert_in_range(mccdma_test_packet_errors(8, 0, packet, BYTES), 1500, 1700);
    assert_in_range(mccdma_test_packet_errors(7, 1, packet, BYTES), 1500, 1700);
}

static void every_burst_of_a_long_lossy_run_is_accounted_for(void **state)
{
    (void)state;
    enum { SENT = 200000 };
    test_random random = {1, 0};
    mccdma_error_counter *counter = mccdma_error_counter_create(SENT, NULL);
    uint64_t arrived = 0, repeated = 0;
    for (unsigned n = 300; n < SENT - 50; n++) {
        if (draw_uniform(&random) < 0.3 || (n > 65000 && n < 66000))
            continue;
        assert_true(mccdma_error_counter_add(counter, (uint16_t)n, 100, 0, true));
        arrived++;
        if (draw_uniform(&random) < 0.1) {
            assert_false(mccdma_error_counter_add(counter, (uint16_t)n, 100, 50, true));
            repeated++;
        }
    }
    const mccdma_error_counts *counts = mccdma_error_counter_read(counter, true);
    assert_int_equal(counts->missed, SENT - arrived);
    assert_int_equal(counts->duplicates, repeated);
    assert_int_equal(counts->restarts + counts->bit_errors, 0);

    mccdma_error_counter_reset(counter);
    assert_true(isnan(mccdma_error_counter_read(counter, false)->per.rate));
    mccdma_error_counter_add(counter, (uint16_t)(SENT - 10), 100, 1, true);
    assert_int_equal(mccdma_error_counter_read(counter, false)->missed, 0);
    assert_int_equal(mccdma_error_counter_read(counter, true)->missed, 9);
    mccdma_error_counter_destroy(counter);
    assert_refused(mccdma_error_counter_create(UINT64_MAX, &error), "bursts sent");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(payload_is_the_same_in_every_form_and_piece),
        cmocka_unit_test(every_burst_of_a_long_lossy_run_is_accounted_for),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
