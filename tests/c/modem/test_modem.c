/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The whole modem on clean and hostile streams: framing, chunking, counters and limits. */
#include "modem/air.h"

#include <stdlib.h>
#include <string.h>

static const impairments clean = {0};

static const mccdma_receiver_stats *stats(const test_link *link)
{
    return mccdma_receiver_get_stats(link->receiver);
}

static void set_live(test_link *link, const char *key, const char *value)
{
    assert_true(mccdma_settings_set(link->settings, key, value, NULL));
    assert_true(mccdma_transmitter_update(link->transmitter, link->settings, NULL));
}

static void lone_burst_needs_nothing_after_it(void **state)
{
    (void)state;
    const char *profiles[] = {"sps=1",
                              "sps=2",
                              "sps=5\nrolloff=0.5",
                              "sps=1\nprefix=0",
                              "sps=1\nprefix=128",
                              "sps=2\ncodes=8",
                              "block=16\nprefix=4\nspreading_factor=4"};
    for (size_t i = 0; i < COUNT_OF(profiles); i++) {
        test_link *link = link_open(profiles[i], NULL, i);
        const size_t samples = link_send(link, 1);
        link_impair(link, clean);
        link_listen(link, 100000);
        assert_int_equal(link->heard, 1);
        assert_int_equal(link->packets[0].start, 0);
        assert_int_equal(link->packets[0].samples, samples);
        link_close(link);
    }
}

static void gapless_bursts_in_changing_modes_all_arrive(void **state)
{
    (void)state;
    const char *modulations[] = {"bpsk", "qpsk", "16qam", "64qam"};
    const char *codes[] = {"256", "100", "17"};
    const char *fecs[] = {"none", "conv", "turbo"};
    const char *rates[] = {"1/3", "1/2", "2/3", "3/4", "5/6"};
    FOR_EACH_SIMD_LEVEL
    {
        test_link *link = link_open(level_ % 2 ? "sps=1" : "sps=2", NULL, 7 + level_);
        int64_t starts[60];
        for (size_t i = 0; i < COUNT_OF(starts); i++) {
            set_live(link, "modulation", modulations[i % 4]);
            set_live(link, "fec", fecs[i / 4 % 3]);
            set_live(link, "code_rate", rates[i / 12]);
            set_live(link, "codes", codes[draw_word(&link->random) % 3]);
            starts[i] = (int64_t)link->sent.count;
            link_send(link, 1 + draw_word(&link->random) % 300);
        }
        link_impair(link, clean);
        link_listen(link, 5000);
        assert_int_equal(link->heard, COUNT_OF(starts));
        for (size_t i = 0; i < COUNT_OF(starts); i++) {
            assert_int_equal(link->packets[i].sequence, i);
            assert_int_equal(link->packets[i].modulation, i % 4);
            assert_int_equal(link->packets[i].fec, i / 4 % 3);
            assert_int_equal(link->packets[i].start, starts[i]);
        }
        assert_int_equal(stats(link)->header_failures + stats(link)->crc_failures, 0);
        link_close(link);
    }
}

static void chunking_changes_nothing(void **state)
{
    (void)state;
    const size_t pieces[] = {1000000, 1, 37, 4099};
    mccdma_packet first[12];
    mccdma_receiver_stats counted = {0};
    for (size_t i = 0; i < COUNT_OF(pieces); i++) {
        test_link *link = link_open("codes=64", NULL, 3);
        for (size_t burst = 0; burst < COUNT_OF(first); burst++) {
            link_pause(link, 77 * burst);
            link_send(link, 40);
        }
        /* Noisy enough for some packets to be lost. */
        link_impair(link, (impairments){.noise = 3.6, .offset = 0.01, .delay = 0.3});
        link_listen(link, pieces[i]);
        mccdma_receiver_flush(link->receiver);
        if (i == 0) {
            counted = *stats(link);
            memcpy(first, link->packets, sizeof first);
            assert_in_range(link->heard, 1, COUNT_OF(first) - 1);
        }
        assert_memory_equal(stats(link), &counted, offsetof(mccdma_receiver_stats, energy));
        assert_float_equal(stats(link)->energy / counted.energy, 1,
                           1e-5); /* summed in other runs */
        assert_true(stats(link)->peak == counted.peak);
        for (size_t p = 0; p < link->heard; p++) {
            assert_int_equal(link->packets[p].start, first[p].start);
            assert_true(link->packets[p].evm == first[p].evm);
            assert_true(link->packets[p].snr_db == first[p].snr_db);
        }
        link_close(link);
    }
}

