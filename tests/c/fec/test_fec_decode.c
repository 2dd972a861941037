/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The decoders, on clean, noisy and absurd input. */
#include "fec_case.h"
#include <float.h>
#include <string.h>

#define FOR_EACH_CODE(code) for (mccdma_fec_code code = 0; (code) <= MCCDMA_FEC_TURBO; (code)++)

static void add_noise(fec_case *c, double eb_n0_db)
{
    const double n0 = (double)c->coded_bits / (double)c->bits * pow(10, -eb_n0_db / 10);
    for (size_t i = 0; i < c->coded_bits; i += 2) {
        const mccdma_complex noise = (float)sqrt(n0) * draw_gaussian(&c->random);
        c->llrs[i] += crealf(noise);
        if (i + 1 < c->coded_bits)
            c->llrs[i + 1] += cimagf(noise);
    }
}

static void check_decodes(fec_case *c)
{
    FOR_EACH_SIMD_LEVEL
    {
        memset(c->decoded, 2, c->bits);
        mccdma_fec_decode(c->fec, c->llrs, c->decoded);
        if (memcmp(c->decoded, c->message, c->bits) != 0)
            fail_msg("%s lost %zu bits in %zu", mccdma_simd(), c->bits, c->coded_bits);
    }
}

static void any_lengths_come_back(void **state)
{
    (void)state;
    const size_t edges[] = {131072, 131071, 8191, 8192, 8193, 16385, 65568};
    FOR_EACH_CODE(code)
    {
        fec_case c = open_case(code, 131072);
        for (size_t i = 0; i < 300 + COUNT_OF(edges); i++) {
            const size_t drawn = i < 200 ? i + 1 : 1 + draw_word(&c.random) % 10000;
            const size_t bits = i < 300 ? drawn : edges[i - 300];
            const size_t least = mccdma_fec_coded_bits(code, MCCDMA_RATE_5_6, bits);
            resize_case(&c, bits, least + draw_word(&c.random) % (3 * bits + 50));
            check_decodes(&c);
            resize_case(&c, bits, least);
            check_decodes(&c);
        }
        resize_case(&c, 40, 20000);
        add_noise(&c, 12);
        check_decodes(&c);
        close_case(&c);
    }
}

static void simd_levels_agree_where_decoding_fails(void **state)
{
    (void)state;
    const size_t sizes[] = {5, 88, 700, 1018, 2080, 9000};
    FOR_EACH_CODE(code)
    {
        for (size_t i = 0; i < COUNT_OF(sizes) * 4; i++) {
            fec_case c = open_at_rate(code, MCCDMA_RATE_1_3 + i % 4, sizes[i / 4]);
            add_noise(&c, 0);
            const unsigned iterations = mccdma_fec_decode(c.fec, c.llrs, c.message);
            FOR_EACH_SIMD_LEVEL
            {
                assert_int_equal(mccdma_fec_decode(c.fec, c.llrs, c.decoded), iterations);
                assert_memory_equal(c.decoded, c.message, c.bits);
            }
            close_case(&c);
        }
    }
}

static float correlation(fec_case *c, const uint8_t *message)
{
    mccdma_fec_encode(c->fec, message, c->coded);
    float sum = 0;
    for (size_t i = 0; i < c->coded_bits; i++)
        sum += c->coded[i] ? -c->llrs[i] : c->llrs[i];
    return sum;
}

/* LLRs of -1, 0 and 1 are quantised without error, so a search of all messages must tie. */
static void viterbi_finds_the_likeliest_message(void **state)
{
    (void)state;
    for (int trial = 0; trial < 50; trial++) {
        fec_case c = open_at_rate(MCCDMA_FEC_CONV, trial % 5, 11);
        for (size_t i = 0; i < c.coded_bits; i++)
            c.llrs[i] = (float)(random_word(trial, i) % 3) - 1;
        float best = -INFINITY;
        for (unsigned word = 0; word < 1U << c.bits; word++) {
            for (size_t i = 0; i < c.bits; i++)
                c.message[i] = word >> i & 1;
            best = fmaxf(best, correlation(&c, c.message));
        }
        mccdma_fec_decode(c.fec, c.llrs, c.decoded);
        assert_true(correlation(&c, c.decoded) == best);
        close_case(&c);
    }
}

static void scale_does_not_matter(void **state)
{
    (void)state;
    const float scales[] = {1e-42F, 1e-30F, 1e-3F, 1e6F, FLT_MAX, INFINITY};
    FOR_EACH_CODE(code)
    {
        fec_case c = open_case(code, 500);
        for (size_t i = 0; i < 2 * COUNT_OF(scales); i++) {
            resize_case(&c, 500, i % 2 ? 1012 : 4500);
            if (code != MCCDMA_FEC_NONE && isfinite(scales[i / 2]))
                add_noise(&c, 6);
            for (size_t j = 0; j < c.coded_bits; j++)
                c.llrs[j] *= scales[i / 2];
            check_decodes(&c);
        }
        close_case(&c);
    }
}

