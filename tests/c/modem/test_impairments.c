/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The receiver at its stated limits, and its measurements against the channel's true values. */
#include "modem/air.h"

#include <stdlib.h>

static double below(double db)
{
    return pow(10, -db / 10);
}

/* Sends bursts one by one, each through a new draw of the channel. */
static test_link *run(const char *profile, size_t bursts, size_t length, impairments channel)
{
    test_link *link = link_open(profile, NULL, 11);
    for (size_t i = 0; i < bursts; i++) {
        link_pause(link, draw_word(&link->random) % 1000);
        link_send(link, length);
        link_pause(link, 100);
        link_impair(link, channel);
        link_listen(link, 8191);
        mccdma_receiver_flush(link->receiver);
    }
    return link;
}

static void expect(size_t least, test_link *link)
{
    assert_in_range(link->heard, least, link->bursts);
    link_close(link);
}

static void any_offset_and_timing_is_corrected_and_measured(void **state)
{
    (void)state;
    for (int step = -10; step <= 10; step++) {
        const impairments channel = {
            .offset = 0.0025 * step, .delay = 0.047 * (step + 10), .noise = below(10)};
        test_link *link = run(step % 2 ? "sps=1" : "sps=2", 1, 500, channel);
        assert_int_equal(link->heard, 1);
        assert_float_equal(link->packets[0].carrier_offset, channel.offset, 2e-5);
        assert_float_equal(link->packets[0].snr_db, 10, 0.7);
        assert_float_equal(link->packets[0].evm, sqrt(channel.noise), 0.04);
        link_close(link);
    }
}

static void level_and_dc_do_not_matter(void **state)
{
    (void)state;
    for (int decade = -8; decade <= 8; decade += 4) {
        /* The DC offset is 40 dB above the signal. */
        const impairments channel = {.level = pow(10, decade),
                                     .dc = 20 - 15 * I,
                                     .offset = 0.001 * decade,
                                     .delay = 0.4,
                                     .noise = below(25)};
        test_link *link = run("modulation=16qam\nfec=none", 2, 300, channel);
        assert_float_equal(link->packets[0].snr_db, 25, 1);
        expect(2, link);
    }
}

static void clock_error_is_followed_through_the_longest_frame(void **state)
{
    (void)state;
    for (int ppm = -40; ppm <= 40; ppm += 80) {
        impairments channel = {.clock_ppm = ppm, .offset = ppm / 1600.0, .noise = below(3)};
        test_link *link = run("sps=1", 1, MCCDMA_MAX_PAYLOAD, channel);
        assert_float_equal(link->packets[0].clock_ppm, ppm, 4);
        expect(1, link);
        channel.noise = below(25);
        expect(1, run("modulation=16qam\nfec=none", 1, MCCDMA_MAX_PAYLOAD, channel));
    }
    /* 1.2 million chips, over which the timing moves by 48. */
    const impairments weak = {.clock_ppm = 40, .offset = -0.02, .noise = below(-9)};
    expect(1, run("sps=1\ncodes=16", 1, MCCDMA_MAX_PAYLOAD, weak));
}

static void fading_is_followed(void **state)
{
    (void)state;
    /* The channel changes completely several times in each burst. */
    const impairments selective = {.paths = 6, .doppler = 5e-5, .noise = below(14)};
    expect(3, run("sps=1", 3, MCCDMA_MAX_PAYLOAD, selective));
    const impairments flat = {.paths = 1, .doppler = 5e-5, .noise = below(14)};
    expect(3, run("sps=1", 3, MCCDMA_MAX_PAYLOAD, flat));
}

static void echoes_anywhere_in_the_prefix_are_taken_in(void **state)
{
    (void)state;
    const impairments far = {.paths = 2, .spacing = 31, .noise = below(35)};
    expect(20, run("sps=1\nmodulation=16qam", 20, 200, far));
    const impairments dense = {.paths = 32, .noise = below(20)};
    expect(20, run("sps=1\nmodulation=16qam", 20, 200, dense));
    const impairments long_prefix = {.paths = 4, .spacing = 40, .noise = below(20)};
    expect(10, run("sps=1\nprefix=128", 10, 200, long_prefix));
    const impairments between = {.paths = 5, .spacing = 3.3, .noise = below(22)};
    expect(5, run("modulation=16qam", 5, 200, between));
}

static void antennas_add_up(void **state)
{
    (void)state;
    const impairments channel = {.noise = below(-3), .offset = 0.01};
    test_link *link = run("sps=1\nrx_antennas=4", 10, 256, channel);
    assert_float_equal(link->packets[0].snr_db, 3, 0.6);
    expect(10, link);
    link = run("sps=1", 10, 256, channel);
    assert_int_equal(link->heard, 0);
    link_close(link);
}

static void a_dead_or_loud_antenna_does_no_harm(void **state)
{
    (void)state;
    test_link *link = link_open("rx_antennas=3", NULL, 2);
    link_send(link, 256);
    link_impair(link, (impairments){.noise = below(5)});
    for (size_t n = 0; n < link->received.count; n++) {
        link->received.samples[0][n] = 0;
        link->received.samples[2][n] = 100 * draw_gaussian(&link->random);
    }
    link_listen(link, 1000);
    assert_float_equal(link->packets[0].snr_db, 5, 0.7);
    expect(1, link);
}

static void few_codes_work_far_below_the_noise(void **state)
{
    (void)state;
    /* Each leaves Es/N0 at 3 dB after despreading, 1.5 dB above what the code needs. */
    const impairments sixteen = {.noise = below(-9), .offset = 0.024, .delay = 0.5};
    expect(4, run("codes=16", 4, 100, sixteen));
    const impairments one = {.noise = below(-21), .offset = -0.017, .clock_ppm = 40};
    expect(2, run("sps=1\ncodes=1", 2, 100, one));
}

static void sensitivity_holds(void **state)
{
    (void)state;
    /* A burst has 3424 chips for 2048 bits, so Eb/N0 is 2.2 dB above the SNR per chip. */
    expect(197, run("sps=1", 200, 256, (impairments){.offset = 0.001, .noise = below(1.8)}));
    expect(195, run("sps=1", 200, 256,
                    (impairments){.offset = 0.001, .paths = 16, .noise = below(7.8)}));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_offset_and_timing_is_corrected_and_measured),
        cmocka_unit_test(level_and_dc_do_not_matter),
        cmocka_unit_test(clock_error_is_followed_through_the_longest_frame),
        cmocka_unit_test(fading_is_followed),
        cmocka_unit_test(echoes_anywhere_in_the_prefix_are_taken_in),
        cmocka_unit_test(antennas_add_up),
        cmocka_unit_test(a_dead_or_loud_antenna_does_no_harm),
        cmocka_unit_test(few_codes_work_far_below_the_noise),
        cmocka_unit_test(sensitivity_holds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
