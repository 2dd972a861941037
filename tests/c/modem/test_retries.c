/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/air.h"

#include <stdio.h>

enum { PACKETS = 60 };

/* The same bursts, channels and noise for any number of retries. */
static size_t lost(const char *profile, unsigned retries, unsigned paths, double snr_db)
{
    char text[100];
    assert_true(snprintf(text, sizeof text, "sps=1\nretries=%u\n%s", retries, profile) > 0);
    test_link *link = link_open(text, NULL, 1);
    for (int packet = 0; packet < PACKETS; packet++) {
        link_send(link, 256);
        link_pause(link, 200);
        link_impair(link, (impairments){.paths = paths, .noise = pow(10, -snr_db / 10)});
        link_listen(link, 4096);
    }
    const size_t missing = PACKETS - link->heard;
    link_close(link);
    return missing;
}

static void retries_rescue_most_packets_that_interference_costs(void **state)
{
    (void)state;
    static const struct {
        const char *profile;
        double snr_db;
    } cases[] = {{"fec=none", 13}, {"fec=conv", 5}, {"fec=turbo\nmodulation=16qam", 9}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const size_t plain = lost(cases[i].profile, 0, 16, cases[i].snr_db);
        assert_in_range(plain, PACKETS / 5, PACKETS);
        assert_in_range(lost(cases[i].profile, 3, 16, cases[i].snr_db), 0, plain / 3);
    }
}

/* The first case leaves only the stronger decoder to help, and the second only the prefix. */
static void retries_rescue_packets_in_white_noise(void **state)
{
    (void)state;
    static const struct {
        const char *profile;
        double snr_db;
    } cases[] = {{"prefix=0", 0.35}, {"fec=none\nprefix=128", 10.5}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const size_t plain = lost(cases[i].profile, 0, 0, cases[i].snr_db);
        assert_in_range(plain, PACKETS / 5, PACKETS);
        assert_in_range(lost(cases[i].profile, 3, 0, cases[i].snr_db), 0, plain / 2);
    }
}

static void send_at(test_link *link, double snr_db)
{
    link_send(link, 256);
    link_pause(link, 200);
    link_impair(link, (impairments){.noise = pow(10, -snr_db / 10)});
    link_listen(link, 4096);
}

/* The packets that are rescued when each comes after so many lost ones, and those after a good one.
 */
static uint64_t rescued_after(unsigned failures)
{
    /* This scheme's detector takes no priors, so only the stronger decoder can rescue a packet. */
    test_link *link = link_open("scheme=mc-cdma\nsps=1\nprefix=0", NULL, 1);
    for (int packet = 0; packet < 12; packet++) {
        send_at(link, 10);
        for (unsigned i = 0; i < failures; i++)
            send_at(link, -2);
        send_at(link, 0.75); /* where about half are lost */
    }
    const uint64_t rescued = mccdma_receiver_get_stats(link->receiver)->rescued;
    link_close(link);
    return rescued;
}

static void the_stronger_decoder_rests_on_a_dead_link(void **state)
{
    (void)state;
    assert_in_range(rescued_after(7), 3, 12);
    assert_int_equal(rescued_after(9), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(retries_rescue_most_packets_that_interference_costs),
        cmocka_unit_test(retries_rescue_packets_in_white_noise),
        cmocka_unit_test(the_stronger_decoder_rests_on_a_dead_link),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
