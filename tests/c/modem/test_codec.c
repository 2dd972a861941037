/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Payloads that are read from the signs of their LLRs, and those that need the decoder after all.
 */
#include "check.h"
#include "fec/hard.h"
#include "frame/codec.h"
#include "scheme/profiles.h"
#include <string.h>

enum { MOST_BYTES = 2100, MOST_BITS = 32 * MOST_BYTES };

static uint8_t payload[MOST_BYTES], coded[MOST_BITS];

static void a_message_is_read_where_all_its_bits_are_sent(void **state)
{
    (void)state;
    static uint8_t message[8 * MOST_BYTES];
    test_random random = {.seed = 1};
    mccdma_fec *fec = mccdma_fec_create(
        &(mccdma_fec_config){.code = MCCDMA_FEC_TURBO, .max_bits = COUNT_OF(message)}, NULL);
    for (unsigned trial = 0; trial < 40; trial++) {
        const mccdma_code_rate rate = (mccdma_code_rate)(MCCDMA_RATE_1_3 + trial % 5);
        const size_t bits = 8 * (2 + draw_word(&random) % (MOST_BYTES - 1));
        fill_bits(&random, message, bits);
        assert_true(mccdma_fec_set_lengths(
            fec, bits, mccdma_fec_coded_bits(MCCDMA_FEC_TURBO, rate, bits), NULL));
        assert_int_equal(fec_is_systematic(fec), rate != MCCDMA_RATE_3_4);
        if (rate == MCCDMA_RATE_3_4)
            continue;
        mccdma_fec_encode(fec, message, coded);
        fec_read_message(fec, coded, payload);
        for (size_t i = 0; i < bits; i++)
            assert_int_equal(payload[i / 8] >> (7 - i % 8) & 1, message[i]);
    }
    mccdma_fec_destroy(fec);
}

/* Wrong signs are either sure, which only the CRC can show, or doubtful. */
static void wrong_signs_are_left_to_the_decoder(void **state)
{
    (void)state;
    static float llrs[MOST_BITS];
    test_random random = {.seed = 2};
    mccdma_settings *settings = settings_of("");
    FOR_EACH_SIMD_LEVEL
    {
        codec *coder = codec_create(MOST_BITS, settings, NULL);
        for (unsigned trial = 0; trial < 15; trial++) {
            const header fields = {.length = 1000 + draw_word(&random) % 1000,
                                   .stretch = 1,
                                   .mode = {MCCDMA_QPSK, 1},
                                   .fec = MCCDMA_FEC_TURBO,
                                   .code_rate = (mccdma_code_rate)(MCCDMA_RATE_1_3 + trial % 5)};
            const size_t count = mccdma_fec_coded_bits(fields.fec, fields.code_rate,
                                                       8 * (fields.length + CRC_BYTES));
            for (size_t i = 0; i < fields.length; i++)
                payload[i] = (uint8_t)draw_word(&random);
            memcpy(coded, codec_encode(coder, &fields, payload, count), count);
            const float wrong[] = {8, -8, -0.5F};
            for (size_t i = 0; i < count; i++)
                llrs[i] = (coded[i] ? -1.0F : 1.0F) * (i % 499 ? 8 : wrong[trial % 3]);
            const uint8_t *decoded = codec_decode(coder, &fields, llrs, count);
            assert_non_null(decoded);
            assert_memory_equal(decoded, payload, fields.length);
            assert_memory_equal(codec_reencode(coder, &fields, count), coded, count);
        }
        codec_destroy(coder);
    }
    mccdma_settings_destroy(settings);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_message_is_read_where_all_its_bits_are_sent),
        cmocka_unit_test(wrong_signs_are_left_to_the_decoder),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
