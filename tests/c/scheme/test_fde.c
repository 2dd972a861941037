/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "check.h"

#include "profiles.h"
#include <mccdma/codes.h>

enum { MOST_CHIPS = 1 << 17, LEAD = 64, ANTENNAS = 2 };

static uint8_t bits[6 * MOST_CHIPS];
static float llrs[6 * MOST_CHIPS];
static mccdma_complex sent[MOST_CHIPS + LEAD], samples[ANTENNAS][MOST_CHIPS + LEAD];
static mccdma_complex wanted[MOST_CHIPS], symbols[MOST_CHIPS];

/* Sends random bits through the channel by direct convolution, and returns the bit errors. */
static size_t cross(scheme *air, const mccdma_channel *channel, size_t units, test_random *random)
{
    const size_t count = units * air->unit_chips;
    fill_bits(random, bits, units * air->unit_bits);
    air->type->modulate(air, bits, 3, units, (mccdma_complex *[]){sent});
    for (size_t r = 0; r < channel->rx_antennas; r++) {
        for (size_t n = 0; n < count + air->delay_spread; n++) {
            samples[r][n] = channel->noise > 0 ? sqrtf(channel->noise) * draw_gaussian(random) : 0;
            for (size_t l = 0; l < channel->taps && l <= n; l++)
                samples[r][n] +=
                    n - l < count ? channel->gains[r * channel->taps + l] * sent[n - l] : 0;
        }
    }
    air->type->prepare(air, channel);
    scheme_demodulate(air, (const mccdma_complex *[]){samples[0], samples[1]}, 3, units, llrs,
                      symbols);
    size_t errors = 0;
    for (size_t i = 0; i < units * air->unit_bits; i++)
        errors += !(bits[i] ? llrs[i] < 0 : llrs[i] > 0);
    return errors;
}

static void chips_are_laid_out_as_documented(void **state)
{
    (void)state;
    scheme *air = scheme_of("spreading_factor=32\nblock=16\nprefix=3\ncodes=5\nuser=2");
    assert_true(air->unit_chips == 38 && air->unit_bits == 10 && air->delay_spread == 16);
    fill_bits(&(test_random){1, 0}, bits, 10);
    air->type->modulate(air, bits, 7, 1, (mccdma_complex *[]){sent});
    mccdma_map(MCCDMA_QPSK, bits, 5, wanted);
    for (size_t i = 0; i < 38; i++) {
        const size_t n = i / 19 * 16 + (i % 19 + 16 - 3) % 16;
        mccdma_complex code, sum = 0;
        mccdma_scrambling_code(3, 7 * 32 + n, 1, &code);
        for (size_t k = 0; k < 5; k++)
            sum += __builtin_parity(k & n) ? -wanted[k] : wanted[k];
        assert_near(sent[i], code * sum / sqrt(5), 1e-6);
    }
    assert_false(scheme_set_mode(air, (scheme_mode){MCCDMA_BPSK, 33}));
    assert_false(scheme_set_mode(air, (scheme_mode){(mccdma_modulation)4, 1}));
    assert_int_equal(air->unit_bits, 10);
    assert_true(scheme_set_mode(air, (scheme_mode){MCCDMA_64QAM, 32}));
    assert_int_equal(air->unit_bits, scheme_largest_unit(&air->sizes).bits);
    scheme_destroy(air);
}

static void every_shape_is_error_free_without_noise_in_any_chunks(void **state)
{
    (void)state;
    static const char *const profiles[] = {"modulation=16qam",
                                           "codes=1\nmodulation=bpsk",
                                           "spreading_factor=1\nblock=16\nprefix=16",
                                           "spreading_factor=4\ncodes=3\nprefix=7\ncriterion=zf",
                                           "spreading_factor=1024\ncodes=100\nblock=64\nprefix=5",
                                           "block=4096\nprefix=256"};
    const mccdma_complex taps[] = {0.5F, make_complex(0, 1), 0, -0.3F};
    test_random random = {2, 0};
    FOR_EACH_SIMD_LEVEL
    for (size_t i = 0; i < COUNT_OF(profiles); i++) {
        scheme *air = scheme_of(profiles[i]);
        assert_int_equal(cross(air, &(mccdma_channel){1, 1, 4, taps, 0}, 3, &random), 0);
        float *again = llrs + 3 * air->unit_bits;
        for (size_t unit = 0; unit < 3; unit++) {
            const mccdma_complex *from = samples[0] + unit * air->unit_chips;
            scheme_demodulate(air, &from, 3 + unit, 1, again + unit * air->unit_bits, NULL);
        }
        assert_memory_equal(again, llrs, 3 * air->unit_bits * sizeof *llrs);
        scheme_destroy(air);
    }
}

static double tail(double x)
{
    return erfc(x / sqrt(2)) / 2;
}

