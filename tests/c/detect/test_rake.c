/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The Rake against its defining sum, and against tones that are delayed exactly. */
#include "support.h"

#include <mccdma/rake.h>
#include <string.h>

enum { SPREAD = 24, TAPS = SPREAD + 1, ANTENNAS = 2, COUNT = 20003 };

static const mccdma_rake_config config = {ANTENNAS, SPREAD};
static mccdma_complex received[ANTENNAS][COUNT + SPREAD], combined[COUNT];
static const mccdma_complex *const antennas[] = {received[0], received[1]};

/* Returns the Rake's own idea of its noise. */
static float combine(const mccdma_complex *taps, float noise, size_t count)
{
    mccdma_rake *rake = mccdma_rake_create(&config, NULL);
    assert_true(
        mccdma_rake_set_channel(rake, &(mccdma_channel){ANTENNAS, 1, TAPS, taps, noise}, NULL));
    mccdma_rake_combine(rake, antennas, count, combined);
    const float variance = mccdma_rake_noise(rake);
    mccdma_rake_destroy(rake);
    return variance;
}

static void output_and_noise_are_those_of_maximal_ratio_combining(void **state)
{
    (void)state;
    static mccdma_complex sent[COUNT + 2 * SPREAD];
    test_random random = {1, 0};
    mccdma_complex taps[ANTENNAS * TAPS] = {0};
    double energy = 0;
    for (size_t i = 3; i < COUNT_OF(taps); i += 7) {
        taps[i] = draw_gaussian(&random);
        energy += power_of(taps[i]);
    }
    for (size_t n = 0; n < COUNT_OF(sent); n++)
        sent[n] = draw_gaussian(&random);
    for (size_t r = 0; r < ANTENNAS; r++) {
        for (size_t n = 0; n < COUNT + SPREAD; n++) {
            received[r][n] = 2 * draw_gaussian(&random);
            for (size_t l = 0; l < TAPS; l++)
                received[r][n] += taps[r * TAPS + l] * sent[SPREAD + n - l];
        }
    }
    FOR_EACH_SIMD_LEVEL
    {
        const float variance = combine(taps, 4, COUNT);
        double error = 0;
        for (size_t n = 0; n < COUNT; n++) {
            double _Complex sum = 0;
            for (size_t i = 0; i < COUNT_OF(taps); i++)
                sum += conj(taps[i]) * received[i / TAPS][n + i % TAPS];
            assert_true(cabs(combined[n] - sum / energy) < 1e-5);
            error += power_of(combined[n] - sent[SPREAD + n]);
        }
        assert_float_equal(error / COUNT / variance, 1, 0.04);
    }
}

static void fingers_sample_between_chips(void **state)
{
    (void)state;
    const double delays[] = {7.5, 11, 16.8};
    const mccdma_complex gains[] = {1, 0.5F * I, -0.7F, 0.3F, 1 - I, 0.6F * I};
    mccdma_complex taps[ANTENNAS * TAPS];
    assert_true(mccdma_rake_taps(&config, delays, gains, 3, taps, NULL));
    double energy = 0;
    for (size_t i = 0; i < COUNT_OF(taps); i++)
        energy += power_of(taps[i]);
    for (int step = -8; step <= 8; step++) {
        const double frequency = 2 * PI * 0.05 * step;
        for (size_t n = 0; n < TAPS; n++)
            received[0][n] = received[1][n] = phasor(frequency * (double)n);
        combine(taps, 0, 1);
        double _Complex sum = 0;
        for (size_t i = 0; i < COUNT_OF(gains); i++)
            sum += conj(gains[i]) * phasor(frequency * delays[i % 3]);
        assert_true(cabs(combined[0] * energy - sum) < 0.04);
    }
}

static void a_dead_channel_gives_zeros(void **state)
{
    (void)state;
    const mccdma_complex taps[ANTENNAS * TAPS] = {0};
    received[0][0] = combined[0] = 1;
    const float variance = combine(taps, 0, 1);
    assert_true(combined[0] == 0 && variance > 1e20 && isfinite(variance));
}

static void bad_input_is_named(void **state)
{
    (void)state;
    mccdma_error error;
    assert_null(mccdma_rake_create(&(mccdma_rake_config){0, 4}, &error));
    assert_non_null(strstr(error.message, "rx_antennas"));
    assert_null(mccdma_rake_create(&(mccdma_rake_config){1, 257}, &error));
    assert_non_null(strstr(error.message, "delay_spread"));

    mccdma_complex taps[ANTENNAS * (TAPS + 1)] = {NAN};
    const struct {
        mccdma_channel channel;
        const char *cause;
    } cases[] = {{{1, 1, 1, taps, 0}, "rx_antennas"},
                 {{2, 1, TAPS + 1, taps, 0}, "at most"},
                 {{2, 1, 1, taps, 0}, "finite"}};
    mccdma_rake *rake = mccdma_rake_create(&config, NULL);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_false(mccdma_rake_set_channel(rake, &cases[i].channel, &error));
        assert_non_null(strstr(error.message, cases[i].cause));
    }
    received[0][0] = received[1][0] = 3;
    mccdma_rake_combine(rake, antennas, 1, combined);
    assert_true(combined[0] == 3);
    mccdma_rake_destroy(rake);

    const double delays[] = {-1, 6.9, 17.1, 25, NAN};
    const mccdma_complex gains[] = {1, 1};
    for (size_t i = 0; i < COUNT_OF(delays); i++)
        assert_false(mccdma_rake_taps(&config, &delays[i], gains, 1, taps, NULL));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(output_and_noise_are_those_of_maximal_ratio_combining),
        cmocka_unit_test(fingers_sample_between_chips),
        cmocka_unit_test(a_dead_channel_gives_zeros),
        cmocka_unit_test(bad_input_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
