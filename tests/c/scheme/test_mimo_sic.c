/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The mimo-sic scheme: its settings, its feedback, and whole modems of several sizes. */
#include "link/air.h"

#include "scheme/mimo_sic/echoes.h"
#include "scheme/mimo_sic/state.h"
#include <stdio.h>
#include <string.h>

static const char *const rules[] = {"equal", "constant-ratio", "variable-ratio", "two-stage",
                                    "joint"};

static test_link *open_with(const char *keys, const char *rule, uint64_t seed)
{
    char profile[300];
    (void)snprintf(profile, sizeof profile, "scheme=mimo-sic\npower=%s\n%s", rule, keys);
    return link_open(profile, NULL, seed);
}

static void feed_back(const uint8_t *message, size_t length, void *context)
{
    const test_link *link = context;
    assert_true(mccdma_transmitter_feedback(link->transmitter, message, length, NULL));
}

static void send_burst(test_link *link, size_t length)
{
    link_pause(link, 200);
    link_send(link, length);
    link_pause(link, 200);
}

static void hear_burst(test_link *link, impairments channel)
{
    link_impair(link, channel);
    link_listen(link, 5000);
    mccdma_receiver_flush(link->receiver);
}

static void refuses(const char *profile, const char *cause)
{
    mccdma_error error = {0};
    mccdma_settings *settings = mccdma_settings_parse(profile, strlen(profile), &error);
    assert_false(settings && mccdma_settings_check(settings, &error));
    assert_non_null(strstr(error.message, cause));
    mccdma_settings_destroy(settings);
}

static void settings_that_cannot_work_say_why(void **state)
{
    (void)state;
    refuses("scheme=mimo-sic\ntx_antennas=4\nrx_antennas=1\ndelay_spread=2",
            "too few antennas and paths");
    refuses("scheme=mimo-sic\ncodes=256", "codes must be at most spreading_factor");
    refuses("scheme=mimo-sic\nratio=0.7", "needs power=constant-ratio");
    refuses("scheme=mimo-sic\nspreading_factor=256\ncodes=256\ntx_antennas=3\ndetector=group",
            "at most 512");
    refuses("scheme=mimo-sic\nspreading_factor=256\ncodes=256\ntx_antennas=5\npower=joint",
            "at most 1024");
}

static void trimming_keeps_the_power_and_the_strong_taps(void **state)
{
    (void)state;
    const mccdma_complex gains[] = {0.01F, 0, 1, 0, 0.5F * I, 0.02F};
    mccdma_complex kept[COUNT_OF(gains)];
    unsigned first;
    const mccdma_channel paths =
        echoes_trim(&(mccdma_channel){1, 1, 6, gains, 0.1F}, 0.05, kept, &first);
    assert_int_equal(first, 2);
    assert_int_equal(paths.taps, 3);
    assert_memory_equal(kept, gains + 2, 3 * sizeof *kept);
    assert_float_equal(paths.noise, 0.1005, 1e-6);
    assert_float_equal(echoes_overlap(&paths, 32, 2), 0, 0);
    assert_float_equal(echoes_overlap(&paths, 32, 0), 2 * 0.25 * 2 / (32 * 1.25), 1e-7);
}

static void advice_is_the_exact_allocation_to_a_quarter_of_a_decibel(void **state)
{
    (void)state;
    for (size_t rule = 1; rule < COUNT_OF(rules); rule++) {
        test_link *link = open_with("", rules[rule], 1);
        scheme *air = scheme_create(link->settings, NULL);
        const float *powers = ((mimo_sic *)air)->powers;
        mccdma_complex gains[12];
        for (size_t i = 0; i < COUNT_OF(gains); i++) /* The mean gain is 1. */
            gains[i] = phasor(2 * PI * draw_uniform(&link->random)) / sqrtf(3);
        const mccdma_channel channel = {2, 2, 3, gains, 0.05F};
        float exact[MAX_ADVICE];
        uint8_t advice[MAX_ADVICE];
        air->type->precode_exactly(air, &channel);
        memcpy(exact, powers, air->unit_symbols * sizeof *exact);
        assert_true(exact[0] > 2 * exact[air->unit_symbols - 1]);

        const size_t length = air->type->advise(air, &channel, advice);
        assert_int_equal(length, rule < 3 ? 1 : air->unit_symbols);
        assert_false(air->type->precode(air, advice, length + 1));
        assert_float_equal(powers[0], 1, 1e-6);
        assert_true(air->type->precode(air, advice, length));
        for (size_t i = 0; i < air->unit_symbols; i++)
            assert_float_equal(10 * log10f(powers[i] / exact[i]), 0, 0.25);
        scheme_destroy(air);
        link_close(link);
    }
}

