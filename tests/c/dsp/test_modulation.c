/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "check.h"

#include <mccdma/modulation.h>

enum { MOST = 70, GUARD = 99 };

static double complex point_of(mccdma_modulation modulation, unsigned word)
{
    const double i = word & 1 ? -1 : 1, q = word & 2 ? -1 : 1;
    static const int levels[2][2] = {{3, 1}, {5, 7}};
    if (modulation == MCCDMA_64QAM)
        return (i * levels[word >> 2 & 1][word >> 4 & 1] +
                I * q * levels[word >> 3 & 1][word >> 5 & 1]) /
               sqrt(42);
    if (modulation == MCCDMA_16QAM)
        return (i * (word & 4 ? 3 : 1) + I * q * (word & 8 ? 3 : 1)) / sqrt(10);
    return modulation == MCCDMA_QPSK ? (i + I * q) / sqrt(2) : i;
}

static double searched_llr(mccdma_modulation modulation, double complex x, unsigned bit,
                           double noise)
{
    double nearest[2] = {INFINITY, INFINITY};
    for (unsigned word = 0; word < 1U << mccdma_bits_per_symbol(modulation); word++) {
        double *least = &nearest[word >> bit & 1];
        *least = fmin(*least, pow(cabs(x - point_of(modulation, word)), 2));
    }
    return (nearest[1] - nearest[0]) / noise;
}

static void check_length(mccdma_modulation modulation, size_t count, test_random *random)
{
    const unsigned width = mccdma_bits_per_symbol(modulation);
    uint8_t bits[6 * MOST] = {0};
    mccdma_complex symbols[MOST + 1];
    float llrs[6 * MOST + 1];
    fill_bits(random, bits, count * width);
    symbols[count] = llrs[count * width] = GUARD;

    mccdma_map(modulation, bits, count, symbols);
    for (size_t n = 0; n < count; n++) {
        unsigned word = 0;
        for (unsigned b = 0; b < width; b++)
            word |= bits[n * width + b] << b;
        assert_near(symbols[n], point_of(modulation, word), 2e-7);
    }
    fill_gaussian(random, symbols, count);
    mccdma_demap(modulation, symbols, count, 0.3F, llrs);
    for (size_t n = 0; n < count; n++)
        for (unsigned b = 0; b < width; b++)
            assert_near(llrs[n * width + b], searched_llr(modulation, symbols[n], b, 0.3), 2e-5);
    assert_true(symbols[count] == GUARD && llrs[count * width] == GUARD);
}

static void map_and_demap_match_a_search_of_the_constellation(void **state)
{
    (void)state;
    test_random random = {1, 0};
    FOR_EACH_SIMD_LEVEL
    for (mccdma_modulation modulation = MCCDMA_BPSK; modulation <= MCCDMA_64QAM; modulation++)
        for (size_t count = 0; count <= MOST; count++)
            check_length(modulation, count, &random);
}

static void no_noise_gives_finite_llrs(void **state)
{
    (void)state;
    const mccdma_complex symbols[] = {make_complex(1, -0.2F), 0};
    float llrs[8];
    mccdma_demap(MCCDMA_16QAM, symbols, 2, 0, llrs);
    for (size_t i = 0; i < COUNT_OF(llrs); i++)
        assert_true(isfinite(llrs[i]));
    assert_true(llrs[0] > 0 && llrs[1] < 0 && llrs[2] < 0 && llrs[3] > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(map_and_demap_match_a_search_of_the_constellation),
        cmocka_unit_test(no_noise_gives_finite_llrs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
