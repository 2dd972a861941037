/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The mc-cdma scheme on known channels, and through the modem. */
#include "bursts.h"

#include "profiles.h"
#include "scheme/mc_cdma/state.h"
#include <stdio.h>
#include <string.h>

enum { USERS = 4, TAPS = 17, FRAMES = 2048, CHIPS = 48 * FRAMES, BITS = 4 * 16 * FRAMES };

static mccdma_settings *parse(const char *lines, mccdma_error *error)
{
    char text[512];
    (void)snprintf(text, sizeof text, "scheme=mc-cdma\n%s", lines);
    return mccdma_settings_parse(text, strlen(text), error);
}

static scheme *open_scheme(const char *lines)
{
    char text[512];
    (void)snprintf(text, sizeof text, "scheme=mc-cdma\n%s", lines);
    return scheme_of(text);
}

static void rates_are_a_list(void **state)
{
    (void)state;
    mccdma_settings *a = parse("users=3\nrates = 4, 2.0 ,1", NULL);
    mccdma_settings *b = parse("users=3\nrates=4,1,2", NULL);
    assert_string_equal(mccdma_settings_get(a, "rates"), "4,2,1");
    assert_int_not_equal(settings_fingerprint(a, ""), settings_fingerprint(b, ""));
    assert_false(settings_same_fixed(a, b, NULL));
    const char *const malformed[] = {"", "4,", ",4", "4,,1", "4,0", "4,257", "4,1.5", "4,auto"};
    for (size_t i = 0; i < COUNT_OF(malformed); i++)
        assert_false(mccdma_settings_set(a, "rates", malformed[i], NULL));
    assert_false(mccdma_settings_set(a, "users", "1,2", NULL));
    char longest[4 * MAX_LIST + 8] = "256";
    for (size_t i = 1; i < MAX_LIST; i++)
        memcpy(longest + 4 * i - 1, ",256", 5);
    assert_true(mccdma_settings_set(a, "rates", longest, NULL));
    assert_string_equal(mccdma_settings_get(a, "rates"), longest);
    memcpy(longest + strlen(longest), ",1", 3);
    assert_false(mccdma_settings_set(a, "rates", longest, NULL));
    mccdma_settings_destroy(a);
    mccdma_settings_destroy(b);
}