static void bursts_cross_multipath_between_any_antennas(void **state)
{
    (void)state;
    const char *const profiles[] = {"",
                                    "nulling=zf\ncodes=8\nuser=2",
                                    "detector=group\nmodulation=16qam",
                                    "detector=space\ncodes=4\nmodulation=bpsk",
                                    "tx_antennas=1\nrx_antennas=1\ncodes=8",
                                    "tx_antennas=3\nrx_antennas=2\ncodes=8",
                                    "tx_antennas=2\nrx_antennas=1\ncodes=4",
                                    "tx_antennas=2\nrx_antennas=5",
                                    "tx_antennas=4\nrx_antennas=4",
                                    "tx_antennas=8\nrx_antennas=8\ncodes=8"};
    for (size_t p = 0; p < COUNT_OF(profiles); p++) {
        test_link *link = open_with(profiles[p], "equal", 2);
        const size_t bursts = link->sent.antennas < 4 ? 4 : 2;
        for (size_t burst = 0; burst < bursts; burst++) {
            send_burst(link, 100);
            hear_burst(link, (impairments){.paths = 3,
                                           .spacing = 1.3,
                                           .delay = 0.4,
                                           .offset = 0.003,
                                           .clock_ppm = 20,
                                           .noise = 0.02});
        }
        if (link->heard != bursts)
            fail_msg("%zu of %zu with %s", link->heard, bursts, profiles[p]);
        link_close(link);
    }
}

/* Uncoded packets that arrive in closed loop, over channels that last three bursts each. */
static size_t heard_at(const char *keys, const char *rule, double snr_db)
{
    test_link *link = open_with(keys, rule, 3);
    mccdma_receiver_on_feedback(link->receiver, feed_back);
    for (size_t burst = 0; burst < 12; burst++) {
        send_burst(link, 100);
        link->random = (test_random){burst / 3, 0};
        hear_burst(link, (impairments){.paths = 3, .noise = pow(10, -snr_db / 10)});
    }
    const size_t heard = link->heard;
    assert_int_equal(mccdma_transmitter_get_stats(link->transmitter)->precoded,
                     rule == rules[0] ? 0 : 11);
    assert_int_equal(mccdma_receiver_get_stats(link->receiver)->unknown_feedback, 0);
    link_close(link);
    return heard;
}

static void no_rule_loses_more_packets_at_a_higher_snr(void **state)
{
    (void)state;
    const char *const profiles[] = {"fec=none\ncodes=8\nsps=1", "fec=none\ncodes=8\nsps=2",
                                    "fec=none\ncodes=8\nsps=1\nguard=0"};
    for (size_t p = 0; p < COUNT_OF(profiles); p++)
        for (size_t rule = 0; rule < COUNT_OF(rules); rule++) {
            const size_t low = heard_at(profiles[p], rules[rule], 12);
            const size_t high = heard_at(profiles[p], rules[rule], 60);
            if (high < low || high < 9)
                fail_msg("%zu, then %zu with %s\n%s", low, high, rules[rule], profiles[p]);
        }
}

static bool blames_antennas(test_link *link)
{
    return strstr(mccdma_receiver_diagnose(link->receiver, NULL), "too few antennas and paths");
}

static void a_channel_that_cannot_separate_the_streams_is_named(void **state)
{
    (void)state;
    const char *const profiles[] = {"code_rate=3/4", "code_rate=3/4\nrx_antennas=1\nnulling=zf"};
    for (size_t p = 0; p < COUNT_OF(profiles); p++) {
        test_link *link = open_with(profiles[p], "equal", 4);
        send_burst(link, 200);
        hear_burst(link, (impairments){.noise = 0.01}); /* Every gain is 1. */
        assert_int_equal(link->heard, 0);
        assert_true(blames_antennas(link));
        link_close(link);
    }
    test_link *link = open_with("fec=none\nmodulation=16qam", "equal", 4);
    send_burst(link, 200);
    hear_burst(link, (impairments){.paths = 3, .noise = 0.2});
    assert_int_equal(mccdma_receiver_get_stats(link->receiver)->crc_failures, 1);
    assert_false(blames_antennas(link));
    link_close(link);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(settings_that_cannot_work_say_why),
        cmocka_unit_test(trimming_keeps_the_power_and_the_strong_taps),
        cmocka_unit_test(advice_is_the_exact_allocation_to_a_quarter_of_a_decibel),
        cmocka_unit_test(bursts_cross_multipath_between_any_antennas),
        cmocka_unit_test(no_rule_loses_more_packets_at_a_higher_snr),
        cmocka_unit_test(a_channel_that_cannot_separate_the_streams_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
