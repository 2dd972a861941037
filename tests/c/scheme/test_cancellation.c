/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "check.h"

#include "profiles.h"

enum { MOST_CHIPS = 2048, TAPS = 16, ANTENNAS = 2, FIRST = 5 };

static uint8_t bits[4 * MOST_CHIPS];
static float llrs[4 * MOST_CHIPS], priors[4 * MOST_CHIPS];
static mccdma_complex gains[ANTENNAS * TAPS], samples[ANTENNAS][MOST_CHIPS];
static const mccdma_complex *const received[] = {samples[0], samples[1]};

static void refine(scheme *air, uint64_t first)
{
    const scheme_output output = {.llrs = llrs, .priors = priors};
    air->type->detect(air, &(scheme_job){received, first, 1, .outputs = &output});
}

static size_t bit_errors(const scheme *air)
{
    size_t errors = 0;
    for (size_t i = 0; i < air->unit_bits; i++)
        errors += !(bits[i] ? llrs[i] < 0 : llrs[i] > 0);
    return errors;
}

/* Demodulates a unit of random bits that has been through `gains`, with silence around it. */
static void send_unit(scheme *air, const mccdma_channel *channel, test_random *random)
{
    static mccdma_complex sent[MOST_CHIPS];
    const size_t count = air->unit_chips + air->delay_spread;
    if (air->sizes.max_feedback > 0)
        air->type->feedback->precode_exactly(air, channel);
    fill_bits(random, bits, air->unit_bits);
    memset(sent, 0, sizeof sent);
    air->type->modulate(air, bits, FIRST, 1, (mccdma_complex *[]){sent});
    for (size_t r = 0; r < channel->rx_antennas; r++) {
        fill_gaussian(random, samples[r], count);
        for (size_t n = 0; n < count; n++) {
            samples[r][n] *= sqrtf(channel->noise);
            for (size_t l = 0; l < TAPS && l <= n; l++)
                samples[r][n] += gains[r * TAPS + l] * sent[n - l];
        }
    }
    air->type->prepare(air, channel);
    scheme_demodulate(air, received, FIRST, 1, llrs, NULL);
}

/* The same through new Rayleigh paths. */
static mccdma_channel fade(scheme *air, unsigned antennas, float noise, test_random *random)
{
    const mccdma_channel channel = {antennas, 1, TAPS, gains, noise};
    for (size_t i = 0; i < COUNT_OF(gains); i++)
        gains[i] = draw_gaussian(random) / sqrtf(TAPS);
    send_unit(air, &channel, random);
    return channel;
}

/* The rates are from a separate simulation of 4000 draws. The margin is four standard errors
 * of both runs, counted by draw. */
static void three_passes_give_the_known_error_rates(void **state)
{
    (void)state;
    static const struct {
        const char *profile;
        double eb_n0, rate;
    } points[] = {{"cancellations=3", 4, 4.9e-2},
                  {"cancellations=3", 8, 2.5e-3},
                  {"cancellations=3\nmodulation=16qam", 8, 6.4e-2},
                  {"cancellations=3\nmodulation=16qam", 12, 7.0e-3}};
    const double draws = 1000;
    test_random random = {1, 0};
    for (size_t i = 0; i < COUNT_OF(points); i++) {
        scheme *air = scheme_of(points[i].profile);
        const double count = (double)air->unit_bits;
        const double noise = (double)air->unit_chips / count / pow(10, points[i].eb_n0 / 10);
        double mean = 0, square = 0;
        for (int draw = 0; draw < draws; draw++) {
            fade(air, 1, (float)noise, &random);
            const double rate = (double)bit_errors(air) / count;
            mean += rate / draws;
            square += rate * rate / draws;
        }
        assert_near(mean, points[i].rate,
                    4 * sqrt((square - mean * mean) * (1 / draws + 1.0 / 4000)));
        scheme_destroy(air);
    }
}

static const char *const shapes[] = {
    "rx_antennas=2\ncancellations=2\nmodulation=16qam",
    "rx_antennas=2\ncancellations=16\nmodulation=bpsk\nspreading_factor=1\nblock=32",
    "rx_antennas=2\ncancellations=2\nspreading_factor=8\ncodes=5\nblock=64\nuser=3",
    "rx_antennas=2\ncancellations=2\nspreading_factor=1024\ncodes=999\nblock=128",
    "rx_antennas=2\ncancellations=2\nequalizer=joint",
    "rx_antennas=2\ncancellations=2\nequalizer=transmit"};

static void every_shape_is_error_free_without_noise(void **state)
{
    (void)state;
    test_random random = {2, 0};
    FOR_EACH_SIMD_LEVEL
    for (size_t i = 0; i < COUNT_OF(shapes); i++) {
        scheme *air = scheme_of(shapes[i]);
        fade(air, ANTENNAS, 0, &random);
        assert_int_equal(bit_errors(air), 0);
        memset(priors, 0, sizeof priors);
        refine(air, FIRST);
        assert_int_equal(bit_errors(air), 0);
        scheme_destroy(air);
    }
}

