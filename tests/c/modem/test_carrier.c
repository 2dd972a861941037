/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Acquisition at large carrier offsets, and with a tone on a line of the comb. */
#include "modem/air.h"

#include "scheme/registry.h"
#include <stdio.h>

static double below(double db)
{
    return pow(10, -db / 10);
}

static void send_bursts(test_link *link, size_t bursts, size_t length, impairments channel)
{
    for (size_t i = 0; i < bursts; i++) {
        link_pause(link, 300 + draw_word(&link->random) % 500);
        link_send(link, length);
    }
    link_pause(link, 300);
    link_impair(link, channel);
}

static size_t hear_all(test_link *link, size_t largest)
{
    const size_t before = link->heard;
    link_listen(link, largest);
    mccdma_receiver_flush(link->receiver);
    return link->heard - before;
}

static void swap_i_and_q(test_link *link)
{
    for (unsigned a = 0; a < link->received.antennas; a++)
        for (size_t n = 0; n < link->received.count; n++)
            link->received.samples[a][n] = I * conjf(link->received.samples[a][n]);
}

/* Each burst is at another offset than the last, and every third has I and Q swapped. */
static void follow_hops(const char *profile, size_t hops, impairments channel)
{
    test_link *link = link_open(profile, NULL, hops);
    for (size_t hop = 0; hop < hops; hop++) {
        const double size = hop < 2 ? 0.2 : 0.2 * draw_uniform(&link->random);
        channel.offset = hop % 2 ? size : -size;
        channel.delay = draw_uniform(&link->random);
        send_bursts(link, 1, 20, channel);
        if (hop % 3 == 2)
            swap_i_and_q(link);
        if (hear_all(link, 3000) != 1)
            fail_msg("%s: lost the burst at %g", profile, channel.offset);
        assert_float_equal(link->packets[hop].carrier_offset, channel.offset, 1e-4);
    }
    link_close(link);
}

static void every_scheme_follows_hops_over_the_whole_range(void **state)
{
    (void)state;
    for (size_t i = 0; registry_scheme(i); i++) {
        for (unsigned sps = 1; sps <= 3; sps++) {
            char profile[64];
            (void)snprintf(profile, sizeof profile, "scheme=%s\nsps=%u", registry_scheme(i)->name,
                           sps);
            follow_hops(profile, 4, (impairments){.paths = 2, .noise = below(25), .dc = 3 - 2 * I});
        }
    }
    follow_hops("rx_antennas=4", 40, (impairments){.noise = below(15)});
    follow_hops("sps=1\nmodulation=16qam\nfec=none", 12, (impairments){.noise = below(30)});
    follow_hops("scheme=mc-cdma\ndirection=uplink\nslot=128\nusers=2\nuser=1", 4,
                (impairments){.noise = below(20)});
}

static void slow_modes_follow_hops_under_a_clock_error(void **state)
{
    (void)state;
    follow_hops("codes=16\nsps=2", 4, (impairments){.noise = below(-8), .clock_ppm = -35});
    follow_hops("codes=4\nsps=1", 3, (impairments){.noise = below(-13), .clock_ppm = 35});
}

/* The mean SNR that the receiver measures. */
static double snr_db_at(const char *profile, double offset)
{
    enum { BURSTS = 12 };
    test_link *link = link_open(profile, NULL, 5);
    send_bursts(link, BURSTS, 300,
                (impairments){.offset = offset, .delay = 0.4, .noise = below(12)});
    assert_int_equal(hear_all(link, 5000), BURSTS);
    double sum = 0;
    for (size_t i = 0; i < BURSTS; i++)
        sum += link->packets[i].snr_db;
    link_close(link);
    return sum / BURSTS;
}

/* Left at 0, the filter would lose about 1 dB. */
static void the_matched_filter_moves_to_the_carrier(void **state)
{
    (void)state;
    const char *const profiles[] = {"sps=1", "sps=2", "sps=4\nrolloff=0.1", "sps=2\nrolloff=0.5"};
    for (size_t i = 0; i < COUNT_OF(profiles); i++)
        assert_float_equal(snr_db_at(profiles[i], i % 2 ? 0.19 : -0.19), snr_db_at(profiles[i], 0),
                           0.25);
}

static void hops_do_not_depend_on_cuts(void **state)
{
    (void)state;
    test_link *links[] = {link_open("", NULL, 7), link_open("", NULL, 7)};
    for (size_t i = 0; i < COUNT_OF(links); i++) {
        for (int hop = 0; hop < 8; hop++) {
            send_bursts(links[i], 2, 30,
                        (impairments){.offset = 0.19 * sin(2 * hop), .noise = below(3)});
            link_listen(links[i], i ? 7 : 50000);
        }
        assert_int_equal(links[i]->heard, 16);
    }
    for (size_t k = 0; k < 16; k++)
        assert_true(links[0]->packets[k].snr_db == links[1]->packets[k].snr_db);
    link_close(links[0]);
    link_close(links[1]);
}

static void combs_beyond_the_range_are_counted(void **state)
{
    (void)state;
    test_link *link = link_open("sps=2", NULL, 9);
    send_bursts(link, 6, 50, (impairments){.offset = -0.27, .noise = below(15)});
    assert_int_equal(hear_all(link, 5000), 0);
    assert_in_range(mccdma_receiver_get_stats(link->receiver)->stray_combs, 6, 12);
    link_close(link);
}

/* Off the comb's lines, these modes bear such a tone by their spreading alone. */
static void a_tone_on_a_comb_line_is_no_worse_than_elsewhere(void **state)
{
    (void)state;
    const struct {
        const char *profile;
        double db;
    } cases[] = {{"sps=1\ncodes=4\nmodulation=bpsk\nfront_end=off", 17},
                 {"sps=1\ncodes=4\nmodulation=bpsk\nfront_end=off", -15},
                 {"sps=1\ncodes=4\nmodulation=bpsk", 17},
                 {"sps=1\ncodes=4\nmodulation=bpsk", -15},
                 {"sps=1\ncodes=16\nfront_end=off", 7}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        test_link *link = link_open(cases[i].profile, NULL, i);
        const double offset = 0.011, line = offset + (double)(3 + 5 * i) / 32;
        const double backoff = settings_number(link->settings, "backoff");
        const float amplitude = (float)sqrt(below(backoff - cases[i].db));
        send_bursts(link, 3, 4, (impairments){.offset = offset, .noise = below(20)});
        for (size_t n = 0; n < link->received.count; n++)
            link->received.samples[0][n] += amplitude * phasor(2 * PI * line * (double)n);
        assert_int_equal(hear_all(link, 5000), 3);
        link_close(link);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_scheme_follows_hops_over_the_whole_range),
        cmocka_unit_test(slow_modes_follow_hops_under_a_clock_error),
        cmocka_unit_test(the_matched_filter_moves_to_the_carrier),
        cmocka_unit_test(hops_do_not_depend_on_cuts),
        cmocka_unit_test(combs_beyond_the_range_are_counted),
        cmocka_unit_test(a_tone_on_a_comb_line_is_no_worse_than_elsewhere),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
