/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What goes on the channel, and what the API refuses. */
#include "fec_case.h"
#include "fec_model.h"
#include <mccdma/crc.h>
#include <string.h>

static void crc_matches_its_check_value_in_pieces(void **state)
{
    (void)state;
    const uint8_t *digits = (const uint8_t *)"123456789";
    for (size_t cut = 0; cut <= 9; cut++)
        assert_int_equal(mccdma_crc32(mccdma_crc32(0, digits, cut), digits + cut, 9 - cut),
                         0xCBF43926);
    assert_int_equal(mccdma_crc32(0xCBF43926, NULL, 0), 0xCBF43926);
}

static void nominal_lengths(void **state)
{
    (void)state;
    assert_int_equal(mccdma_fec_coded_bits(MCCDMA_FEC_TURBO, MCCDMA_RATE_1_2, 1018), 2048);
    assert_int_equal(mccdma_fec_coded_bits(MCCDMA_FEC_TURBO, MCCDMA_RATE_1_3, 8193), 24603);
    assert_int_equal(mccdma_fec_coded_bits(MCCDMA_FEC_TURBO, MCCDMA_RATE_3_4, 2080), 2786);
    assert_int_equal(mccdma_fec_coded_bits(MCCDMA_FEC_TURBO, MCCDMA_RATE_5_6, 2080), 2508);
    assert_int_equal(mccdma_fec_coded_bits(MCCDMA_FEC_TURBO, MCCDMA_RATE_1_4, 2080), 0);
    assert_int_equal(mccdma_fec_coded_bits(MCCDMA_FEC_CONV, MCCDMA_RATE_1_4, 88), 376);
    assert_int_equal(mccdma_fec_coded_bits(MCCDMA_FEC_CONV, MCCDMA_RATE_2_3, 88), 141);
    assert_int_equal(mccdma_fec_coded_bits(MCCDMA_FEC_CONV, (mccdma_code_rate)9, 88), 0);
    assert_int_equal(mccdma_fec_coded_bits(MCCDMA_FEC_NONE, MCCDMA_RATE_1_2, 88), 88);
}

static void check_against_model(fec_case *c, mccdma_fec_code code, size_t bits, size_t coded_bits)
{
    resize_case(c, bits, coded_bits);
    uint8_t *expected = pool_take(&c->memory, coded_bits, 1);
    model_encode(code, c->message, (int)bits, expected, (int)coded_bits);
    if (memcmp(c->coded, expected, coded_bits) != 0)
        fail_msg("code %d differs at %zu bits into %zu", (int)code, bits, coded_bits);
}

static void encoders_follow_the_manual(void **state)
{
    (void)state;
    const size_t sizes[] = {1, 2, 31, 32, 33, 88, 224, 1018, 2080, 8192, 8193, 16415};
    for (mccdma_fec_code code = MCCDMA_FEC_CONV; code <= MCCDMA_FEC_TURBO; code++) {
        fec_case c = open_case(code, 16415);
        for (size_t i = 0; i < COUNT_OF(sizes) + 60; i++) {
            const size_t bits = i < COUNT_OF(sizes) ? sizes[i] : 1 + draw_word(&c.random) % 1500;
            const size_t fewest = mccdma_fec_coded_bits(code, MCCDMA_RATE_5_6, bits);
            const size_t least = mccdma_fec_coded_bits(code, MCCDMA_RATE_3_4, bits);
            check_against_model(&c, code, bits,
                                fewest + draw_word(&c.random) % (least + 1 - fewest));
            check_against_model(&c, code, bits, least);
            check_against_model(&c, code, bits, least + draw_word(&c.random) % (3 * least));
        }
        close_case(&c);
    }
}

