/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The receiver of all users. tools/all_users.c measures its loss and speed. */
#include "modem/crowd.h"
#include <stdlib.h>
#include <string.h>

static crowd_tally hear(const crowd *sent, size_t largest)
{
    crowd_tally tally;
    mccdma_receiver *receiver = crowd_receiver(sent, &tally);
    crowd_play(sent, receiver, largest);
    mccdma_receiver_flush(receiver);
    const mccdma_receiver_stats *stats = mccdma_receiver_get_stats(receiver);
    assert_int_equal(stats->samples, sent->air.count);
    assert_int_equal(stats->packets_ok, tally.all);
    assert_int_equal(stats->crc_failures, tally.failures);
    assert_int_equal(tally.wrong, 0);
    if (tally.all == sent->users * sent->plan.bursts)
        assert_string_equal(mccdma_receiver_diagnose(receiver, NULL), "");
    mccdma_receiver_destroy(receiver);
    return tally;
}

static void expect_all(const crowd *sent)
{
    const crowd_tally tally = hear(sent, 5000);
    if (tally.all != sent->users * sent->plan.bursts || tally.failures > 0)
        fail_msg("%zu packets and %zu failures with\n%s", tally.all, tally.failures,
                 sent->plan.profile);
}

static void check(const char *profile, double step_db, double snr_db, double clock_ppm,
                  size_t length)
{
    crowd *sent =
        crowd_send((crowd_plan){profile, step_db, snr_db, clock_ppm, 0.05, 0.1, 3, length, 1});
    expect_all(sent);
    crowd_free(sent);
}

static void fde_users_10_db_apart(void **state)
{
    (void)state;
    check("scheme=fde\ncodes=16\nusers=4\npaths=4\ndelays=fractional", 10, -6, 20, 64);
}

static void equal_fde_users(void **state)
{
    (void)state;
    check("scheme=fde\ncodes=16\nusers=4\npaths=4\nsps=1", 0, -3, 0, 64);
}

/* The receiver has all the codes, and so listens for a far shorter preamble than these. */
static void the_senders_live_keys_are_not_needed(void **state)
{
    (void)state;
    const char *const profiles[] = {"scheme=fde\nusers=3\nsps=1\ncodes=16",
                                    "scheme=fde\nusers=3\nsps=1\ncodes=32\npreamble=32"};
    for (size_t i = 0; i < 4; i++) {
        crowd *sent = crowd_send((crowd_plan){profiles[i % 2], 10, 15, 0, 0.05, 0.02, 4, 64, i});
        assert_true(mccdma_settings_set(sent->settings, "codes", "all", NULL));
        assert_true(mccdma_settings_set(sent->settings, "preamble", "auto", NULL));
        expect_all(sent);
        crowd_free(sent);
    }
}

static void equal_code_select_users(void **state)
{
    (void)state;
    check("scheme=code-select\nusers=8\npaths=4\nsps=1", 0, 0, 0, 16);
}

/* No scheme decodes a user 15 dB under another at these rates, unless that is subtracted. */
static void every_scheme_hears_a_user_under_another(void **state)
{
    (void)state;
    const char *const profiles[] = {
        "scheme=fde\nusers=2\npaths=4",
        "scheme=fde\nusers=2\npaths=4\nsps=1\nrx_antennas=2",
        "scheme=fde\nusers=2\npaths=4\nsps=5\ndelays=fractional",
        "scheme=mc-cdma\nusers=2\npaths=2",
        "scheme=mdmc\nusers=2\npaths=2",
        "scheme=mimo-sic\nusers=2\nrx_antennas=4\npaths=1",
        "scheme=code-select\nusers=2\npaths=4\nspreading_factor=8\nfamily=scrambled",
    };
    for (size_t i = 0; i < COUNT_OF(profiles); i++)
        check(profiles[i], 15, 15, strstr(profiles[i], "sps=1") ? 0 : 40, 200);
}

