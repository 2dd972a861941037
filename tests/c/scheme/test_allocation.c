/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Power allocation on ordinary and degenerate channels, and its ratio against closed forms. */
#include "check.h"

#include "scheme/mimo_sic/allocation_model.h"
#include "scheme/mimo_sic/format.h"

enum { ANTENNAS = 4, CODES = 8, CHIPS = 32, PATHS = 3 };
enum { STREAMS = CODES * ANTENNAS, TAPS = ANTENNAS * ANTENNAS * PATHS };

typedef struct {
    float powers[STREAMS], sinrs[STREAMS];
} outcome;

static mccdma_allocation_config config_for(int rule)
{
    return (mccdma_allocation_config){.tx_antennas = ANTENNAS,
                                      .rx_antennas = ANTENNAS,
                                      .codes = CODES,
                                      .spreading_factor = CHIPS,
                                      .max_paths = PATHS,
                                      .rule = (mccdma_allocation_rule)rule};
}

/* Also checks what holds for every channel. */
static outcome allocate(mccdma_allocation_config config, const mccdma_complex *taps, double noise)
{
    outcome result;
    mccdma_allocation *allocation = mccdma_allocation_create(&config, NULL);
    assert_true(mccdma_allocation_update(allocation, taps, config.max_paths, noise, result.powers,
                                         result.sinrs, NULL));
    mccdma_allocation_destroy(allocation);
    double sum = 0;
    for (size_t i = 0; i < STREAMS; i++) {
        assert_true(result.powers[i] > 0 && isfinite(result.sinrs[i]) && result.sinrs[i] >= 0);
        sum += result.powers[i];
    }
    assert_near(sum, STREAMS, 1e-4);
    return result;
}

static double least_of(const float *values)
{
    float least = INFINITY;
    for (size_t i = 0; i < STREAMS; i++)
        least = fminf(least, values[i]);
    return least;
}

static double code_power(const outcome *result, size_t code)
{
    double sum = 0;
    for (size_t m = 0; m < ANTENNAS; m++)
        sum += result->powers[code * ANTENNAS + m];
    return sum;
}

static void joint_rule_inverts_parallel_channels(void **state)
{
    (void)state;
    mccdma_complex taps[ANTENNAS * ANTENNAS] = {0};
    double mean = 0;
    for (size_t m = 0; m < ANTENNAS; m++) {
        taps[m * (ANTENNAS + 1)] = (float)(m + 1) * phasor((double)m);
        mean += 1 / power_of(taps[m * (ANTENNAS + 1)]) / ANTENNAS;
    }
    mccdma_allocation_config config = config_for(MCCDMA_ALLOCATION_JOINT);
    config.max_paths = 1;
    const outcome result = allocate(config, taps, 0.1);
    for (size_t i = 0; i < STREAMS; i++) {
        assert_near(result.powers[i] * mean, pow((double)(i % ANTENNAS + 1), -2), 1e-5);
        assert_near(result.sinrs[i] * mean, 10, 1e-4);
    }
}

/* Where the detection order changes, no powers give exactly equal SINRs. */
static void joint_rule_levels_and_raises_the_worst_sinr(void **state)
{
    (void)state;
    enum { DRAWS = 300 };
    test_random random = {1, 0};
    mccdma_complex taps[TAPS];
    int uneven = 0;
    for (int draw = 0; draw < DRAWS; draw++) {
        fill_gaussian(&random, taps, TAPS);
        const double noise = pow(10, 2 - draw % 8);
        const outcome joint = allocate(config_for(MCCDMA_ALLOCATION_JOINT), taps, noise);
        uneven += joint.sinrs[STREAMS - 1] > 1.001 * least_of(joint.sinrs);
        for (int rule = 0; rule < MCCDMA_ALLOCATION_JOINT; rule++) {
            const outcome other = allocate(config_for(rule), taps, noise);
            assert_true(least_of(joint.sinrs) > 0.99 * least_of(other.sinrs));
        }
    }
    assert_in_range(uneven, 0, DRAWS / 50);
}

