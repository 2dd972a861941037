/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "check.h"

#include <mccdma/equalizer.h>

enum { LONGEST = 256, ANTENNAS = 3, BLOCKS = 3, MOST = BLOCKS * 2 * LONGEST + 1 };

static mccdma_complex samples[ANTENNAS][MOST], chips[MOST], again[MOST];
static const mccdma_complex *const received[] = {samples[0], samples[1], samples[2]};

static double complex fourier(const mccdma_complex *values, size_t count, size_t bin, size_t size)
{
    double complex sum = 0;
    for (size_t n = 0; n < count; n++)
        sum += values[n] * cexp(-2 * PI * I * (double)(bin * n) / (double)size);
    return sum;
}

/* The first block by the defining sums. Returns the variance. */
static double model(const mccdma_equalizer_config *config, const mccdma_channel *channel,
                    double complex *out)
{
    const size_t size = config->block;
    mccdma_complex spectrum[LONGEST] = {0};
    double gain = 0, square = 0, noise = 0;
    for (size_t k = 0; k < size; k++) {
        double power = 0;
        double complex matched = 0;
        for (size_t r = 0; r < config->rx_antennas; r++) {
            const double complex h =
                fourier(channel->gains + r * channel->taps, channel->taps, k, size);
            power += creal(h * conj(h));
            matched += conj(h) * fourier(received[r] + config->prefix, size, k, size);
        }
        const double divisor = power + (config->criterion == MCCDMA_MMSE ? channel->noise : 0);
        spectrum[k] = matched / divisor;
        gain += power / divisor / (double)size;
        square += pow(power / divisor, 2) / (double)size;
        noise += channel->noise * power / pow(divisor, 2) / (double)size;
    }
    for (size_t n = 0; n < size; n++)
        out[n] = fourier(spectrum, size, size - n, size) / (double)size / gain;
    return (square - gain * gain + noise) / (gain * gain);
}

static void check_config(const mccdma_equalizer_config *config, test_random *random)
{
    enum { TAPS = 7 };
    const size_t size = config->block, step = size + config->prefix;
    mccdma_complex gains[ANTENNAS * TAPS];
    fill_gaussian(random, gains, COUNT_OF(gains));
    const mccdma_channel channel = {config->rx_antennas, 1, TAPS, gains, 0.4F};
    double complex wanted[LONGEST];
    const double variance = model(config, &channel, wanted);
    FOR_EACH_SIMD_LEVEL
    {
        mccdma_equalizer *equalizer = mccdma_equalizer_create(config, NULL);
        assert_true(mccdma_equalizer_set_channel(equalizer, &channel, NULL));
        assert_near(mccdma_equalizer_noise(equalizer) / variance, 1, 1e-4);
        mccdma_equalize(equalizer, received, BLOCKS, chips);
        for (size_t n = 0; n < size; n++)
            assert_near(chips[n], wanted[n], 1e-4);

        /* One block at a time, with input and output aligned differently. */
        for (size_t b = 0; b < BLOCKS; b++) {
            mccdma_complex moved[ANTENNAS][2 * LONGEST + 2];
            const mccdma_complex *from[ANTENNAS];
            for (size_t r = 0; r < ANTENNAS; r++)
                from[r] = memcpy(moved[r] + 1, received[r] + b * step, step * sizeof *chips);
            mccdma_equalize(equalizer, from, 1, again + 1 + b * size);
        }
        assert_memory_equal(again + 1, chips, BLOCKS * size * sizeof *chips);
        mccdma_equalizer_destroy(equalizer);
    }
}

static void equalizing_matches_direct_sums_in_any_chunks(void **state)
{
    (void)state;
    static const unsigned shapes[][2] = {{2, 0}, {3, 3}, {16, 5}, {30, 8}, {128, 1}, {LONGEST, 32}};
    test_random random = {1, 0};
    for (size_t r = 0; r < ANTENNAS; r++)
        fill_gaussian(&random, samples[r], MOST);
    for (size_t i = 0; i < COUNT_OF(shapes); i++)
        for (unsigned antennas = 1; antennas <= ANTENNAS; antennas++)
            for (mccdma_criterion criterion = MCCDMA_MMSE; criterion <= MCCDMA_ZF; criterion++)
                check_config(
                    &(mccdma_equalizer_config){shapes[i][0], shapes[i][1], antennas, criterion},
                    &random);
}

