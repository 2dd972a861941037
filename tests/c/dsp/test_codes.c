/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "check.h"

#include <mccdma/codes.h>

static int correlation(const int8_t *a, const int8_t *b, unsigned length, unsigned shift)
{
    int sum = 0;
    for (unsigned n = 0; n < length; n++)
        sum += a[n] * b[(n + shift) % length];
    return sum;
}

static void walsh_rows_follow_sylvester(void **state)
{
    (void)state;
    int8_t half[32], row[64];
    for (unsigned length = 1; length <= 32; length *= 2) {
        for (unsigned k = 0; k < 2 * length; k++) {
            assert_true(mccdma_walsh_code(length, k % length, half, NULL));
            assert_true(mccdma_walsh_code(2 * length, k, row, NULL));
            assert_int_equal(row[0], 1);
            for (unsigned n = 0; n < length; n++)
                assert_true(row[n] == half[n] &&
                            row[length + n] == (k < length ? 1 : -1) * half[n]);
        }
    }
}

static void grow_ovsf(unsigned length, unsigned index, int8_t *chips)
{
    chips[0] = 1;
    for (unsigned have = 1; have < length; have *= 2)
        for (unsigned n = 0; n < have; n++)
            chips[have + n] = index & (length / have / 2) ? -chips[n] : chips[n];
}

/* Node t of the tree, counted row by row from 1, is code t - length of its length. */
static unsigned length_of(unsigned node)
{
    return next_power_of_two(node + 1) / 2;
}

static void ovsf_codes_follow_the_tree(void **state)
{
    (void)state;
    int8_t a[128], b[128];
    for (unsigned node = 1; node < 64; node++) {
        const unsigned length = length_of(node), index = node - length;
        unsigned row = 0;
        grow_ovsf(length, index, a);
        assert_true(mccdma_ovsf_row(length, index, &row, NULL));
        assert_true(mccdma_walsh_code(length, row, b, NULL));
        assert_memory_equal(a, b, length);
        for (unsigned other = 1; other <= node; other++) {
            const unsigned shorter = length_of(other);
            grow_ovsf(shorter, other - shorter, b);
            const bool orthogonal = correlation(a, b, shorter, 0) == 0;
            assert_true(mccdma_ovsf_orthogonal(length, index, shorter, other - shorter) ==
                        orthogonal);
            assert_true(mccdma_ovsf_orthogonal(shorter, other - shorter, length, index) ==
                        orthogonal);
        }
    }
}

static void gold_correlations_take_three_values(void **state)
{
    (void)state;
    static const unsigned degrees[] = {5, 6, 7, 9, 10, 11};
    int8_t u[2047], v[2047], code[2047];
    for (size_t i = 0; i < COUNT_OF(degrees); i++) {
        const unsigned degree = degrees[i], length = (1U << degree) - 1;
        const int t = (1 << (degree + 2) / 2) + 1;
        assert_true(mccdma_gold_code(degree, length, u, NULL));
        assert_true(mccdma_gold_code(degree, length + 1, v, NULL));
        assert_true(mccdma_gold_code(degree, 3, code, NULL));
        for (unsigned n = 0; n < length; n++) {
            const int cross = correlation(u, v, length, n);
            assert_true(cross == -1 || cross == -t || cross == t - 2);
            assert_true(n == 0 || correlation(u, u, length, n) == -1);
            assert_true(n == 0 || correlation(v, v, length, n) == -1);
            assert_int_equal(code[n], u[n] * v[(n + 3) % length]);
        }
    }
}

static void gold_degree_5_is_45_and_75(void **state)
{
    (void)state;
    int8_t u[31] = {0}, v[31] = {0};
    assert_true(mccdma_gold_code(5, 31, u, NULL) && mccdma_gold_code(5, 32, v, NULL));
    for (unsigned n = 0; n < 5; n++)
        assert_true(u[n] == -1 && v[n] == -1);
    for (unsigned n = 0; n + 5 < 31; n++) {
        assert_int_equal(u[n + 5], u[n + 2] * u[n]);
        assert_int_equal(v[n + 5], v[n + 4] * v[n + 3] * v[n + 2] * v[n]);
    }
}

static void scrambling_follows_its_definition(void **state)
{
    (void)state;
    static const uint64_t firsts[] = {0, 1, 31, 45, UINT64_C(1) << 40};
    mccdma_complex chips[101];
    FOR_EACH_SIMD_LEVEL
    for (unsigned number = 0; number < 3; number++) {
        for (size_t i = 0; i < COUNT_OF(firsts); i++) {
            mccdma_scrambling_code(number, firsts[i], COUNT_OF(chips), chips);
            for (uint64_t k = 0, n = firsts[i]; k < COUNT_OF(chips); k++, n++) {
                const uint64_t bits =
                    random_word((UINT64_C(1) << 48) + number, n / 32) >> n % 32 * 2;
                const mccdma_complex signs = make_complex(bits & 1 ? -1 : 1, bits & 2 ? -1 : 1);
                assert_near(chips[k], number ? signs / sqrt(2) : 1, 1e-7);
            }
        }
    }
}

static void scrambling_codes_are_white_and_unrelated(void **state)
{
    (void)state;
    enum { COUNT = 16384, LAGS = 70 };
    static mccdma_complex a[COUNT + LAGS], b[COUNT + LAGS];
    mccdma_scrambling_code(1, 0, COUNT + LAGS, a);
    mccdma_scrambling_code(2, 0, COUNT + LAGS, b);
    for (size_t lag = 0; lag < LAGS; lag++) {
        mccdma_complex own = 0, cross = 0;
        for (size_t n = 0; n < COUNT; n++) {
            own += a[n + lag] * conjf(a[n]);
            cross += b[n + lag] * conjf(a[n]);
        }
        assert_near(own, lag ? 0 : COUNT, 4 * sqrt(COUNT));
        assert_near(cross, 0, 4 * sqrt(COUNT));
    }
}

static void codes_that_do_not_exist_are_refused(void **state)
{
    (void)state;
    int8_t chips[31];
    unsigned row = 0;
    assert_refused(mccdma_walsh_code(12, 0, chips, &error), "power of two, not 12");
    assert_refused(mccdma_walsh_code(8, 8, chips, &error), "row must be from 0 to 7");
    assert_refused(mccdma_ovsf_row(0, 0, &row, &error), "power of two, not 0");
    assert_refused(mccdma_gold_code(8, 0, chips, &error), "degree must be");
    assert_refused(mccdma_gold_code(99, 0, chips, &error), "degree must be");
    assert_refused(mccdma_gold_code(5, 33, chips, &error), "from 0 to 32");
    assert_false(mccdma_ovsf_orthogonal(4, 4, 4, 0));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(walsh_rows_follow_sylvester),
        cmocka_unit_test(ovsf_codes_follow_the_tree),
        cmocka_unit_test(gold_correlations_take_three_values),
        cmocka_unit_test(gold_degree_5_is_45_and_75),
        cmocka_unit_test(scrambling_follows_its_definition),
        cmocka_unit_test(scrambling_codes_are_white_and_unrelated),
        cmocka_unit_test(codes_that_do_not_exist_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