static void detector_gets_the_sinrs_that_were_planned(void **state)
{
    (void)state;
    const mccdma_mimo_config receiver = {.format = {ANTENNAS, CHIPS, CODES, PATHS - 1, 5},
                                         .rx_antennas = ANTENNAS,
                                         .taps = PATHS,
                                         .detector = MCCDMA_MIMO_TWO_STAGE,
                                         .nulling = MCCDMA_NULLING_ZF,
                                         .modulation = MCCDMA_QPSK};
    mccdma_mimo_detector *detector = mccdma_mimo_detector_create(&receiver, NULL);
    mccdma_complex taps[TAPS], chips[CODES * CHIPS];
    mimo_codes(&receiver.format, CODES, chips);
    for (int trial = 0; trial < 50; trial++) {
        const mccdma_allocation_config config = config_for(trial % (MCCDMA_ALLOCATION_JOINT + 1));
        mccdma_allocation *allocation = mccdma_allocation_create(&config, NULL);
        const mccdma_channel channel = {ANTENNAS, ANTENNAS, PATHS, taps, 0.1F};
        const double noise = channel.noise * STREAMS / (CHIPS + receiver.format.guard);
        float powers[STREAMS], planned[STREAMS], got[STREAMS];
        fill_gaussian(&(test_random){(uint64_t)trial, 0}, taps, TAPS);
        assert_true(mccdma_allocation_set_codes(allocation, chips, NULL));
        assert_true(
            mccdma_allocation_update(allocation, taps, PATHS, noise, powers, planned, NULL));
        assert_true(mccdma_mimo_detector_set_powers(detector, CODES, powers, NULL));
        assert_true(mccdma_mimo_detector_set_channel(detector, &channel, NULL));
        mccdma_mimo_detector_sinr(detector, got);
        for (size_t i = 0; i < STREAMS; i++)
            assert_near(got[i] / planned[i], 1, 1e-3);
        mccdma_allocation_destroy(allocation);
    }
    mccdma_mimo_detector_destroy(detector);
}

/* The geometric mean of a code's power over that of the one before. */
static double mean_ratio(mccdma_allocation_config config, const mccdma_complex *taps, double noise)
{
    const outcome result = allocate(config, taps, noise);
    return pow(code_power(&result, CODES - 1) / code_power(&result, 0), 1.0 / (CODES - 1));
}

static void every_rule_keeps_the_least_ratio(void **state)
{
    (void)state;
    mccdma_complex taps[TAPS];
    fill_gaussian(&(test_random){2, 0}, taps, TAPS);
    for (int rule = MCCDMA_ALLOCATION_CONSTANT_RATIO; rule <= MCCDMA_ALLOCATION_JOINT; rule++) {
        mccdma_allocation_config config = config_for(rule);
        assert_true(mean_ratio(config, taps, 1e-4) < 0.5);
        const double at_low_snr = mean_ratio(config, taps, 1);
        config.least_ratio = 0.7;
        assert_near(mean_ratio(config, taps, 1), at_low_snr, 1e-6);
        const outcome result = allocate(config, taps, 1e-4);
        for (size_t k = 1; k < CODES; k++)
            assert_near(code_power(&result, k) / code_power(&result, k - 1), 0.7, 1e-5);
    }
    mccdma_allocation_config config = config_for(MCCDMA_ALLOCATION_CONSTANT_RATIO);
    config.ratio = 0.5;
    assert_near(allocate(config, taps, 1).powers[0], 1024.0 / 255, 1e-5);
}

static void degenerate_channels_give_usable_powers(void **state)
{
    (void)state;
    const float scales[] = {0, 1e-20F, 1, 1e15F}, differences[] = {0, 1e-7F, 1e-4F, 1e-2F};
    const double noises[] = {0, 1e-300, 0.01, 1e300};
    for (unsigned trial = 0; trial < 128; trial++) {
        const float scale = scales[trial % 4], difference = differences[trial / 4 % 4];
        mccdma_complex taps[TAPS];
        fill_gaussian(&(test_random){trial, 0}, taps, TAPS);
        /* Antenna 1 is all but dead, or all but the same as antenna 0. */
        for (size_t i = 0; i < TAPS; i++)
            taps[i] = i / PATHS % ANTENNAS != 1
                          ? scale * taps[i]
                          : scale * difference * taps[i] + (trial < 64 ? 0 : taps[i - PATHS]);
        const double noise = noises[trial / 16 % 4];
        const outcome plain = allocate(config_for(MCCDMA_ALLOCATION_VARIABLE_RATIO), taps, noise);
        for (int rule = 0; rule <= MCCDMA_ALLOCATION_JOINT; rule++) {
            const outcome result = allocate(config_for(rule), taps, noise);
            if (rule >= MCCDMA_ALLOCATION_TWO_STAGE && (scale == 0 || difference < 1e-6)) {
                assert_memory_equal(result.powers, plain.powers, sizeof plain.powers);
                assert_near(result.sinrs[0], 0, 0);
            }
        }
    }
}