static void a_moving_channel_is_subtracted(void **state)
{
    (void)state;
    check("scheme=fde\ncodes=64\nusers=2\npaths=4\ndoppler=3e-5\nrx_antennas=2", 22, 3, 20, 200);
    check("scheme=fde\ncodes=64\nusers=2\npaths=4\nlinewidth=1e-6", 22, 3, 20, 200);
}

static const crowd_plan PAIR = {"scheme=fde\nusers=2\npaths=4", 15, 15, 20, 0.1, 0.1, 6, 200, 2};

static void swapped_parts_dc_and_bad_samples_do_no_harm(void **state)
{
    (void)state;
    crowd *sent = crowd_send(PAIR);
    for (size_t n = 0; n < sent->air.count; n++)
        sent->air.samples[0][n] = conjf(sent->air.samples[0][n]) + 0.1F;
    sent->air.samples[0][0] = NAN;
    expect_all(sent);
    crowd_free(sent);
}

/* So crowded that many bursts fail, and are read several times. */
static void reports_do_not_depend_on_the_cuts(void **state)
{
    (void)state;
    crowd *sent = crowd_send(
        (crowd_plan){"scheme=fde\ncodes=128\nusers=4\npaths=4", 1, 3, 20, 0.1, 0.3, 12, 50, 3});
    const crowd_tally whole = hear(sent, SIZE_MAX);
    assert_in_range(whole.all, 1, 47);
    assert_in_range(whole.failures, 1, 48 - whole.all);
    assert_int_equal(hear(sent, 7).digest, whole.digest);
    assert_int_equal(hear(sent, 3000).digest, whole.digest);
    crowd_free(sent);
}

static void packets_come_while_the_stream_goes_on(void **state)
{
    (void)state;
    crowd_plan plan = PAIR;
    plan.bursts = 150; /* more than can be held */
    plan.length = 20;
    crowd *sent = crowd_send(plan);
    crowd_tally tally;
    mccdma_receiver *receiver = crowd_receiver(sent, &tally);
    crowd_play(sent, receiver, 4096);
    assert_in_range(tally.all, 280, 300);
    mccdma_receiver_flush(receiver);
    assert_int_equal(tally.all, 300);
    assert_int_equal(tally.wrong, 0);
    mccdma_receiver_destroy(receiver);
    crowd_free(sent);
}

static void numbering_carries_on_after_a_flush(void **state)
{
    (void)state;
    crowd *sent = crowd_send(PAIR);
    crowd_tally tally;
    mccdma_receiver *receiver = crowd_receiver(sent, &tally);
    for (size_t pass = 1; pass <= 2; pass++) {
        crowd_play(sent, receiver, 4096);
        mccdma_receiver_flush(receiver);
        mccdma_receiver_flush(receiver);
        assert_int_equal(tally.all, pass * 12);
        assert_int_equal(tally.wrong, 0);
        memset(tally.next, 0, sizeof tally.next);
        for (size_t i = 0; i < 12; i++)
            sent->starts[i / 6][i % 6] += (int64_t)sent->air.count;
    }
    mccdma_receiver_destroy(receiver);
    crowd_free(sent);
}

static void count_measured(const mccdma_report *report, void *context)
{
    const mccdma_burst_errors *errors = report->errors;
    *(size_t *)context += errors && errors->errors == 0 && errors->raw_bits > 0 &&
                          memcmp(errors->decided, report->packet->payload, PAIR.length) == 0;
}

static void a_variant_counts_bit_errors_of_every_user(void **state)
{
    (void)state;
    crowd *sent = crowd_send(PAIR);
    crowd_tally tally;
    size_t measured = 0;
    mccdma_receiver *receiver = crowd_receiver(sent, &tally);
    assert_true(mccdma_settings_set(sent->settings, "iterations", "4", NULL));
    mccdma_receiver *variant =
        mccdma_receiver_add_variant(receiver, sent->settings, NULL, &measured, NULL);
    assert_true(variant && mccdma_receiver_expect_test(variant, 0, NULL));
    mccdma_receiver_on_report(variant, count_measured);
    crowd_play(sent, variant, 4096);
    mccdma_receiver_flush(variant);
    assert_int_equal(tally.all, 12);
    assert_int_equal(measured, 12);
    mccdma_receiver_destroy(receiver);
    crowd_free(sent);
}