static void bursts_have_the_set_power_and_stay_under_full_scale(void **state)
{
    (void)state;
    const struct {
        const char *profile;
        double power;
        bool limited;
    } cases[] = {{"sps=1", 0.0631, false}, {"sps=4", 0.0631, false}, {"backoff=3", 0.44, true}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        test_link *link = link_open(cases[i].profile, NULL, 1);
        const size_t count = link_send(link, 2000);
        double power = 0;
        for (size_t n = 0; n < count; n++) {
            assert_true(cabsf(link->sent.samples[0][n]) < 1);
            power += power_of(link->sent.samples[0][n]) / (double)count;
        }
        assert_float_equal(power / cases[i].power, 1, 0.04);
        assert_int_equal(mccdma_transmitter_get_stats(link->transmitter)->limited > 0,
                         cases[i].limited);
        link_close(link);
    }
}

static void a_payload_of_zeros_makes_no_peak(void **state)
{
    (void)state;
    static const uint8_t zeros[4096];
    static mccdma_complex samples[1024];
    test_link *link = link_open("fec=none", NULL, 1);
    assert_true(mccdma_transmitter_begin(link->transmitter, zeros, sizeof zeros, NULL) > 0);
    while (mccdma_transmitter_read(link->transmitter, (mccdma_complex *[]){samples}, 1024) > 0)
        continue;
    assert_int_equal(mccdma_transmitter_get_stats(link->transmitter)->limited, 0);
    link_close(link);
}

static void bad_requests_are_refused_with_the_cause(void **state)
{
    (void)state;
    static const uint8_t payload[MCCDMA_MAX_PAYLOAD + 1];
    mccdma_error error;
    test_link *link = link_open("", NULL, 1);
    assert_int_equal(mccdma_transmitter_begin(link->transmitter, payload, 0, &error), 0);
    assert_int_equal(mccdma_transmitter_begin(link->transmitter, payload, sizeof payload, &error),
                     0);
    assert_non_null(strstr(error.message, "1 to 8192"));
    assert_true(mccdma_settings_set(link->settings, "prefix", "16", NULL));
    assert_false(mccdma_transmitter_update(link->transmitter, link->settings, &error));
    assert_non_null(strstr(error.message, "prefix"));
    link_close(link);
}

static void another_profile_is_named_as_such(void **state)
{
    (void)state;
    test_link *link = link_open("block=128\nspreading_factor=128", "", 1);
    link_send(link, 100);
    link_send(link, 100);
    link_impair(link, (impairments){.noise = 0.01});
    link_listen(link, 1000);
    mccdma_receiver_flush(link->receiver);
    assert_int_equal(stats(link)->other_profile, 2);
    assert_int_equal(link->heard + stats(link)->crc_failures + stats(link)->header_failures, 0);
    link_close(link);
}

static void a_ruined_header_or_payload_is_counted_once(void **state)
{
    (void)state;
    test_link *link = link_open("sps=1", "sps=1\npreamble=16", 1);
    const size_t samples = link_send(link, 500);
    link_send(link, 500);
    link_send(link, 500);
    for (size_t n = 0; n < 256; n++)
        link->sent.samples[0][384 + n] = 0.25F * draw_gaussian(&link->random);
    for (size_t n = 1000; n < samples; n++)
        link->sent.samples[0][samples + n] = 0.25F * draw_gaussian(&link->random);
    link_impair(link, (impairments){.noise = 0.01});
    link_listen(link, 1000);
    mccdma_receiver_flush(link->receiver);
    assert_int_equal(stats(link)->header_failures, 1);
    assert_int_equal(stats(link)->crc_failures, 1);
    assert_int_equal(link->heard, 1);
    link_close(link);
}

static void the_units_of_a_lost_burst_are_no_failed_headers(void **state)
{
    (void)state;
    test_link *link = link_open("scheme=mimo-sic\nfec=none\nmodulation=16qam\nretries=0", NULL, 1);
    for (size_t burst = 0; burst < 40; burst++) {
        link_pause(link, 600);
        link_send(link, 1000);
        link_pause(link, 600);
        link_impair(link, (impairments){.paths = 8, .noise = 1e-4});
        link_listen(link, 5000);
    }
    mccdma_receiver_flush(link->receiver);
    assert_true(stats(link)->crc_failures > 20);
    assert_int_equal(stats(link)->header_failures, 0);
    link_close(link);
}