static void erasures_and_outliers_leave_the_rest_readable(void **state)
{
    (void)state;
    const float factors[] = {NAN, 0, 1e-20F, 1e20F, INFINITY};
    for (mccdma_fec_code code = MCCDMA_FEC_CONV; code <= MCCDMA_FEC_TURBO; code++) {
        for (size_t i = 0; i < COUNT_OF(factors); i++) {
            /* A quarter of a burst of three code blocks, in one piece. */
            fec_case c = open_at_rate(code, MCCDMA_RATE_1_2, 20000);
            add_noise(&c, 10);
            for (size_t j = 5000; j < 15000; j++)
                c.llrs[j] = c.coded[j] ? -factors[i] : factors[i];
            check_decodes(&c);
            close_case(&c);
        }
    }
}

static void a_repeat_stands_in_for_nan(void **state)
{
    (void)state;
    FOR_EACH_CODE(code)
    {
        fec_case c = open_case(code, 100);
        resize_case(&c, 100, 2000);
        for (size_t i = 0; i < 1500; i++)
            c.llrs[i] = NAN;
        check_decodes(&c);
        for (size_t i = 0; i < c.coded_bits; i++)
            c.llrs[i] = NAN;
        memset(c.message, 0, c.bits);
        check_decodes(&c);
        close_case(&c);
    }
}

/* Most LLRs at their limit are the worst case for 16-bit costs. One weak LLR is wrong. */
static void clipped_llrs_do_not_overflow(void **state)
{
    (void)state;
    for (mccdma_fec_code code = MCCDMA_FEC_CONV; code <= MCCDMA_FEC_TURBO; code++) {
        fec_case c = open_at_rate(code, MCCDMA_RATE_3_4, 3000);
        for (size_t i = 0; i < c.coded_bits; i++)
            c.llrs[i] *= draw_uniform(&c.random) < 0.7 ? 1e9F : 1;
        c.llrs[1234] = c.coded[1234] ? 1.0F : -1.0F;
        check_decodes(&c);
        close_case(&c);
    }
}

static void turbo_stops_early_only_when_done(void **state)
{
    (void)state;
    fec_case c = open_at_rate(MCCDMA_FEC_TURBO, MCCDMA_RATE_1_2, 2080);
    add_noise(&c, 15);
    assert_int_equal(mccdma_fec_decode(c.fec, c.llrs, c.decoded), 1);
    add_noise(&c, -1);
    assert_int_equal(mccdma_fec_decode(c.fec, c.llrs, c.decoded), 8);
    mccdma_fec *patient =
        mccdma_fec_create(&(mccdma_fec_config){MCCDMA_FEC_TURBO, 2080, 64, false}, NULL);
    assert_true(mccdma_fec_set_lengths(patient, c.bits, c.coded_bits, NULL));
    assert_int_equal(mccdma_fec_decode(patient, c.llrs, c.decoded), 64);
    mccdma_fec_destroy(patient);
    close_case(&c);
}

typedef struct {
    size_t bits, frames;
} error_counts;

static error_counts count_errors(fec_case *c, double eb_n0_db, int frames)
{
    error_counts errors = {0};
    for (int frame = 0; frame < frames; frame++) {
        draw_message(c);
        add_noise(c, eb_n0_db);
        mccdma_fec_decode(c->fec, c->llrs, c->decoded);
        const size_t wrong = count_differences(c->decoded, c->message, c->bits);
        errors.bits += wrong;
        errors.frames += wrong > 0;
    }
    return errors;
}

static void repeats_combine_as_bpsk(void **state)
{
    (void)state;
    fec_case c = open_case(MCCDMA_FEC_NONE, 1000);
    resize_case(&c, 1000, 3000);
    const double expected = 1e5 * erfc(1) / 2; /* at 0 dB */
    assert_in_range(count_errors(&c, 0, 100).bits, expected * 0.96, expected * 1.04);
    close_case(&c);
}

/* The (133,171) code's well-known bit error rate at 3 dB is about 4e-4. */
static void viterbi_error_rate(void **state)
{
    (void)state;
    fec_case c = open_at_rate(MCCDMA_FEC_CONV, MCCDMA_RATE_1_2, 10000);
    assert_in_range(count_errors(&c, 3, 200).bits, 500, 1000);
    close_case(&c);
}

/* Log-MAP in IT++ loses 19% of frames at 1 dB. Max-log without windows loses 0.7% at 1.5 dB: 28 of
 * 4000, with a standard deviation of 5.3. */
static void turbo_error_rate(void **state)
{
    (void)state;
    fec_case c = open_at_rate(MCCDMA_FEC_TURBO, MCCDMA_RATE_1_2, 1018);
    assert_in_range(count_errors(&c, 1, 500).frames, 85, 190);
    assert_in_range(count_errors(&c, 1.5, 4000).frames, 4, 38);
    close_case(&c);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_lengths_come_back),
        cmocka_unit_test(simd_levels_agree_where_decoding_fails),
        cmocka_unit_test(viterbi_finds_the_likeliest_message),
        cmocka_unit_test(scale_does_not_matter),
        cmocka_unit_test(erasures_and_outliers_leave_the_rest_readable),
        cmocka_unit_test(a_repeat_stands_in_for_nan),
        cmocka_unit_test(clipped_llrs_do_not_overflow),
        cmocka_unit_test(turbo_stops_early_only_when_done),
        cmocka_unit_test(repeats_combine_as_bpsk),
        cmocka_unit_test(viterbi_error_rate),
        cmocka_unit_test(turbo_error_rate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