/* With every other symbol known, a QPSK LLR has the mean 2 E / N for the symbol's energy E at the
 * matched filter, and twice that as its variance. Its own prior must not be part of it. */
static void true_priors_reach_the_matched_filter_bound(void **state)
{
    (void)state;
    scheme *air = scheme_of("rx_antennas=2\nblock=1024\ncodes=192\nprefix=16");
    const mccdma_channel channel = fade(air, ANTENNAS, 0.5F, &(test_random){3, 0});
    const double count = (double)air->unit_bits;
    double wanted = 0, mean = 0, square = 0;
    for (size_t i = 0; i < COUNT_OF(gains); i++)
        wanted += 2 * power_of(gains[i]) / channel.noise * 256 / 192;
    for (size_t i = 0; i < air->unit_bits; i++)
        priors[i] = bits[i] ? -100 : 100;
    refine(air, FIRST);
    for (size_t i = 0; i < air->unit_bits; i++) {
        mean += (bits[i] ? -llrs[i] : llrs[i]) / count;
        square += llrs[i] * llrs[i] / count;
    }
    assert_near(mean, wanted, 4 * sqrt(2 * wanted / count));
    assert_near(square - mean * mean, 2 * wanted, 4 * 2 * wanted * sqrt(2 / count));
    scheme_destroy(air);
}

/* On one path a quarter of this block is seen twice, wherever the path lies in the prefix. That
 * halves the noise there, and so takes an eighth off the symbols' noise. */
static void refining_takes_in_the_prefix(void **state)
{
    (void)state;
    enum { DRAWS = 200 };
    const mccdma_channel channel = {1, 1, TAPS, gains, 0.5F};
    const double wanted = 2 / (channel.noise * 7 / 8);
    scheme *air = scheme_of("block=128\nspreading_factor=128");
    const double count = (double)air->unit_bits * DRAWS;
    test_random random = {5, 0};
    memset(priors, 0, sizeof priors);
    for (size_t delay = 0; delay < TAPS; delay += TAPS - 1) {
        memset(gains, 0, sizeof gains);
        gains[delay] = I;
        double mean = 0, square = 0;
        for (int draw = 0; draw < DRAWS; draw++) {
            send_unit(air, &channel, &random);
            refine(air, FIRST);
            for (size_t i = 0; i < air->unit_bits; i++) {
                mean += (bits[i] ? -llrs[i] : llrs[i]) / count;
                square += llrs[i] * llrs[i] / count;
            }
        }
        assert_near(mean, wanted, 0.02 * wanted);
        assert_near(square - mean * mean, 2 * wanted, 0.04 * 2 * wanted);
    }
    scheme_destroy(air);
}

static void only_interference_is_refinable(void **state)
{
    (void)state;
    scheme *air = scheme_of("");
    test_random random = {4, 0};
    mccdma_channel channel = fade(air, 1, 0.3F, &random);
    assert_true(air->type->prepare(air, &channel));
    assert_false(air->type->prepare(air, &(mccdma_channel){1, 1, 1, gains, 0.3F}));
    assert_true(scheme_set_mode(air, (scheme_mode){MCCDMA_QPSK, 4}));
    channel = fade(air, 1, 0.5F * 256 / 4, &random);
    assert_false(air->type->prepare(air, &channel));
    scheme_destroy(air);
}

static void extreme_channels_give_finite_llrs(void **state)
{
    (void)state;
    static const float levels[] = {0, 1e-30F, 1e-20F, 1, 1e15F, NAN}, noises[] = {0, 1, 1e30F};
    scheme *air = scheme_of("cancellations=4\nmodulation=16qam");
    for (size_t i = 0; i < COUNT_OF(levels) * COUNT_OF(noises); i++) {
        const float level = levels[i / COUNT_OF(noises)];
        const mccdma_complex null[] = {level, level};
        fill_gaussian(&(test_random){i, 0}, samples[0], air->unit_chips);
        for (size_t n = 0; n < air->unit_chips && level > 0; n++)
            samples[0][n] *= level;
        air->type->prepare(air, &(mccdma_channel){1, 1, 2, null, noises[i % COUNT_OF(noises)]});
        scheme_demodulate(air, received, 0, 1, priors, NULL);
        refine(air, 0);
        for (size_t bit = 0; bit < air->unit_bits; bit++)
            assert_true(isfinite(priors[bit]) && isfinite(llrs[bit]));
    }
    scheme_destroy(air);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(three_passes_give_the_known_error_rates),
        cmocka_unit_test(every_shape_is_error_free_without_noise),
        cmocka_unit_test(true_priors_reach_the_matched_filter_bound),
        cmocka_unit_test(refining_takes_in_the_prefix),
        cmocka_unit_test(only_interference_is_refinable),
        cmocka_unit_test(extreme_channels_give_finite_llrs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