static double awgn_ber(mccdma_modulation modulation, double snr)
{
    const double d = sqrt(snr / 5), e = sqrt(snr / 21);
    if (modulation == MCCDMA_64QAM)
        return (7 * tail(e) + 6 * tail(3 * e) - tail(5 * e) + tail(9 * e) - tail(13 * e)) / 12;
    if (modulation == MCCDMA_16QAM)
        return (3 * tail(d) + 2 * tail(3 * d) - tail(5 * d)) / 4;
    return tail(sqrt(modulation == MCCDMA_BPSK ? 2 * snr : snr));
}

static void expect_ber(scheme *air, const mccdma_channel *channel, double ber, test_random *random)
{
    const size_t units = MOST_CHIPS / air->unit_chips;
    const double expected = ber * (double)(units * air->unit_bits);
    assert_near((double)cross(air, channel, units, random), expected, 4 * sqrt(expected));
}

static void ber_in_noise_matches_the_closed_forms(void **state)
{
    (void)state;
    const mccdma_complex gains[] = {0.6F, make_complex(0, -0.8F)};
    test_random random = {3, 0};
    scheme *air = scheme_of("rx_antennas=2");
    for (mccdma_modulation modulation = MCCDMA_BPSK; modulation <= MCCDMA_64QAM; modulation++) {
        for (unsigned codes = 64; codes <= 256; codes *= 4) {
            const double snr = pow(3, modulation);
            assert_true(scheme_set_mode(air, (scheme_mode){modulation, codes}));
            const mccdma_channel channel = {2, 1, 1, gains, (float)(256 / snr / codes)};
            expect_ber(air, &channel, awgn_ber(modulation, snr), &random);
        }
    }
    scheme_destroy(air);
}

/* For the taps (1, a), the mean of 1 / (|H|^2 + c) is 1 / sqrt((1 + a^2 + c)^2 - 4 a^2). */
static void ber_with_an_echo_matches_the_closed_forms(void **state)
{
    (void)state;
    const double a = 0.7, noise = 0.25;
    const mccdma_channel channel = {1, 1, 2, (mccdma_complex[]){1, (float)a}, (float)noise};
    const double square_error = noise / sqrt(pow(1 + a * a + noise, 2) - 4 * a * a);
    test_random random = {4, 0};
    scheme *zf = scheme_of("criterion=zf"), *mmse = scheme_of("");
    expect_ber(zf, &channel, awgn_ber(MCCDMA_QPSK, (1 - a * a) / noise), &random);
    expect_ber(mmse, &channel, awgn_ber(MCCDMA_QPSK, 1 / square_error - 1), &random);
    scheme_destroy(zf);
    scheme_destroy(mmse);
}

static void llrs_state_the_true_variance(void **state)
{
    (void)state;
    static const char *const profiles[] = {"",
                                           "codes=16",
                                           "spreading_factor=16\ncodes=3",
                                           "spreading_factor=1024\ncodes=200",
                                           "prefix=0",
                                           "prefix=4\nblock=128\ncodes=64"};
    test_random random = {5, 0};
    mccdma_complex taps[16];
    fill_gaussian(&random, taps, COUNT_OF(taps));
    for (size_t i = 0; i < COUNT_OF(profiles); i++) {
        scheme *air = scheme_of(profiles[i]);
        const size_t units = MOST_CHIPS / air->unit_chips, count = units * air->unit_symbols;
        cross(air, &(mccdma_channel){1, 1, COUNT_OF(taps), taps, 1.5F}, units, &random);
        mccdma_map(MCCDMA_QPSK, bits, count, wanted);
        double variance = 0;
        for (size_t n = 0; n < count; n++)
            variance += power_of(symbols[n] - wanted[n]) / (double)count;
        const double stated = sqrt(8) * crealf(symbols[0]) / llrs[0];
        assert_near(variance / stated, 1, 0.1);
        scheme_destroy(air);
    }
}

static void a_short_prefix_is_moved_over_the_echoes(void **state)
{
    (void)state;
    test_random random = {6, 0};
    scheme *air = scheme_of("prefix=2\nblock=16\nspreading_factor=16\nmodulation=16qam");
    for (size_t delay = 0; delay <= 14; delay++) {
        mccdma_complex taps[17] = {0};
        taps[delay] = 0.5F;
        taps[delay + 2] = make_complex(0, 1);
        assert_int_equal(cross(air, &(mccdma_channel){1, 1, 17, taps, 0}, 20, &random), 0);
        mccdma_map(MCCDMA_16QAM, bits, 20 * air->unit_symbols, wanted);
        for (size_t n = 0; n < 20 * air->unit_symbols; n++)
            assert_near(symbols[n], wanted[n], 1e-4);
    }
    scheme_destroy(air);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(chips_are_laid_out_as_documented),
        cmocka_unit_test(every_shape_is_error_free_without_noise_in_any_chunks),
        cmocka_unit_test(ber_in_noise_matches_the_closed_forms),
        cmocka_unit_test(ber_with_an_echo_matches_the_closed_forms),
        cmocka_unit_test(llrs_state_the_true_variance),
        cmocka_unit_test(a_short_prefix_is_moved_over_the_echoes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
