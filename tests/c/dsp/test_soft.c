/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "check.h"

#include "dsp/soft.h"

enum { MOST = 53 };

typedef struct {
    double complex mean;
    double variance, llrs[MOST_BITS_PER_SYMBOL];
} belief;

/* By going through every point of the constellation. */
static belief model(mccdma_modulation modulation, mccdma_complex seen, double weight,
                    const float *priors)
{
    const unsigned width = mccdma_bits_per_symbol(modulation);
    double total = 0, best[2][4] = {{-1e9, -1e9, -1e9, -1e9}, {-1e9, -1e9, -1e9, -1e9}};
    belief result = {0};
    for (unsigned word = 0; word < 1U << width; word++) {
        const uint8_t bits[] = {word & 1, word >> 1 & 1, word >> 2 & 1, word >> 3};
        mccdma_complex point;
        mccdma_map(modulation, bits, 1, &point);
        double metric = -weight * power_of(seen - point);
        for (unsigned b = 0; b < width; b++)
            metric -= bits[b] ? priors[b] : 0;
        for (unsigned b = 0; b < width; b++)
            best[bits[b]][b] = fmax(best[bits[b]][b], metric);
        total += exp(metric);
        result.mean += exp(metric) * point;
        result.variance += exp(metric) * power_of(point);
    }
    result.mean /= total;
    result.variance = result.variance / total - pow(cabs(result.mean), 2);
    for (unsigned b = 0; b < width; b++)
        result.llrs[b] = best[0][b] - best[1][b] - priors[b];
    return result;
}

static void compare(mccdma_modulation modulation, size_t count, bool seen, bool helped)
{
    const size_t width = mccdma_bits_per_symbol(modulation);
    const float noise = 0.2F;
    test_random random = {count, 0};
    mccdma_complex symbols[MOST], means[MOST + 1] = {0};
    float priors[4 * MOST] = {0}, llrs[4 * MOST];
    fill_gaussian(&random, symbols, count);
    for (size_t i = 0; helped && i < count * width; i++)
        priors[i] = 6 * crealf(draw_gaussian(&random));
    const float variance = soft_symbols(modulation, seen ? symbols : NULL, count, noise,
                                        helped ? priors : NULL, means);
    soft_demap(modulation, symbols, count, noise, helped ? priors : NULL, llrs);
    double sum = 0;
    for (size_t n = 0; n < count; n++) {
        const belief wanted = model(modulation, symbols[n], seen / noise, priors + n * width);
        assert_near(means[n], wanted.mean, 2e-5);
        for (size_t b = 0; seen && b < width; b++)
            assert_near(llrs[n * width + b], wanted.llrs[b], 1e-4);
        sum += wanted.variance;
    }
    assert_near(variance, sum / (double)count, 2e-5);
    assert_near(means[count], 0, 0);
}

static void soft_symbols_and_llrs_follow_bayes(void **state)
{
    (void)state;
    FOR_EACH_SIMD_LEVEL
    for (unsigned modulation = 0; modulation < MODULATIONS; modulation++)
        for (size_t count = 1; count <= MOST; count++)
            for (unsigned given = 0; given < 4; given++)
                compare((mccdma_modulation)modulation, count, given & 1, given & 2);
}

static void infinite_priors_are_certain_and_nan_is_unknown(void **state)
{
    (void)state;
    const float priors[] = {-INFINITY, NAN, -INFINITY, INFINITY};
    FOR_EACH_SIMD_LEVEL
    {
        mccdma_complex mean;
        assert_near(soft_symbols(MCCDMA_16QAM, NULL, 1, 0, priors, &mean), 0.1, 1e-6);
        assert_near(mean, -3 / sqrt(10), 1e-6);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(soft_symbols_and_llrs_follow_bayes),
        cmocka_unit_test(infinite_priors_are_certain_and_nan_is_unknown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