static void settings_that_disagree_are_refused(void **state)
{
    (void)state;
    const char *const cases[][2] = {
        {"rates=8,8", "it has 2, but users is 1"},
        {"users=2\nuser=2", "user must be less than users"},
        {"users=2\nrates=16,1", "add up to at most"},
        {"subcarriers=64\nusers=17\ndirection=uplink", "at most 16 in an uplink"},
        {"power=optimal", "detector must be zf-sic"},
        {"power=equal-ber\ndetector=mmse", "detector must be mf-sic, zf-sic or mmse-sic"},
        {"power=equal-ber\nordering=sinr", "ordering must be none"},
        {"tx_antennas=2", "tx_antennas must be 1"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        mccdma_error error;
        mccdma_settings *settings = parse(cases[i][0], NULL);
        assert_null(scheme_create(settings, &error));
        assert_non_null(strstr(error.message, cases[i][1]));
        mccdma_settings_destroy(settings);
    }
}

/* Gives each user `paths` Rayleigh paths, from tap 5 on. */
static mccdma_channel draw_channel(test_random *random, unsigned users, unsigned paths, float noise)
{
    static mccdma_complex gains[USERS * TAPS];
    memset(gains, 0, sizeof gains);
    for (size_t k = 0; k < users; k++)
        for (size_t l = 5; l < 5 + paths; l++)
            gains[k * TAPS + l] = paths > 1 ? draw_gaussian(random) / sqrtf((float)paths) : 1;
    return (mccdma_channel){1, users, TAPS, gains, noise};
}

typedef struct {
    double rates[USERS], powers[USERS];
} outcome;

/* Every user sends about `frames` frames, through a convolution. */
static outcome cross(scheme *air, const mccdma_channel *channel, size_t frames)
{
    static uint8_t bits[USERS][BITS];
    static float llrs[USERS][BITS];
    static mccdma_complex sent[CHIPS], received[CHIPS + TAPS];
    test_random random = {8, 0};
    const size_t units = frames / ((mc_cdma *)air)->frames, count = units * air->unit_chips;
    outcome result = {0};
    for (size_t n = 0; n < count + TAPS; n++)
        received[n] = sqrtf(channel->noise) * draw_gaussian(&random);
    for (size_t k = 0; k < channel->streams; k++) {
        scheme_choose_user(air, k);
        for (size_t i = 0; i < units * air->unit_bits; i++)
            bits[k][i] = draw_word(&random) & 1;
        air->type->modulate(air, bits[k], 0, units, (mccdma_complex *[]){sent});
        for (size_t n = 0; n < count; n++) {
            result.powers[k] += power_of(sent[n]) / (double)count;
            for (size_t l = 0; l < TAPS; l++)
                received[n + l] += channel->gains[k * TAPS + l] * sent[n];
        }
    }
    air->type->prepare(air, channel);
    scheme_output outputs[USERS];
    for (size_t k = 0; k < USERS; k++)
        outputs[k] = (scheme_output){.llrs = llrs[k]};
    air->type->detect(
        air, &(scheme_job){(const mccdma_complex *[]){received}, 0, units, .outputs = outputs});
    for (size_t k = 0; k < channel->streams; k++) {
        scheme_choose_user(air, k);
        for (size_t i = 0; i < units * air->unit_bits; i++)
            result.rates[k] += ((llrs[k][i] < 0) != bits[k][i]) / (double)(units * air->unit_bits);
    }
    return result;
}

enum { FEW_FRAMES = 11, FEW_SYMBOLS = FEW_FRAMES * MCCDMA_MAX_SUBCARRIERS };

typedef struct {
    float llrs[4 * FEW_SYMBOLS], sinrs[MCCDMA_MAX_SUBCARRIERS];
    mccdma_complex symbols[FEW_SYMBOLS];
} detection;

/* A few frames through three paths to each antenna. Returns whether the butterflies did the work.
 */
static bool detect_few(scheme *air, uint64_t seed, detection *out)
{
    enum { PATHS = 3, MOST = 2 * FEW_SYMBOLS };
    static mccdma_complex sent[MOST], received[2][MOST];
    static uint8_t bits[4 * FEW_SYMBOLS];
    test_random random = {seed, 0};
    mccdma_complex gains[2 * PATHS];
    for (size_t i = 0; i < COUNT_OF(bits); i++)
        bits[i] = draw_word(&random) & 1;
    air->type->modulate(air, bits, 0, FEW_FRAMES, (mccdma_complex *[]){sent});
    for (size_t r = 0; r < 2; r++) {
        for (size_t n = 0; n < MOST; n++)
            received[r][n] = 0.5F * draw_gaussian(&random);
        for (size_t l = 0; l < PATHS; l++) {
            gains[r * PATHS + l] = draw_gaussian(&random);
            for (size_t n = 0; n < FEW_FRAMES * air->unit_chips; n++)
                received[r][n + l] += gains[r * PATHS + l] * sent[n];
        }
    }
    const mc_cdma *self = (mc_cdma *)air;
    air->type->prepare(air, &(mccdma_channel){self->rx_antennas, 1, PATHS, gains, 0.25F});
    scheme_demodulate(air, (const mccdma_complex *[]){received[0], received[1]}, 0, FEW_FRAMES,
                      out->llrs, out->symbols);
    memcpy(out->sinrs, mc_cdma_sinrs(air), air->unit_symbols * sizeof *out->sinrs);
    return self->uses_dyadic;
}

static void assert_alike(const float *got, const float *wanted, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!(fabsf(got[i] - wanted[i]) < 2e-3F * (1 + fabsf(wanted[i]))))
            fail_msg("value %zu is %g, not %g", i, got[i], wanted[i]);
}

static void butterflies_agree_with_the_general_detector(void **state)
{
    (void)state;
    const char *const profiles[] = {"",
                                    "modulation=bpsk\nsubcarriers=32",
                                    "modulation=16qam\nsubcarriers=64\nrx_antennas=2",
                                    "decisions=hard\nsubcarriers=64",
                                    "subcarriers=128\nusers=4\nuser=2",
                                    "subcarriers=256"};
    static detection got, wanted;
    for (size_t p = 0; p < COUNT_OF(profiles); p++) {
        scheme *air = open_scheme(profiles[p]), *general = open_scheme(profiles[p]);
        ((mc_cdma *)general)->dyadic.config.columns = 0;
        assert_false(detect_few(general, p, &wanted));
        FOR_EACH_SIMD_LEVEL
        {
            assert_true(detect_few(air, p, &got));
            assert_alike(got.sinrs, wanted.sinrs, air->unit_symbols);
            assert_alike(got.llrs, wanted.llrs, FEW_FRAMES * air->unit_bits);
            assert_alike((float *)got.symbols, (float *)wanted.symbols,
                         air->unit_symbols * 2 * FEW_FRAMES);
        }
        scheme_destroy(air);
        scheme_destroy(general);
    }
}

/* Only without scrambling are the users orthogonal in white noise. */
static scheme *open_thesis_mix(const char *access, const char *scrambling)
{
    char lines[100];
    (void)snprintf(lines, sizeof lines,
                   "direction=uplink\nusers=4\nrates=1,2,4,4\naccess=%s\nscrambling=%s", access,
                   scrambling);
    return open_scheme(lines);
}