static void feed_back(const uint8_t *message, size_t length, void *context)
{
    mccdma_transmitter_feedback(((test_link *)context)->transmitter, message, length, NULL);
}

static void count_by_user(const mccdma_packet *packet, void *context)
{
    test_link *link = context;
    link->heard += packet->user == 0;
    link->packets[packet->user] = *packet;
}

/* User 1 is 20 dB over user 0, and from its second burst on it equalises at its transmitter. */
static void a_precoded_burst_is_subtracted(void **state)
{
    (void)state;
    test_link *weak = link_open("scheme=fde\nequalizer=joint\nusers=2", NULL, 1);
    test_link *strong = link_open("scheme=fde\nequalizer=joint\nuser=1", NULL, 2);
    mccdma_receiver *receiver =
        mccdma_receiver_create_all_users(weak->settings, count_by_user, strong, NULL);
    mccdma_receiver_on_feedback(receiver, feed_back);
    for (size_t round = 0; round < 3; round++) {
        link_send(strong, 200);
        strong->random = (test_random){2, 0}; /* the same paths */
        link_impair(strong, (impairments){.paths = 3, .offset = 0.01, .noise = 1e-4});
        link_send(weak, 100);
        link_impair(weak, (impairments){.delay = 300, .offset = -0.02, .level = 0.1});
        mccdma_complex *air = strong->received.samples[0];
        for (size_t n = 0; n < weak->received.count; n++)
            air[n] += weak->received.samples[0][n];
        mccdma_receiver_process(receiver, &(const mccdma_complex *){air}, strong->received.count);
        mccdma_receiver_flush(receiver);
        assert_int_equal(strong->packets[1].feedback_age, round > 0);
        assert_int_equal(strong->heard, round + 1);
    }
    mccdma_receiver_destroy(receiver);
    link_close(weak);
    link_close(strong);
}

/* The sender breaks its first burst off, and begins the next within the length announced. */
static void a_burst_inside_a_broken_one_is_found(void **state)
{
    (void)state;
    test_link *link = link_open("scheme=fde\nusers=2", NULL, 1);
    mccdma_receiver_destroy(link->receiver);
    link->receiver = mccdma_receiver_create_all_users(link->settings, count_by_user, link, NULL);
    signal_resize(&link->sent, link_send(link, 2000) / 3);
    for (size_t i = 0; i < 10; i++)
        link_send(link, 300);
    link_impair(link, (impairments){.noise = 0.01});
    link_listen(link, 4096);
    mccdma_receiver_flush(link->receiver);
    assert_int_equal(link->heard, 10);
    assert_int_equal(mccdma_receiver_get_stats(link->receiver)->crc_failures, 1);
    link_close(link);
}

static void a_steady_tone_is_still_removed(void **state)
{
    (void)state;
    crowd *sent = crowd_send(PAIR);
    for (size_t n = 0; n < sent->air.count; n++) /* 5 dB over the weaker user */
        sent->air.samples[0][n] += 0.017F * phasor(0.4 * (double)n);
    expect_all(sent);
    crowd_free(sent);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fde_users_10_db_apart),
        cmocka_unit_test(equal_fde_users),
        cmocka_unit_test(the_senders_live_keys_are_not_needed),
        cmocka_unit_test(equal_code_select_users),
        cmocka_unit_test(every_scheme_hears_a_user_under_another),
        cmocka_unit_test(a_moving_channel_is_subtracted),
        cmocka_unit_test(swapped_parts_dc_and_bad_samples_do_no_harm),
        cmocka_unit_test(a_precoded_burst_is_subtracted),
        cmocka_unit_test(a_burst_inside_a_broken_one_is_found),
        cmocka_unit_test(a_steady_tone_is_still_removed),
        cmocka_unit_test(reports_do_not_depend_on_the_cuts),
        cmocka_unit_test(packets_come_while_the_stream_goes_on),
        cmocka_unit_test(numbering_carries_on_after_a_flush),
        cmocka_unit_test(a_variant_counts_bit_errors_of_every_user),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
