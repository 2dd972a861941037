/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The mimo-sic scheme: its settings, its feedback, and whole modems of several sizes. */
#include "modem/air.h"

#include "profiles.h"
#include "scheme/mimo_sic/echoes.h"
#include "scheme/mimo_sic/state.h"
#include <mccdma/simulation.h>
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

static void settings_that_cannot_work_say_why(void **state)
{
    (void)state;
    assert_profile_refused("scheme=mimo-sic\ntx_antennas=4\nrx_antennas=1\ndelay_spread=2",
                           "too few antennas and paths");
    assert_profile_refused("scheme=mimo-sic\ncodes=256", "codes must be at most spreading_factor");
    assert_profile_refused("scheme=mimo-sic\nratio=0.7", "needs power=constant-ratio");
    assert_profile_refused("scheme=mimo-sic\nordering=norm", "needs nulling=zf");
    assert_profile_refused("scheme=mimo-sic\ncode_ordering=max-min\ndetector=group",
                           "needs detector=two-stage");
    assert_profile_refused("scheme=mimo-sic\ncode_ordering=max-min\nspreading_factor=128\ncodes=65",
                           "at most 64");
    assert_profile_refused(
        "scheme=mimo-sic\nspreading_factor=256\ncodes=256\ntx_antennas=3\ndetector=group",
        "at most 512");
    assert_profile_refused(
        "scheme=mimo-sic\nspreading_factor=256\ncodes=256\ntx_antennas=5\npower=joint",
        "at most 1024");
}

static void trimming_keeps_the_power_and_the_strong_taps(void **state)
{
    (void)state;
    const mccdma_complex gains[] = {0.01F, 0, 1, 0, 0.5F * I, 0.02F};
    mccdma_complex kept[COUNT_OF(gains)];
    unsigned first;
    const mccdma_channel paths =
        echoes_trim(&(mccdma_channel){1, 1, 6, gains, 0.1F}, 0.05, 0, kept, &first);
    assert_int_equal(first, 2);
    assert_int_equal(paths.taps, 3);
    assert_memory_equal(kept, gains + 2, 3 * sizeof *kept);
    assert_float_equal(paths.noise, 0.1005, 1e-6);
    assert_float_equal(echoes_overlap(&paths, 32, 2), 0, 0);
    assert_float_equal(echoes_overlap(&paths, 32, 0), 2 * 0.25 * 2 / (32 * 1.25), 1e-7);

    const mccdma_channel flanked =
        echoes_trim(&(mccdma_channel){1, 1, 6, gains, 0.1F}, 0.05, 1, kept, &first);
    assert_int_equal(first, 1);
    assert_int_equal(flanked.taps, 5);
    assert_memory_equal(kept, gains + 1, 5 * sizeof *kept);
    assert_float_equal(flanked.noise, 0.1001, 1e-6);
}

static void feedback_is_the_exact_allocation_to_a_quarter_of_a_decibel(void **state)
{
    (void)state;
    for (size_t rule = 1; rule < COUNT_OF(rules); rule++) {
        test_link *link = open_with("nulling=zf", rules[rule], 1);
        scheme *air = scheme_create(link->settings, NULL);
        const float *powers = ((mimo_sic *)air)->powers;
        mccdma_complex gains[12];
        for (size_t i = 0; i < COUNT_OF(gains); i++) /* The mean gain is 1. */
            gains[i] = phasor(2 * PI * draw_uniform(&link->random)) / sqrtf(3);
        const mccdma_channel channel = {2, 2, 3, gains, 0.05F};
        float exact[MAX_FEEDBACK];
        uint8_t feedback[MAX_FEEDBACK];
        air->type->feedback->precode_exactly(air, &channel);
        memcpy(exact, powers, air->unit_symbols * sizeof *exact);
        assert_true(exact[0] > 2 * exact[air->unit_symbols - 1]);

        const size_t length = air->type->feedback->make(air, &channel, feedback);
        assert_int_equal(length, rule < 3 ? 1 : air->unit_symbols);
        assert_false(air->type->feedback->precode(air, feedback, length + 1));
        assert_float_equal(powers[0], 1, 1e-6);
        assert_true(air->type->feedback->precode(air, feedback, length));
        for (size_t i = 0; i < air->unit_symbols; i++)
            assert_float_equal(10 * log10f(powers[i] / exact[i]), 0, 0.25);
        scheme_destroy(air);
        link_close(link);
    }
}

/* The QPSK bit error rate that the detector's SINRs foretell. */
static double foretold(scheme *air, const mccdma_channel *channel)
{
    float sinr[MAX_FEEDBACK];
    air->type->prepare(air, channel);
    mccdma_mimo_detector_sinr(((mimo_sic *)air)->detector, sinr);
    double sum = 0;
    for (size_t i = 0; i < air->unit_symbols; i++)
        sum += erfc(sqrt(sinr[i] / 2.0)) / 2;
    return sum / (double)air->unit_symbols;
}

/* The paper's set-up at 16 dB. docs/reference/feedback.md quotes what this prints. */
static void quantising_costs_next_to_nothing(void **state)
{
    (void)state;
    mccdma_settings *settings = mccdma_settings_create_paper("mimo-sic", NULL);
    assert_true(mccdma_settings_set(settings, "power", "two-stage", NULL));
    scheme *air = scheme_create(settings, NULL);
    test_random random = {5, 0};
    mccdma_complex gains[4 * 4 * 3];
    const mccdma_channel channel = {4, 4, 3, gains,
                                    (float)air->type->paper->noise(air, settings, pow(10, 1.6))};
    double exact = 0, quantised = 0;
    for (size_t draw = 0; draw < 500; draw++) {
        for (size_t i = 0; i < COUNT_OF(gains); i++)
            gains[i] = draw_gaussian(&random) * sqrtf(expf(-0.5F * (float)(i % 3)) / 1.974F);
        air->type->feedback->precode_exactly(air, &channel);
        exact += foretold(air, &channel);
        uint8_t feedback[MAX_FEEDBACK];
        assert_true(air->type->feedback->precode(
            air, feedback, air->type->feedback->make(air, &channel, feedback)));
        quantised += foretold(air, &channel);
    }
    print_message("quantised over exact error rate: %.4f\n", quantised / exact);
    assert_float_equal(quantised / exact, 1, 0.02);
    scheme_destroy(air);
    mccdma_settings_destroy(settings);
}