/* The best known for 64 states at each rate. */
static void convolutional_free_distances(void **state)
{
    (void)state;
    const size_t distances[] = {20, 15, 10, 6, 5, 4};
    const uint8_t zeros[4 * 48] = {0};
    for (mccdma_code_rate rate = MCCDMA_RATE_1_4; rate <= MCCDMA_RATE_5_6; rate++) {
        fec_case c = open_at_rate(MCCDMA_FEC_CONV, rate, rate == MCCDMA_RATE_5_6 ? 39 : 42);
        size_t least = SIZE_MAX;
        for (uint64_t pattern = 1; pattern < 1 << 12; pattern += 2) {
            for (unsigned phase = 0; phase < 12; phase++) {
                for (size_t i = 0; i < c.bits; i++)
                    c.message[i] = pattern << phase >> i & 1;
                mccdma_fec_encode(c.fec, c.message, c.coded);
                least = min_size(least, count_differences(c.coded, zeros, c.coded_bits));
            }
        }
        assert_int_equal(least, distances[rate]);
        close_case(&c);
    }
}

/* The bits that one message bit reaches are neighbours in the trellis. */
static void neighbours_land_apart_and_on_every_bit_of_a_symbol(void **state)
{
    (void)state;
    fec_case c = open_at_rate(MCCDMA_FEC_CONV, MCCDMA_RATE_1_2, 1018);
    size_t mixed = 0;
    for (size_t bit = 0; bit < c.bits; bit++) {
        memset(c.message, 0, c.bits);
        c.message[bit] = 1;
        mccdma_fec_encode(c.fec, c.message, c.coded);
        unsigned places = 0;
        for (size_t i = 0, free_from = 0; i < c.coded_bits; i++) {
            if (!c.coded[i])
                continue;
            assert_true(i >= free_from);
            free_from = i + c.coded_bits / 64;
            places |= 1U << i % 4;
        }
        mixed += __builtin_popcount(places) >= 3;
    }
    assert_true(mixed > c.bits * 98 / 100);
    close_case(&c);
}

static void check_refused(mccdma_fec_config config, const char *message)
{
    mccdma_error error;
    assert_null(mccdma_fec_create(&config, &error));
    assert_non_null(strstr(error.message, message));
    assert_null(mccdma_fec_create(&config, NULL));
}

static void bad_arguments_are_named(void **state)
{
    (void)state;
    check_refused((mccdma_fec_config){(mccdma_fec_code)3, 8, 0, false}, "none, conv or turbo");
    check_refused((mccdma_fec_config){MCCDMA_FEC_CONV, 0, 0, false},
                  "max_bits must be 1 to 131072");
    check_refused((mccdma_fec_config){MCCDMA_FEC_NONE, 131073, 0, false},
                  "max_bits must be 1 to 131072");
    check_refused((mccdma_fec_config){MCCDMA_FEC_TURBO, 8, 65, false},
                  "iterations must be 1 to 64");
    mccdma_fec_destroy(NULL);

    mccdma_error error;
    fec_case c = open_case(MCCDMA_FEC_TURBO, 90);
    mccdma_fec_encode(c.fec, NULL, NULL);
    assert_int_equal(mccdma_fec_decode(c.fec, NULL, NULL), 0);
    assert_false(mccdma_fec_set_lengths(c.fec, 0, 0, NULL));
    resize_case(&c, 60, 200);
    assert_false(mccdma_fec_set_lengths(c.fec, 91, 500, &error));
    assert_non_null(strstr(error.message, "bits must be 1 to 90"));
    assert_false(mccdma_fec_set_lengths(c.fec, 90, 119, &error));
    assert_non_null(strstr(error.message, "coded_bits must be at least 120"));
    mccdma_fec_decode(c.fec, c.llrs, c.decoded);
    assert_memory_equal(c.decoded, c.message, c.bits);
    close_case(&c);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(crc_matches_its_check_value_in_pieces),
        cmocka_unit_test(nominal_lengths),
        cmocka_unit_test(encoders_follow_the_manual),
        cmocka_unit_test(convolutional_free_distances),
        cmocka_unit_test(neighbours_land_apart_and_on_every_bit_of_a_symbol),
        cmocka_unit_test(bad_arguments_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
