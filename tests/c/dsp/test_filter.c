/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Each filter kernel, at each SIMD level, against its definition; and the pulse against Nyquist. */
#include "support.h"
#include <string.h>

#include "dsp/filter.h"
#include "dsp/fir.h"
#include "dsp/pulse.h"

enum { MOST = 1500, TAPS = 13 };

static mccdma_complex x[MOST + TAPS];
static mccdma_complex y[MOST + TAPS];
static mccdma_complex out[MOST];

static void assert_close(double _Complex got, double _Complex wanted, double tolerance)
{
    assert_true(cabs(got - wanted) <= tolerance);
}

static void check_filters(const filter_kernels *kernels, size_t count)
{
    const mccdma_complex *rows[TAPS];
    float weights[TAPS];
    for (size_t l = 0; l < TAPS; l++) {
        rows[l] = x + l;
        weights[l] = crealf(y[l]);
    }
    kernels->weigh(out, rows, weights, TAPS, count);
    kernels->convolve(out, x + TAPS, y, TAPS, count);
    for (size_t n = 0; n < count; n++) {
        double _Complex sum = 0;
        for (size_t l = 0; l < TAPS; l++)
            sum += weights[l] * x[n + l] + y[l] * x[TAPS + n - l];
        assert_close(out[n], sum, 1e-4);
    }
    kernels->correlate(out, y, x + TAPS, TAPS, count);
    for (size_t l = 0; l < TAPS; l++) {
        double _Complex sum = 0;
        for (size_t n = 0; n < count; n++)
            sum += y[n] * conjf(x[TAPS + n - l]);
        assert_close(out[l], sum, 1e-3);
    }
    for (size_t rows_used = 1; rows_used <= 3; rows_used++) {
        memcpy(out, y, count * sizeof *out);
        kernels->combine(out, x, 2, y, rows_used, count);
        for (size_t n = 0; n < count; n++) {
            double _Complex sum = y[n];
            for (size_t j = 0; j < rows_used; j++)
                sum += y[j] * x[2 * j + n];
            assert_close(out[n], sum, 1e-4);
        }
    }
    const float *a = (const float *)x, *b = (const float *)y;
    float gap = 0;
    for (size_t n = 0; n < count; n++)
        gap = fmaxf(gap, a[n] - b[n]);
    assert_true(kernels->largest_gap(a, b, count) == gap);
    kernels->running_sum((float *)out, a, 0.5F, count);
    double total = 0;
    for (size_t n = 0; n < count; n++) {
        total += a[n] - 0.5;
        assert_close(((const float *)out)[n], total, 1e-3);
    }
    kernels->rotate(out, x, y[0], 2, 0.7, -0.123, count);
    for (size_t n = 0; n < count; n++)
        assert_close(out[n], (x[n] - y[0]) * 2 * cexp(I * (0.7 - 0.123 * (double)n)), 2e-4);
}

static void check_fir(size_t phases, size_t weight_count, size_t count)
{
    const mccdma_complex *rows[] = {x, y + 1, x + 7};
    const float *weights = (const float *)y;
    SIMD_PICK(fir_kernels)->run(out, rows, phases, weights, weight_count, count);
    for (size_t n = 0; n < count; n++) {
        double _Complex sum = 0;
        for (size_t j = 0, k = n * phases; j < weight_count; j++, k++)
            sum += weights[j] * rows[k % phases][k / phases];
        assert_close(out[n], sum, 1e-4);
    }
}

static void check_deal(size_t phases, size_t count)
{
    static mccdma_complex rows[3][MOST + 1];
    memset(rows, 0, sizeof rows);
    SIMD_PICK(fir_kernels)->deal((mccdma_complex *[]){rows[0], rows[1], rows[2]}, phases, x, count);
    for (size_t k = 0; k < count + phases; k++)
        assert_true(rows[k % phases][k / phases] == (k < count ? x[k] : 0));
}

