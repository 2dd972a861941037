/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "check.h"

#include "dsp/soft.h"

enum { MOST = 53 };

typedef struct {
    double complex mean;
    double variance, llrs[MOST_BITS_PER_SYMBOL];
} posterior;

/* By going through every point of the constellation. */
static posterior model(mccdma_modulation modulation, mccdma_complex seen, double weight,
                       const float *priors)
{
    const unsigned width = mccdma_bits_per_symbol(modulation);
    double total = 0, best[2][MOST_BITS_PER_SYMBOL];
    for (unsigned b = 0; b < width; b++)
        best[0][b] = best[1][b] = -INFINITY;
    posterior result = {0};
    for (unsigned word = 0; word < 1U << width; word++) {
        uint8_t bits[MOST_BITS_PER_SYMBOL];
        for (unsigned b = 0; b < width; b++)
            bits[b] = word >> b & 1;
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
    float priors[MOST_BITS_PER_SYMBOL * MOST] = {0}, llrs[MOST_BITS_PER_SYMBOL * MOST];
    fill_gaussian(&random, symbols, count);
    for (size_t i = 0; helped && i < count * width; i++)
        priors[i] = 6 * crealf(draw_gaussian(&random));
    const float variance = soft_symbols(modulation, seen ? symbols : NULL, count, noise,
                                        helped ? priors : NULL, means);
    soft_demap(modulation, symbols, count, noise, helped ? priors : NULL, llrs);
    double sum = 0;
    for (size_t n = 0; n < count; n++) {
        const posterior wanted = model(modulation, symbols[n], seen / noise, priors + n * width);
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

/* The chance of each pair of sent and decided points is a product over the axes. */
static void check_points_and_error_rate(mccdma_modulation modulation, double snr)
{
    const unsigned width = mccdma_bits_per_symbol(modulation), count = 1U << width;
    const double step = constellations[modulation].step;
    mccdma_complex points[1 << MOST_BITS_PER_SYMBOL];
    double power = 0, edge = 0, errors = 0;
    for (unsigned word = 0; word < count; word++) {
        uint8_t bits[MOST_BITS_PER_SYMBOL];
        for (unsigned b = 0; b < width; b++)
            bits[b] = word >> b & 1;
        mccdma_map(modulation, bits, 1, points + word);
        power += power_of(points[word]) / (double)count;
        edge = fmax(edge, crealf(points[word]));
    }
    assert_near(power, 1, 1e-6);
    for (unsigned sent = 0; sent < count; sent++)
        for (unsigned decided = 0; decided < count; decided++) {
            const float *from = (float *)(points + sent), *to = (float *)(points + decided);
            double chance = 1;
            for (unsigned a = 0; a < constellations[modulation].axes; a++) {
                const double low = to[a] == -edge ? -INFINITY : to[a] - step - from[a];
                const double high = to[a] == edge ? INFINITY : to[a] + step - from[a];
                chance *= (erfc(low * sqrt(snr)) - erfc(high * sqrt(snr))) / 2;
            }
            const int wrong = __builtin_popcount(sent ^ decided);
            assert_true(wrong <= 1 || cabsf(points[sent] - points[decided]) > 2.1 * step);
            errors += chance * wrong / (count * width);
        }
    assert_near(gaussian_bit_error_rate(modulation, snr), errors, 1e-6);
}

static void each_constellation_is_gray_coded_with_unit_power_and_its_error_rate(void **state)
{
    (void)state;
    for (unsigned modulation = 0; modulation < MODULATIONS; modulation++)
        for (int db = -10; db <= 20; db += 5)
            check_points_and_error_rate((mccdma_modulation)modulation, pow(10, db / 10.0));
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
        cmocka_unit_test(each_constellation_is_gray_coded_with_unit_power_and_its_error_rate),
        cmocka_unit_test(infinite_priors_are_certain_and_nan_is_unknown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