static void bursts_inside_a_cut_off_one_are_found(void **state)
{
    (void)state;
    /* The first claims 1.2 million chips, so the receiver has to notice that it is gone. */
    test_link *link = link_open("sps=1\ncodes=16", "sps=1", 1);
    link_send(link, MCCDMA_MAX_PAYLOAD);
    link->sent.count = 30000;
    set_live(link, "codes", "all");
    for (int i = 0; i < 30; i++)
        link_send(link, 500);
    link_impair(link, (impairments){.noise = 0.01});
    link_listen(link, 10000);
    assert_int_equal(link->heard, 30);
    assert_int_equal(stats(link)->crc_failures, 1);
    link_close(link);
}

static void flush_ends_one_stream_and_starts_another(void **state)
{
    (void)state;
    test_link *link = link_open("", NULL, 1);
    link_send(link, 4000);
    link->sent.count = 9001;
    link_impair(link, clean);
    link_listen(link, 1000);
    mccdma_receiver_flush(link->receiver);
    assert_int_equal(stats(link)->crc_failures, 1);

    link->sent.count = link_send(link, 1000) - 150; /* FEC makes up for this much. */
    link_impair(link, (impairments){.noise = 0.01});
    link_listen(link, 1000);
    mccdma_receiver_flush(link->receiver);
    assert_int_equal(link->heard, 1);
    assert_int_equal(link->packets[0].start, 9001);
    link_close(link);
}

static mccdma_complex junk(int kind, size_t n, test_random *random)
{
    switch (kind) {
    case 0:
        return n % 3 ? NAN : INFINITY;
    case 1:
        return 5 + 3 * I;
    case 2:
        return phasor(0.3 * (double)n);
    case 3:
        return n % 32 == 0; /* a comb that is not ours */
    case 4:
        return 1e30F * draw_gaussian(random);
    default:
        return (n / 300 % 2 ? 1e4F : 1e-4F) * draw_gaussian(random);
    }
}

static void junk_gives_no_packet_and_spoils_no_later_one(void **state)
{
    (void)state;
    test_link *link = link_open("codes=64", NULL, 5);
    for (int kind = 0; kind < 6; kind++) {
        link_pause(link, 20000);
        for (size_t n = 0; n < 20000; n++)
            link->sent.samples[0][n] = junk(kind, n, &link->random);
        link_pause(link, 100);
        link_send(link, 50);
        link_impair(link, clean);
        link_listen(link, 3000);
        assert_int_equal(link->heard, kind + 1);
    }
    link_close(link);
}

static void noise_raises_alarms_at_no_more_than_the_set_rate(void **state)
{
    (void)state;
    test_link *link = link_open("sps=1\nfalse_alarm=2e-5", NULL, 9);
    link_pause(link, 3000000);
    link_impair(link, (impairments){.noise = 1});
    link_listen(link, 100000);
    /* 60 at most are expected; the thresholds count overlapping tests as independent ones. */
    assert_in_range(stats(link)->header_failures, 6, 80);
    assert_int_equal(link->heard, 0);
    link_close(link);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lone_burst_needs_nothing_after_it),
        cmocka_unit_test(gapless_bursts_in_changing_modes_all_arrive),
        cmocka_unit_test(chunking_changes_nothing),
        cmocka_unit_test(bursts_have_the_set_power_and_stay_under_full_scale),
        cmocka_unit_test(a_payload_of_zeros_makes_no_peak),
        cmocka_unit_test(bad_requests_are_refused_with_the_cause),
        cmocka_unit_test(another_profile_is_named_as_such),
        cmocka_unit_test(a_ruined_header_or_payload_is_counted_once),
        cmocka_unit_test(the_units_of_a_lost_burst_are_no_failed_headers),
        cmocka_unit_test(bursts_inside_a_cut_off_one_are_found),
        cmocka_unit_test(flush_ends_one_stream_and_starts_another),
        cmocka_unit_test(junk_gives_no_packet_and_spoils_no_later_one),
        cmocka_unit_test(noise_raises_alarms_at_no_more_than_the_set_rate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