/* With equal powers the gain is Erlang, and with one link a sum of exponentials. */
static void distribution_matches_closed_forms(void **state)
{
    (void)state;
    const double equal[] = {0.25, 0.25, 0.25, 0.25}, unequal[] = {0.999, 0, 0.001, 0};
    const double slope = 100.0 * CODES * 3 / (CHIPS * 4), gains[] = {0.01, 0.5, 0.95, 1, 1.2, 3};
    for (size_t antennas = 1; antennas <= MCCDMA_MAX_ANTENNAS; antennas++)
        for (size_t i = 0; i < COUNT_OF(gains); i++) {
            mccdma_ratio_model model = {antennas, antennas, CODES, CHIPS, 4, equal, 100};
            const double x = gains[i], ratio = pow(1 + slope * x, -1.0 / CODES);
            const size_t n = 4 * antennas * antennas;
            const double stretch = CODES / slope * pow(ratio, -CODES - 1);
            double density, probability, term = 0, above = 0;
            for (size_t j = 0; j < n; j++) {
                term = exp((double)j * log((double)n * x) - (double)n * x - lgamma((double)j + 1));
                above += term;
            }
            assert_true(mccdma_ratio_distribution(&model, &ratio, 1, &density, &probability, NULL));
            assert_near(density / stretch, (double)n * term, 1e-8 * (double)n * term + 1e-200);
            assert_near(probability, above, 1e-9);
            model = (mccdma_ratio_model){1, 1, CODES, CHIPS, 4, unequal, 100};
            assert_true(mccdma_ratio_distribution(&model, &ratio, 1, &density, NULL, NULL));
            assert_near(density / stretch, (exp(-x / 0.999) - exp(-x / 0.001)) / 0.998, 1e-8);
        }
}

static void moments_are_those_of_the_density(void **state)
{
    (void)state;
    enum { POINTS = 500 };
    const double profile[] = {0.5, 0.3, 0.2};
    for (size_t antennas = 1; antennas <= 4; antennas++) {
        const mccdma_ratio_model model = {antennas, 2, CODES, CHIPS, PATHS, profile, 300};
        mccdma_ratio_moments moments;
        assert_true(mccdma_ratio_statistics(&model, &moments, NULL));
        double mean = 0, variance = 0, density;
        for (int i = 0; i <= POINTS; i++) {
            const double ratio = (double)i / POINTS;
            assert_true(mccdma_ratio_distribution(&model, &ratio, 1, &density, NULL, NULL));
            mean += ratio * density / POINTS;
            variance += pow(ratio - moments.mean, 2) * density / POINTS;
        }
        assert_near(moments.mean, mean, 1e-8);
        assert_near(moments.variance, variance, 1e-8);
    }
}

static void bad_input_is_refused(void **state)
{
    (void)state;
    mccdma_allocation_config config = config_for(MCCDMA_ALLOCATION_JOINT);
    mccdma_allocation *allocation = mccdma_allocation_create(&config, NULL);
    const mccdma_complex zeros[CODES * CHIPS] = {0}, bad[TAPS] = {NAN};
    float out[STREAMS];
    assert_refused(mccdma_allocation_set_codes(allocation, zeros, &error), "code 0");
    assert_refused(mccdma_allocation_update(allocation, zeros, 4, 1, out, NULL, &error), "1 to 3");
    assert_refused(mccdma_allocation_update(allocation, zeros, 3, -1, out, NULL, &error), "noise");
    assert_refused(mccdma_allocation_update(allocation, bad, 3, 1, out, NULL, &error), "taps");
    mccdma_allocation_destroy(allocation);
    config.least_ratio = 1.5;
    assert_refused(mccdma_allocation_create(&config, &error), "least_ratio must be from 0 to 1");
    config.codes = CHIPS + 1;
    assert_refused(mccdma_allocation_create(&config, &error), "codes must be from 1 to 32");

    mccdma_ratio_model model = {1, 1, CODES, CHIPS, 1, &(double){1}, 100};
    assert_refused(mccdma_ratio_distribution(&model, NULL, 0, NULL, NULL, &error), "always 1");
    model.profile = &(double){0};
    assert_refused(mccdma_ratio_statistics(&model, &(mccdma_ratio_moments){0}, &error), "profile");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(joint_rule_inverts_parallel_channels),
        cmocka_unit_test(joint_rule_levels_and_raises_the_worst_sinr),
        cmocka_unit_test(detector_gets_the_sinrs_that_were_planned),
        cmocka_unit_test(every_rule_keeps_the_least_ratio),
        cmocka_unit_test(degenerate_channels_give_usable_powers),
        cmocka_unit_test(distribution_matches_closed_forms),
        cmocka_unit_test(moments_are_those_of_the_density),
        cmocka_unit_test(bad_input_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
