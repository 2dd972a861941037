/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "check.h"

#include "dsp/matrix.h"

enum { ROWS = 9, SIZE = 6, ELEMENTS = SIZE * SIZE };

static void assert_product(const double complex *a, const double complex *b, bool adjoint,
                           const double complex *wanted)
{
    for (size_t i = 0; i < SIZE; i++)
        for (size_t j = 0; j < SIZE; j++) {
            double complex sum = 0;
            for (size_t k = 0; k < SIZE; k++)
                sum += a[i * SIZE + k] * (adjoint ? conj(b[j * SIZE + k]) : b[k * SIZE + j]);
            assert_near(sum, wanted ? wanted[i * SIZE + j] : i == j, 1e-10);
        }
}

static void gram_conjugates_its_first_factor(void **state)
{
    (void)state;
    const mccdma_complex h[] = {1, I, 2, 3};
    const double complex wanted[] = {5, 6 + I, 6 - I, 10};
    double complex gram[4];
    matrix_gram(h, 2, 2, gram);
    for (size_t i = 0; i < 4; i++)
        assert_near(gram[i], wanted[i], 0);
}

static void factor_and_inverse_multiply_back(void **state)
{
    (void)state;
    test_random random = {1, 0};
    mccdma_complex h[ROWS * SIZE];
    double complex gram[ELEMENTS], l[ELEMENTS], inverse[ELEMENTS];
    fill_gaussian(&random, h, COUNT_OF(h));
    matrix_gram(h, ROWS, SIZE, gram);
    memcpy(l, gram, sizeof l);
    assert_int_equal(matrix_cholesky(l, SIZE), SIZE);
    assert_product(l, l, true, gram);
    matrix_inverse(l, SIZE, inverse);
    assert_product(gram, inverse, false, NULL);

    for (size_t r = 0; r < ROWS; r++) {
        h[r * SIZE + 1] = 0;
        h[r * SIZE + 4] = 2 * I * h[r * SIZE + 2];
    }
    matrix_gram(h, ROWS, SIZE, gram);
    memcpy(l, gram, sizeof l);
    assert_int_equal(matrix_cholesky(l, SIZE), SIZE - 2);
    assert_product(l, l, true, gram);
    matrix_inverse(l, SIZE, inverse);
    for (size_t i = 0; i < ELEMENTS; i++) {
        const bool dependent = i % SIZE % 3 == 1 || i / SIZE % 3 == 1;
        assert_true(dependent ? inverse[i] == 0 : isfinite(cabs(inverse[i])));
    }
}

/* Column 0 is worse than 2 until column 1, which hides it, is gone. Column 3 is dependent. */
static void order_is_chosen_anew_at_each_stage(void **state)
{
    (void)state;
    double complex inverse[] = {4, 1.9 * I, 0, 0, -1.9 * I, 1, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0};
    const unsigned wanted[] = {3, 2, 0, 1};
    unsigned order[4];
    matrix_order(inverse, 4, 4, order);
    assert_memory_equal(order, wanted, sizeof order);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gram_conjugates_its_first_factor),
        cmocka_unit_test(factor_and_inverse_multiply_back),
        cmocka_unit_test(order_is_chosen_anew_at_each_stage),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
