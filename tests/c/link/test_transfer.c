/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "support.h"
#include <mccdma/transfer.h>
#include <mccdma/transmitter.h>
#include <string.h>

static mccdma_transfer planned(uint64_t file_bytes, unsigned packet_bytes)
{
    mccdma_transfer transfer;
    assert_true(mccdma_transfer_plan(&transfer, file_bytes, 0x01020304, packet_bytes, NULL));
    return transfer;
}

static void header_has_the_documented_bytes(void **state)
{
    (void)state;
    const uint8_t expected[] = {0xF1, 1, 2, 3, 4, 0xC0, 0x84, 0x3D, 0xE8, 0x07, 0xAC, 0x02};
    const mccdma_transfer transfer = planned(1000000, 1000);
    uint8_t packet[MCCDMA_MAX_PAYLOAD];
    assert_int_equal(mccdma_transfer_pack(&transfer, 300, packet), sizeof expected);
    assert_memory_equal(packet, expected, sizeof expected);
    assert_int_equal(mccdma_transfer_pack(&transfer, 1000, packet), 0);
}

static void data_is_trimmed_only_to_fit(void **state)
{
    (void)state;
    assert_int_equal(planned(100000, 8192).packet_bytes, 8192 - 11);
    assert_int_equal(planned(100000, 8181).packet_bytes, 8181);
    assert_int_equal(planned(100, 8192).packet_bytes, 8192);
}

static void sizes_past_the_limits_are_refused(void **state)
{
    (void)state;
    mccdma_transfer transfer;
    mccdma_error error;
    assert_false(mccdma_transfer_plan(&transfer, MCCDMA_MAX_FILE_BYTES + 1, 0, 1000, &error));
    assert_non_null(strstr(error.message, "64 GiB"));
    assert_false(mccdma_transfer_plan(&transfer, 1, 0, 0, NULL));
    assert_false(mccdma_transfer_plan(&transfer, 1, 0, 8193, NULL));
}

static void packets_parse_at_their_own_length_only(void **state)
{
    (void)state;
    test_random random = {1, 0};
    static uint8_t packet[MCCDMA_MAX_PAYLOAD + 1];
    for (int trial = 0; trial < 20000; trial++) {
        const uint64_t file_bytes =
            draw_word(&random) % ((MCCDMA_MAX_FILE_BYTES >> trial % 38) + 1);
        const unsigned asked = trial % 3 ? 1 + draw_word(&random) % 8192 : 8192u >> trial % 14;
        const mccdma_transfer transfer = planned(file_bytes, asked);
        const uint64_t last = mccdma_transfer_packets(&transfer) - 1;
        assert_int_equal(last * transfer.packet_bytes + mccdma_transfer_length(&transfer, last),
                         file_bytes);

        const uint64_t index = trial % 5 ? draw_word(&random) % (last + 1) : last;
        const size_t header = mccdma_transfer_pack(&transfer, index, packet);
        const size_t length = header + mccdma_transfer_length(&transfer, index);
        assert_in_range(length, 8, MCCDMA_MAX_PAYLOAD);
        mccdma_transfer_piece piece;
        assert_false(mccdma_transfer_parse(packet, length + 1, &piece, NULL));
        assert_false(mccdma_transfer_parse(packet, draw_word(&random) % length, &piece, NULL));
        assert_true(mccdma_transfer_parse(packet, length, &piece, NULL));
        assert_int_equal(piece.transfer.file_bytes, file_bytes);
        assert_int_equal(piece.transfer.file_crc, transfer.file_crc);
        assert_int_equal(piece.transfer.packet_bytes, transfer.packet_bytes);
        assert_int_equal(piece.index, index);
        assert_ptr_equal(piece.data, packet + header);
    }
}

static void malformed_headers_are_refused(void **state)
{
    (void)state;
    const struct {
        uint8_t bytes[16];
        size_t length;
        const char *cause;
    } cases[] = {
        {{0xF2, 0, 0, 0, 0, 1, 1, 0, 7}, 9, "format 1"},
        {{0xF1, 0, 0, 0, 0, 0x81, 0, 1, 0, 7}, 10, "malformed"},
        {{0xF1, 0, 0, 0, 0, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 1, 1, 0, 7}, 15, "malformed"},
        {{0xF1, 0, 0, 0, 0, 0x81, 0x80, 0x80, 0x80, 0x80, 2, 1, 0, 7}, 14, "64 GiB"},
        {{0xF1, 0, 0, 0, 0, 1, 0, 0, 7}, 9, "packet_bytes"},
        {{0xF1, 0, 0, 0, 0, 0x81, 0x40, 0x80, 0x40, 1, 7}, 11, "no room"},
        {{0xF1, 0, 0, 0, 0, 1, 1, 1}, 8, "past the end"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        mccdma_transfer_piece piece;
        mccdma_error error;
        assert_false(mccdma_transfer_parse(cases[i].bytes, cases[i].length, &piece, &error));
        assert_non_null(strstr(error.message, cases[i].cause));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(header_has_the_documented_bytes),
        cmocka_unit_test(data_is_trimmed_only_to_fit),
        cmocka_unit_test(sizes_past_the_limits_are_refused),
        cmocka_unit_test(packets_parse_at_their_own_length_only),
        cmocka_unit_test(malformed_headers_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