/* Runs one block through the taps, demands finite results and returns the variance. */
static float run_taps(mccdma_criterion criterion, const mccdma_complex *taps, unsigned count,
                      float noise)
{
    mccdma_equalizer *equalizer =
        mccdma_equalizer_create(&(mccdma_equalizer_config){12, 0, 1, criterion}, NULL);
    assert_true(
        mccdma_equalizer_set_channel(equalizer, &(mccdma_channel){1, 1, count, taps, noise}, NULL));
    fill_gaussian(&(test_random){2, 0}, samples[0], 12);
    mccdma_equalize(equalizer, received, 1, chips);
    const float variance = mccdma_equalizer_noise(equalizer);
    assert_true(isfinite(variance) && variance > 0);
    for (size_t n = 0; n < 12; n++)
        assert_true(isfinite(crealf(chips[n])) && isfinite(cimagf(chips[n])));
    mccdma_equalizer_destroy(equalizer);
    return variance;
}

static void nulls_and_extreme_levels_stay_finite(void **state)
{
    (void)state;
    static const float levels[] = {0, 1e-44F, 1e-24F, 1e-10F, 1, 1e10F, 3e38F};
    const mccdma_complex cancelling[13] = {[0] = 1, [12] = -1};
    FOR_EACH_SIMD_LEVEL
    for (mccdma_criterion criterion = MCCDMA_MMSE; criterion <= MCCDMA_ZF; criterion++) {
        for (size_t i = 0; i < COUNT_OF(levels); i++)
            for (size_t j = 0; j < COUNT_OF(levels); j++)
                run_taps(criterion, (mccdma_complex[]){levels[i], levels[i]}, 2, levels[j]);
        /* Losing 1 bin of 12 leaves interference of 1 / 11. */
        assert_near(run_taps(criterion, (mccdma_complex[]){1, -1}, 2, 0), 1.0 / 11, 1e-4);
        assert_near(run_taps(criterion, (mccdma_complex[]){1e-15F}, 1, 1e-31F), 0.1, 1e-4);
        assert_true(run_taps(criterion, cancelling, 13, 0.1F) > 1e20F && chips[0] == 0);
        assert_true(run_taps(criterion, (mccdma_complex[]){0}, 1, 0) > 1e20F && chips[0] == 0);
    }
}

static void bad_input_is_refused_and_changes_nothing(void **state)
{
    (void)state;
    static const struct {
        mccdma_equalizer_config config;
        const char *text;
    } configs[] = {{{1, 0, 1, MCCDMA_ZF}, "block must be from 2 to 8192, not 1"},
                   {{8, 9, 1, MCCDMA_ZF}, "prefix must be from 0 to block (8), not 9"},
                   {{8, 0, 9, MCCDMA_ZF}, "rx_antennas must be from 1 to 8"},
                   {{8, 0, 1, (mccdma_criterion)2}, "criterion"}};
    for (size_t i = 0; i < COUNT_OF(configs); i++)
        assert_refused(mccdma_equalizer_create(&configs[i].config, &error), configs[i].text);

    const mccdma_complex taps[] = {2, NAN};
    const struct {
        mccdma_channel channel;
        const char *text;
    } channels[] = {{{2, 1, 1, taps, 0}, "rx_antennas"}, {{1, 2, 1, taps, 0}, "1 stream"},
                    {{1, 1, 0, taps, 0}, "1 tap"},       {{1, 1, 2, taps, 0}, "finite"},
                    {{1, 1, 1, taps, -1}, "noise"},      {{1, 1, 1, taps, NAN}, "noise"}};
    mccdma_equalizer *equalizer =
        mccdma_equalizer_create(&(mccdma_equalizer_config){8, 2, 1, MCCDMA_MMSE}, NULL);
    for (size_t i = 0; i < COUNT_OF(channels); i++)
        assert_refused(mccdma_equalizer_set_channel(equalizer, &channels[i].channel, &error),
                       channels[i].text);
    fill_gaussian(&(test_random){3, 0}, samples[0], 10);
    mccdma_equalize(equalizer, received, 1, chips);
    for (size_t n = 0; n < 8; n++)
        assert_near(chips[n], samples[0][n + 2], 1e-6);
    mccdma_equalizer_destroy(equalizer);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(equalizing_matches_direct_sums_in_any_chunks),
        cmocka_unit_test(nulls_and_extreme_levels_stay_finite),
        cmocka_unit_test(bad_input_is_refused_and_changes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