static void users_with_their_own_modulations_are_separated(void **state)
{
    (void)state;
    const char *const accesses[] = {"ufsl", "cfsl", "mfsl", "vsl"};
    test_random random = {7, 0};
    for (size_t a = 0; a < COUNT_OF(accesses); a++) {
        scheme *air = open_thesis_mix(accesses[a], "uplink");
        for (unsigned k = 0; k < USERS; k++) {
            scheme_choose_user(air, k);
            assert_true(scheme_set_mode(air, (scheme_mode){(mccdma_modulation)(k % 4), 1}));
        }
        const mccdma_channel channel = draw_channel(&random, USERS, 6, 1e-5F);
        const outcome got = cross(air, &channel, 200);
        for (size_t k = 0; k < USERS; k++) {
            assert_true(got.rates[k] == 0);
            assert_float_equal(got.powers[k], 1, 0.25);
        }
        scheme_destroy(air);
    }
}

/* A user of rate r has an energy of 16 / r for a QPSK symbol. */
static void error_rates_in_white_noise_match_the_closed_form(void **state)
{
    (void)state;
    const char *const accesses[] = {"ufsl", "mfsl", "vsl"};
    const mccdma_channel channel = draw_channel(NULL, USERS, 1, 5);
    for (size_t a = 0; a < COUNT_OF(accesses); a++) {
        scheme *air = open_thesis_mix(accesses[a], "none");
        const outcome got = cross(air, &channel, FRAMES);
        for (size_t k = 0; k < USERS; k++) {
            const double rate = k < 2 ? (double)k + 1 : 4;
            const double expected = erfc(sqrt(16 / rate / 5 / 2)) / 2;
            assert_true(fabs(got.rates[k] - expected) < 4 * sqrt(expected / (2 * rate * FRAMES)));
        }
        scheme_destroy(air);
    }
}

static void coding_beats_repeating(void **state)
{
    (void)state;
    const mccdma_channel channel = draw_channel(NULL, USERS, 1, 1.8F);
    scheme *repeats = open_thesis_mix("ufsl", "none"), *codes = open_thesis_mix("cfsl", "none");
    const outcome plain = cross(repeats, &channel, FRAMES), coded = cross(codes, &channel, FRAMES);
    assert_true(plain.rates[0] > 0 && coded.rates[0] == 0);
    assert_true(plain.rates[1] > 0.01 && coded.rates[1] < plain.rates[1] / 4);
    scheme_destroy(repeats);
    scheme_destroy(codes);
}

static void feedback_evens_out_the_sinrs_and_keeps_the_power(void **state)
{
    (void)state;
    scheme *air = open_scheme("direction=uplink\nusers=2\nrates=4,10\npower=equal-ber");
    test_random random = {9, 0};
    const mccdma_channel channel = draw_channel(&random, 2, 6, 0.05F);
    uint8_t feedback[MAX_FEEDBACK];
    for (unsigned k = 0; k < 2; k++) {
        scheme_choose_user(air, k);
        const size_t length = air->type->feedback->make(air, &channel, feedback);
        assert_int_equal(length, air->unit_symbols);
        assert_false(air->type->feedback->precode(air, feedback, length - 1));
        assert_false(air->type->feedback->precode(air, (uint8_t[MAX_FEEDBACK]){0}, length));
        assert_true(air->type->feedback->precode(air, feedback, length));
    }
    const outcome got = cross(air, &channel, 500);
    assert_float_equal(got.powers[0] + got.powers[1], 2, 0.1);
    scheme_choose_user(air, 0);
    const float *sinrs = mc_cdma_sinrs(air);
    for (size_t i = 0; i < 14; i++)
        assert_float_equal(10 * log10f(sinrs[i] / sinrs[0]), 0, 0.35);
    scheme_destroy(air);
}

static void bursts_cross_multipath_with_offsets(void **state)
{
    (void)state;
    const char *const profiles[] = {"scheme=mc-cdma",
                                    "scheme=mc-cdma\nrx_antennas=2\nmodulation=16qam",
                                    "scheme=mc-cdma\nsubcarriers=256\nprefix=16\nusers=8\nuser=3",
                                    "scheme=mc-cdma\naccess=ufsl\nusers=2\nrates=1,2",
                                    "scheme=mc-cdma\naccess=cfsl\nusers=2\nrates=1,2\nfec=none",
                                    "scheme=mc-cdma\naccess=vsl\nusers=2\nrates=1,2\nuser=1"};
    for (size_t p = 0; p < COUNT_OF(profiles); p++)
        assert_bursts_cross(profiles[p], 5, 40,
                            (impairments){.paths = 5,
                                          .spacing = 1.7,
                                          .delay = 0.4,
                                          .offset = 0.003,
                                          .clock_ppm = 20,
                                          .noise = 0.01});
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rates_are_a_list),
        cmocka_unit_test(settings_that_disagree_are_refused),
        cmocka_unit_test(butterflies_agree_with_the_general_detector),
        cmocka_unit_test(users_with_their_own_modulations_are_separated),
        cmocka_unit_test(error_rates_in_white_noise_match_the_closed_form),
        cmocka_unit_test(coding_beats_repeating),
        cmocka_unit_test(feedback_evens_out_the_sinrs_and_keeps_the_power),
        cmocka_unit_test(bursts_cross_multipath_with_offsets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
