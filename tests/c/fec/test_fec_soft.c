/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Extrinsic LLRs, and the log-MAP decoder. */
#include "fec_case.h"

enum { TINY = 8, MOST_TINY_CODED = 160 };

/* Bit i's extrinsic LLR from every codeword: the best of each kind, or with `exact` all of them. */
static double brute_force(fec_case *c, size_t i, bool exact)
{
    double by[2] = {INFINITY, INFINITY};
    for (unsigned word = 0; word < 1U << c->bits; word++) {
        for (size_t k = 0; k < c->bits; k++)
            c->message[k] = word >> k & 1;
        mccdma_fec_encode(c->fec, c->message, c->coded);
        double cost = 0, *total = &by[c->coded[i]];
        for (size_t k = 0; k < c->coded_bits; k++)
            cost += k != i && c->coded[k] ? c->llrs[k] : 0;
        *total = fmin(*total, cost) - (exact ? log1p(exp(-fabs(*total - cost))) : 0);
    }
    return fmin(by[1] - by[0], 1000);
}

static void conv_and_repeats_match_brute_force(void **state)
{
    (void)state;
    static const size_t lengths[] = {19, 28, 56, 150};
    for (size_t n = 0; n < 2 * COUNT_OF(lengths); n++) {
        fec_case c = open_case(n % 2 ? MCCDMA_FEC_CONV : MCCDMA_FEC_NONE, TINY);
        resize_case(&c, TINY, lengths[n / 2]);
        FOR_EACH_SIMD_LEVEL
        {
            float extrinsic[MOST_TINY_CODED];
            draw_true_llrs(&c, 0);
            mccdma_fec_extrinsic(c.fec, c.llrs, extrinsic);
            for (size_t i = 0; i < c.coded_bits; i++)
                assert_true(fabs(extrinsic[i] - brute_force(&c, i, false)) < 1e-3);
        }
        close_case(&c);
    }
}

static bool comes_from(size_t encoder, size_t mother_index)
{
    const size_t body = (size_t)3 * TINY;
    return mother_index < body ? mother_index % 3 == 1 + encoder
                               : (mother_index - body) / TURBO_TAIL == encoder;
}

/* With one encoder's output erased, the code has no loops and turbo decoding is exact. */
static void turbo_matches_brute_force(void **state)
{
    (void)state;
    for (size_t n = 0; n < 4; n++) {
        fec_case c = open_at_rate(MCCDMA_FEC_TURBO, MCCDMA_RATE_1_3, TINY);
        if (n / 2)
            use_log_map(&c);
        const uint32_t *mother = mother_indices(&c);
        FOR_EACH_SIMD_LEVEL
        {
            float extrinsic[MOST_TINY_CODED];
            draw_true_llrs(&c, 3);
            for (size_t i = 0; i < c.coded_bits; i++)
                c.llrs[i] = comes_from(n % 2, mother[i]) ? NAN : c.llrs[i];
            mccdma_fec_extrinsic(c.fec, c.llrs, extrinsic);
            for (size_t i = 0; i < c.coded_bits; i++)
                c.llrs[i] = isnan(c.llrs[i]) ? 0 : c.llrs[i];
            for (size_t i = 0; i < c.coded_bits; i++)
                if (!comes_from(n % 2, mother[i]))
                    assert_true(fabs(extrinsic[i] - brute_force(&c, i, true)) < 0.02);
        }
        close_case(&c);
    }
}

/* An LLR of size L should have the wrong sign with probability 1 / (1 + e^L). Checks the ratio of
 * errors seen to errors so expected, for sizes 0 to 1, 1 to 2, and so on. */
static void check_calibration(fec_case *c, double eb_n0_db, double tolerance)
{
    enum { BINS = 4 };
    double seen[BINS] = {0}, expected[BINS] = {0};
    float *extrinsic = pool_take(&c->memory, c->coded_bits, sizeof *extrinsic);
    for (size_t done = 0; done < 200000; done += c->bits) {
        draw_true_llrs(c, eb_n0_db);
        mccdma_fec_extrinsic(c->fec, c->llrs, extrinsic);
        for (size_t i = 0; i < c->coded_bits; i++) {
            const float size = fabsf(extrinsic[i]);
            if (size < BINS) {
                seen[(int)size] += (extrinsic[i] < 0) != c->coded[i];
                expected[(int)size] += 1 / (1 + expf(size));
            }
        }
    }
    for (size_t bin = 0; bin < BINS; bin++) {
        assert_true(expected[bin] > 50);
        assert_true(fabs(log(seen[bin] / expected[bin])) < log(tolerance));
    }
    close_case(c);
}

static void extrinsic_llrs_are_calibrated(void **state)
{
    (void)state;
    fec_case c = open_at_rate(MCCDMA_FEC_TURBO, MCCDMA_RATE_1_2, 1018);
    use_log_map(&c);
    check_calibration(&c, 0, 1.25);
    c = open_at_rate(MCCDMA_FEC_TURBO, MCCDMA_RATE_1_2, 1018);
    check_calibration(&c, 0, 1.25);
    c = open_at_rate(MCCDMA_FEC_TURBO, MCCDMA_RATE_3_4, 9001);
    check_calibration(&c, 1.8, 1.25);
    c = open_case(MCCDMA_FEC_TURBO, 2080);
    resize_case(&c, 2080, 15000);
    check_calibration(&c, -0.5, 1.25);
    /* Max-log leaves out all paths but the best two, and so is rougher. */
    c = open_at_rate(MCCDMA_FEC_CONV, MCCDMA_RATE_1_2, 2080);
    check_calibration(&c, 2, 2);
}

/* Windows shorter and longer than the run-in, fillers, several blocks, repeats and absurd LLRs. */
static void clean_codewords_come_back(void **state)
{
    (void)state;
    static const size_t sizes[] = {1, 33, 500, 1018, 3000, 16500};
    for (size_t n = 0; n < 3 * COUNT_OF(sizes); n++) {
        const size_t bits = sizes[n / 3];
        fec_case c = open_case(n % 3 ? MCCDMA_FEC_TURBO : MCCDMA_FEC_CONV, bits);
        resize_case(&c, bits, (2 + n / 3 % 2 * 3) * bits + 40);
        if (n % 3 == 2)
            use_log_map(&c);
        float *extrinsic = pool_take(&c.memory, c.coded_bits, sizeof *extrinsic);
        for (size_t i = 0; i < c.coded_bits; i++)
            c.llrs[i] *= i % 17 == 3 ? NAN : draw_word(&c.random) % 10 ? 5 : INFINITY;
        FOR_EACH_SIMD_LEVEL
        {
            assert_in_range(mccdma_fec_decode(c.fec, c.llrs, c.decoded), 1, 3);
            assert_memory_equal(c.decoded, c.message, bits);
            mccdma_fec_extrinsic(c.fec, c.llrs, extrinsic);
            for (size_t i = 0; i < c.coded_bits; i++) {
                const float toward = c.coded[i] ? -extrinsic[i] : extrinsic[i];
                assert_true(toward > 0 && toward <= 1000);
            }
        }
        close_case(&c);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(conv_and_repeats_match_brute_force),
        cmocka_unit_test(turbo_matches_brute_force),
        cmocka_unit_test(extrinsic_llrs_are_calibrated),
        cmocka_unit_test(clean_codewords_come_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
