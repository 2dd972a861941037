/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Whole links through Clarke's fading, from the header to the last pilot. */
#include "modem/air.h"

#include <stdio.h>

enum { PACKETS = 30 };

static size_t lost(const char *profile, const char *listening, impairments channel)
{
    test_link *link = link_open(profile, listening, 5);
    for (int packet = 0; packet < PACKETS; packet++) {
        link_send(link, 200);
        link_pause(link, 300);
        link_impair(link, channel);
        link_listen(link, 4096);
    }
    const size_t missing = PACKETS - link->heard;
    assert_int_equal(link->wrong, 0);
    link_close(link);
    print_message("%zu lost at a Doppler shift of %g\n", missing, channel.doppler);
    return missing;
}

static void close_pilots_follow_fast_fading(void **state)
{
    (void)state;
    static const struct {
        const char *profile;
        impairments channel;
    } cases[] = {
        {"scheme=fde-mobile", {.paths = 5, .spacing = 3, .doppler = 5e-4, .noise = 0.05}},
        {"scheme=fde-mobile\nrx_antennas=2",
         {.paths = 3, .doppler = 6e-4, .offset = 0.004, .noise = 0.1}},
        {"scheme=fde-mobile\nmodulation=16qam", {.paths = 4, .doppler = 2.5e-4, .noise = 0.004}},
        {"scheme=mc-cdma\npilot_interval=288", {.paths = 6, .doppler = 5e-4, .noise = 0.04}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char text[100];
        assert_true(snprintf(text, sizeof text, "sps=1\n%s", cases[i].profile) > 0);
        assert_in_range(lost(text, NULL, cases[i].channel), 0, 2);
    }
}

static void the_default_profile_follows_a_quarter_of_that(void **state)
{
    (void)state;
    const impairments channel = {.paths = 5, .doppler = 1.3e-4, .noise = 0.05};
    assert_in_range(lost("sps=1", NULL, channel), 0, 1);
}

static void a_preset_meets_a_receiver_that_has_its_keys(void **state)
{
    (void)state;
    const impairments clean = {.noise = 0.1};
    assert_int_equal(lost("scheme=fde-mobile\nsps=1", "pilot_interval=288\nsps=1", clean), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(close_pilots_follow_fast_fading),
        cmocka_unit_test(the_default_profile_follows_a_quarter_of_that),
        cmocka_unit_test(a_preset_meets_a_receiver_that_has_its_keys),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