static void check_measures(const filter_kernels *kernels, size_t count)
{
    static float powers[MOST];
    static float capped[MOST];
    double _Complex mean = 0;
    double energy = 0, distance = 0;
    for (size_t n = 0; n < count; n++) {
        mean += x[n] / (double)count;
        energy += power_of(x[n]);
        distance += power_of(x[n] - y[n]);
        powers[n] = capped[n] = 1;
    }
    assert_close(kernels->energy(x, count), energy, 1e-5 * energy);
    assert_close(kernels->distance(x, y, count), distance, 1e-5 * distance);
    const double centred = energy - (double)count * creal(mean * conj(mean));
    assert_close(kernels->centred_energy(out, x, count), centred, 1e-5 * energy);
    for (size_t n = 0; n < count; n++)
        assert_close(out[n], x[n] - mean, 1e-5);
    memset(out, 0, count * sizeof *out);
    assert_close(kernels->centre(out, x, count), mean, 1e-5);
    for (size_t phases = 1; phases <= 3; phases++)
        check_deal(phases, count);
    kernels->add_power(powers, x, 3, count);
    kernels->add_capped(capped, powers, 2, 0.25F, count);
    for (size_t n = 0; n < count; n++) {
        const double power = 1 + 3 * power_of(x[n]);
        assert_close(out[n], x[n] - mean, 1e-5);
        assert_close(powers[n], power, 1e-4);
        assert_close(capped[n], 1 + fmin(power, 2 + power / 4), 1e-4);
    }
}

static void check_guards(const filter_kernels *kernels, size_t count)
{
    const mccdma_complex kept = x[count - 1];
    x[count - 1] = make_complex(NAN, -INFINITY);
    input_levels levels = {0};
    kernels->admit(out, x, count - 1, &levels);
    kernels->admit(out, x, count, &levels);
    x[count - 1] = kept;
    assert_true(out[count - 1] == 0);
    assert_int_equal(levels.invalid, 1);
    double peak = 0;
    for (size_t n = 0; n + 1 < count; n++) {
        const float size = fmaxf(fabsf(crealf(x[n])), fabsf(cimagf(x[n])));
        peak = fmax(peak, size);
        levels.clipped -= size > 0.99F && size < 1.01F ? 2 : 0;
        levels.energy -= 2 * power_of(x[n]);
    }
    assert_true(levels.peak == peak && levels.clipped == 0 && fabs(levels.energy) < 0.01);

    size_t cut = kernels->limit(out, 2, count);
    for (size_t n = 0; n + 1 < count; n++) {
        cut -= cabsf(x[n]) > 2;
        assert_close(out[n], x[n] * fminf(1, 2 / cabsf(x[n])), 1e-6);
    }
    assert_int_equal(cut, 0);
}

static void kernels_match_their_definitions(void **state)
{
    (void)state;
    test_random random = {1, 0};
    for (size_t n = 0; n < COUNT_OF(x); n++) {
        x[n] = draw_gaussian(&random);
        y[n] = draw_gaussian(&random);
    }
    FOR_EACH_SIMD_LEVEL
    for (size_t count = 1; count <= MOST; count += 1 + count / 8) {
        check_filters(SIMD_PICK(filter_kernels), count);
        check_measures(SIMD_PICK(filter_kernels), count);
        check_guards(SIMD_PICK(filter_kernels), count);
        for (size_t weights = 1; count < 200 && weights < 170; weights += 1 + weights / 4)
            check_fir(1 + count % 3, weights, count);
    }
}

static void matched_pulses_do_not_interfere(void **state)
{
    (void)state;
    const double rolloffs[] = {0.1, 0.25, 0.5, 1};
    for (size_t i = 0; i < COUNT_OF(rolloffs); i++) {
        const int half = 8 * (int)pulse_half_span(rolloffs[i]);
        for (int lag = 0; lag <= 2 * half; lag += 8) {
            double sum = 0;
            for (int n = lag - half; n <= half; n++)
                sum += pulse_root_raised_cosine(n / 8.0, rolloffs[i]) *
                       pulse_root_raised_cosine((n - lag) / 8.0, rolloffs[i]) / 8;
            assert_close(sum, lag == 0, 0.004);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(kernels_match_their_definitions),
        cmocka_unit_test(matched_pulses_do_not_interfere),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
