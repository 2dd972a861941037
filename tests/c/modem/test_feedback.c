/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The closed loop under every way that feedback can go wrong, and retries after a failed CRC. */
#include "modem/air.h"

#include <string.h>

static const char *const JOINT = "sps=1\nequalizer=joint\nmodulation=16qam\nfeedback_age=4";

typedef struct {
    uint8_t bytes[256];
    size_t length;
} message;

static message latest;

static void keep(const uint8_t *bytes, size_t length, void *context)
{
    (void)context;
    assert_in_range(length, 9, 64);
    memcpy(latest.bytes, bytes, length);
    latest.length = length;
}

static test_link *open_loop(const char *profile)
{
    test_link *link = link_open(profile, NULL, 1);
    mccdma_receiver_on_feedback(link->receiver, keep);
    return link;
}

/* Sends a burst through the same paths every time, and returns its header's feedback age. */
static unsigned exchange(test_link *link)
{
    link->heard = 0;
    link_send(link, 200);
    link->random = (test_random){5, 0};
    link_impair(link, (impairments){.paths = 8, .noise = 0.01});
    link_listen(link, 1000);
    mccdma_receiver_flush(link->receiver);
    assert_int_equal(link->heard, 1);
    return link->packets[0].feedback_age;
}

static bool offer(test_link *link, const message *feedback, mccdma_error *error)
{
    return mccdma_transmitter_feedback(link->transmitter, feedback->bytes, feedback->length, error);
}

static void feedback_is_used_until_it_is_too_old(void **state)
{
    (void)state;
    test_link *link = open_loop(JOINT);
    assert_int_equal(exchange(link), 0);
    const float open_evm = link->packets[0].evm;
    assert_true(offer(link, &latest, NULL));
    for (unsigned age = 1; age <= 4; age++) {
        assert_int_equal(exchange(link), age);
        assert_true(link->packets[0].evm < 0.95F * open_evm);
    }
    assert_int_equal(exchange(link), 0);
    link_close(link);
}

static void bad_feedback_is_refused_with_the_cause(void **state)
{
    (void)state;
    mccdma_error error;
    test_link *link = open_loop(JOINT);
    exchange(link);
    message first = latest;
    for (size_t bit = 0; bit < 8 * first.length; bit++) {
        first.bytes[bit / 8] ^= 1 << bit % 8;
        assert_false(offer(link, &first, &error));
        first.bytes[bit / 8] ^= 1 << bit % 8;
    }
    assert_non_null(strstr(error.message, "corrupt"));
    exchange(link);
    assert_true(offer(link, &latest, NULL));
    assert_false(offer(link, &first, &error));
    assert_non_null(strstr(error.message, "older"));
    for (int i = 0; i < 3; i++)
        exchange(link);
    assert_false(offer(link, &first, &error));
    assert_non_null(strstr(error.message, "late"));
    link_close(link);

    link = open_loop("equalizer=joint\nuser=1");
    link_send(link, 10);
    assert_false(offer(link, &first, &error));
    assert_non_null(strstr(error.message, "another user"));
    link_close(link);
}

static void no_packet_is_lost_however_feedback_arrives(void **state)
{
    (void)state;
    test_link *link = open_loop(JOINT);
    test_random luck = {2, 0};
    message recent[8] = {0};
    size_t closed = 0;
    for (size_t burst = 0; burst < 600; burst++) {
        closed += exchange(link) > 0;
        recent[burst % 8] = latest;
        if (draw_word(&luck) % 2)
            offer(link, &recent[draw_word(&luck) % 8], NULL);
    }
    assert_in_range(closed, 100, 500);
    assert_int_equal(mccdma_transmitter_get_stats(link->transmitter)->precoded, closed);
    assert_int_equal(mccdma_receiver_get_stats(link->receiver)->unknown_feedback, 0);
    link_close(link);
}

static size_t heard_in_fading(const char *profile, uint64_t *rescued)
{
    test_link *link = link_open(profile, NULL, 4);
    for (int i = 0; i < 200; i++) {
        link_send(link, 256);
        link_impair(link, (impairments){.paths = 16, .noise = 0.45});
        link_listen(link, 10000);
        mccdma_receiver_flush(link->receiver);
    }
    const size_t heard = link->heard;
    *rescued = mccdma_receiver_get_stats(link->receiver)->rescued;
    link_close(link);
    return heard;
}

static void retries_rescue_packets(void **state)
{
    (void)state;
    uint64_t rescued;
    const size_t without = heard_in_fading("sps=1\nretries=0", &rescued);
    assert_int_equal(rescued, 0);
    const size_t with = heard_in_fading("sps=1", &rescued);
    assert_true(rescued >= 10);
    assert_int_equal(with, without + rescued);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(feedback_is_used_until_it_is_too_old),
        cmocka_unit_test(bad_feedback_is_refused_with_the_cause),
        cmocka_unit_test(no_packet_is_lost_however_feedback_arrives),
        cmocka_unit_test(retries_rescue_packets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