/* The allocation levels the detector's own SINRs only if both take the antennas in one order. */
static void allocation_follows_the_order_by_norm(void **state)
{
    (void)state;
    mccdma_settings *settings = mccdma_settings_create_paper("mimo-sic-paper", NULL);
    assert_true(mccdma_settings_set(settings, "ordering", "norm", NULL));
    scheme *air = scheme_create(settings, NULL);
    test_random random = {6, 0};
    mccdma_complex gains[4 * 4 * 3];
    const mccdma_channel channel = {4, 4, 3, gains, 0.1F};
    for (size_t draw = 0; draw < 20; draw++) {
        float sinr[8 * 4];
        for (size_t i = 0; i < COUNT_OF(gains); i++)
            gains[i] = draw_gaussian(&random);
        air->type->feedback->precode_exactly(air, &channel);
        air->type->prepare(air, &channel);
        mccdma_mimo_detector_sinr(((mimo_sic *)air)->detector, sinr);
        for (size_t i = 0; i < COUNT_OF(sinr); i++)
            assert_float_equal(sinr[i] / sinr[i - i % 4], 1, 1e-3);
    }
    scheme_destroy(air);
    mccdma_settings_destroy(settings);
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
                                           .doppler = burst == 1 ? 2e-5 : 0,
                                           .level = 0.01,
                                           .dc = 0.05F,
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

/* On three Rayleigh paths. */
static mccdma_outcome simulate(mccdma_experiment kind, const char *keys, double x, uint64_t draws)
{
    char profile[300];
    (void)snprintf(profile, sizeof profile, "scheme=mimo-sic\npaths=3\nfec=none\n%s", keys);
    mccdma_settings *settings = settings_of(profile);
    mccdma_simulation *simulation = mccdma_simulation_create(settings, kind, 0, NULL);
    mccdma_outcome outcome;
    assert_true(mccdma_simulation_run(simulation, x, 1, 0, draws, &outcome, NULL));
    mccdma_simulation_destroy(simulation);
    mccdma_settings_destroy(settings);
    return outcome;
}

static double lost(const char *keys, double x)
{
    return simulate(MCCDMA_PACKET_ERRORS, keys, x, 60).tallies[0].errors;
}

static void the_guard_keeps_allocation_from_raising_the_error_rate(void **state)
{
    (void)state;
    const char *const profiles[] = {
        "nulling=zf\ncodes=8\npower=two-stage\ndelay_spread=2",
        "nulling=zf\ncodes=8\npower=two-stage\ndelay_spread=2\nguard=0"};
    double errors[2][3];
    for (size_t p = 0; p < 2; p++)
        for (size_t i = 0; i < 3; i++)
            errors[p][i] = simulate(MCCDMA_BIT_ERRORS, profiles[p], 12 << i, 300).tallies[0].errors;
    assert_true(errors[0][1] < errors[0][0] / 4 && errors[0][2] <= errors[0][1]);
    assert_true(errors[1][2] > 4 * errors[1][1]);
}

static void the_profile_gains_from_its_flanks_and_from_feedback(void **state)
{
    (void)state;
    assert_true(lost("retries=0", 24) <= 3); /* Over half, with correlators on the paths alone. */
    assert_true(lost("retries=0\npower=two-stage", 14) < lost("retries=0", 14) / 2);
}

static void the_space_detector_leaves_the_loop_open(void **state)
{
    (void)state;
    test_link *link = open_with("detector=space", "joint", 6);
    mccdma_receiver_on_feedback(link->receiver, feed_back);
    for (size_t burst = 0; burst < 2; burst++) {
        send_burst(link, 100);
        hear_burst(link, (impairments){.paths = 3, .noise = 0.01});
    }
    assert_int_equal(link->heard, 2);
    assert_int_equal(mccdma_transmitter_get_stats(link->transmitter)->precoded, 0);
    link_close(link);
}

/* Payloads that are alike on all antennas are the likeliest to pass for a mirrored preamble. */
static void a_lost_payload_does_not_hide_the_next_header(void **state)
{
    (void)state;
    const mccdma_outcome outcome = simulate(MCCDMA_PACKET_ERRORS, "correlation=1", 100, 150);
    assert_string_equal(outcome.tallies[3].name, "crc_failures");
    assert_int_equal(outcome.tallies[3].errors, 150);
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
        cmocka_unit_test(feedback_is_the_exact_allocation_to_a_quarter_of_a_decibel),
        cmocka_unit_test(allocation_follows_the_order_by_norm),
        cmocka_unit_test(quantising_costs_next_to_nothing),
        cmocka_unit_test(bursts_cross_multipath_between_any_antennas),
        cmocka_unit_test(no_rule_loses_more_packets_at_a_higher_snr),
        cmocka_unit_test(the_guard_keeps_allocation_from_raising_the_error_rate),
        cmocka_unit_test(the_profile_gains_from_its_flanks_and_from_feedback),
        cmocka_unit_test(the_space_detector_leaves_the_loop_open),
        cmocka_unit_test(a_lost_payload_does_not_hide_the_next_header),
        cmocka_unit_test(a_channel_that_cannot_separate_the_streams_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
