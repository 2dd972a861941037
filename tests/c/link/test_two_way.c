/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Whole links, from messages to samples and back. */
#include "check.h"
#include "link/traffic.h"
#include <mccdma/crc.h>
#include <stdio.h>

static const mccdma_receiver *receiver_of(const traffic *run, unsigned end)
{
    return mccdma_link_receiver(two_way_end(run->air, end));
}

static void assert_both_ways(const traffic *run, uint64_t least, const char *name)
{
    for (unsigned k = 0; k < run->stations; k++)
        for (int way = DOWN; way <= UP; way++)
            if (run->arrived[k][way] < least || traffic_stats(run, k, way)->malformed > 0)
                fail_msg("%s: %d messages for station %u in direction %d", name,
                         (int)run->arrived[k][way], k, way);
    assert_int_equal(two_way_late(run->air), 0);
}

static void every_scheme_carries_messages_both_ways(void **state)
{
    (void)state;
    for (size_t i = 0; mccdma_profile_name(i); i++) {
        char profile[64];
        (void)snprintf(profile, sizeof profile, "scheme=%s\npaths=3", mccdma_profile_name(i));
        traffic run;
        traffic_start(&run, profile, profile, (two_way_config){.snr_db = 20, .seed = i});
        for (int step = 0; step < 50 && !(run.arrived[0][DOWN] && run.arrived[0][UP]); step++)
            traffic_run(&run, 0.1);
        assert_both_ways(&run, 1, profile);
        traffic_end(&run);
    }
}

/* The ends hear themselves 50 dB over the peer, and in a profile that their receivers lack. */
static void directions_may_differ_and_own_turns_leave_no_trace(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 4; seed++) {
        traffic run;
        traffic_start(&run, "scheme=mimo-sic\npaths=3", "rx_antennas=2",
                      (two_way_config){.snr_db = 20, .seed = seed});
        traffic_run(&run, 0.4);
        assert_both_ways(&run, 5, "two profiles");
        for (unsigned end = 0; end < 2; end++) {
            const mccdma_receiver_stats *heard = mccdma_receiver_get_stats(receiver_of(&run, end));
            assert_true(heard->peak < 0.1);
            assert_int_equal(heard->other_profile + heard->header_failures, 0);
            assert_int_equal(heard->interference.sightings + heard->interference.blanked, 0);
        }
        traffic_end(&run);
    }
}

static void other_radios_and_channels_serve(void **state)
{
    (void)state;
    const struct {
        const char *profile;
        mccdma_link_config link;
    } cases[] = {{"paths=3", {.two_frequencies = true}},
                 {"paths=4", {.untimed = true}},
                 {"scheme=mc-cdma\ndirection=uplink\nusers=2\nrates=8,8", {0}}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        traffic run;
        traffic_start(&run, cases[i].profile, cases[i].profile,
                      (two_way_config){.link = cases[i].link, .snr_db = 20});
        traffic_run(&run, 0.6);
        assert_both_ways(&run, 1, cases[i].profile);
        traffic_end(&run);
    }
}

/* Excision holds back the end of a turn until after that turn is over. */
static void an_interferer_costs_no_retries(void **state)
{
    (void)state;
    const char *profile = "interference=tone:30:0.14";
    const mccdma_link_config link = {.turn = 0.02, .fixed_mode = true};
    traffic run;
    traffic_start(&run, profile, profile, (two_way_config){.link = link, .snr_db = 15});
    traffic_run(&run, 0.5);
    assert_both_ways(&run, 5, profile);
    assert_int_equal(traffic_stats(&run, 0, DOWN)->retries + traffic_stats(&run, 0, UP)->retries,
                     0);
    traffic_end(&run);
}

/* Returns a digest of all that the ends did. */
static uint32_t run_in_pieces(size_t piece)
{
    const char *profile = "equalizer=joint\npaths=8\ndoppler=1e-6\ninterference=tone:20:0.1:0.5";
    traffic run;
    traffic_start(&run, profile, profile,
                  (two_way_config){.link.turn = 0.02, .snr_db = 6, .piece = piece});
    traffic_run(&run, 0.2);
    two_way_lose(run.air, 1, 7001);
    traffic_run(&run, 0.2);
    assert_both_ways(&run, 2, profile);
    uint32_t digest = 0;
    for (unsigned end = 0; end < 2; end++) {
        const mccdma_link_stats *stats = traffic_stats(&run, 0, (int)end);
        const mccdma_receiver_stats *heard = mccdma_receiver_get_stats(receiver_of(&run, end));
        const double figures[] = {(double)stats->chips,
                                  (double)stats->retries,
                                  (double)stats->precoded,
                                  (double)stats->stale,
                                  (double)run.arrived[0][end],
                                  (double)heard->samples,
                                  stats->snr_db,
                                  stats->goodput};
        digest = mccdma_crc32(digest, (const uint8_t *)figures, sizeof figures);
    }
    traffic_end(&run);
    return digest;
}

static void nothing_depends_on_how_samples_are_cut(void **state)
{
    (void)state;
    const uint32_t digest = run_in_pieces(1000);
    assert_int_equal(run_in_pieces(37), digest);
    assert_int_equal(run_in_pieces(3001), digest);
}

static void gaps_cost_only_time(void **state)
{
    (void)state;
    traffic run;
    test_random random = {1, 0};
    traffic_start(&run, "paths=3", "paths=3", (two_way_config){.link.turn = 0.02, .snr_db = 20});
    for (unsigned gap = 0; gap < 16; gap++) {
        traffic_run(&run, 0.04);
        two_way_lose(run.air, gap % 2, 1 + draw_word(&random) % (gap % 3 ? 300 : 30000));
    }
    traffic_run(&run, 0.1);
    assert_true(traffic_stats(&run, 0, DOWN)->retries + traffic_stats(&run, 0, UP)->retries > 0);
    const uint64_t before[] = {run.arrived[0][DOWN], run.arrived[0][UP]};
    traffic_run(&run, 0.3);
    for (int way = DOWN; way <= UP; way++)
        assert_true(run.arrived[0][way] > before[way] + 5);
    assert_both_ways(&run, 10, "gaps");
    traffic_end(&run);
}

static void unfit_settings_are_refused(void **state)
{
    (void)state;
    mccdma_settings *fde = settings_of(""), *raw = settings_of("scheme=raw");
    mccdma_settings *wide = settings_of("sps=4");
    const mccdma_link_config config = {.sample_rate = 1e6};
    assert_refused(mccdma_link_create(fde, raw, &config, NULL, NULL, &error), "carries packets");
    assert_refused(mccdma_link_create(fde, wide, &config, NULL, NULL, &error), "sps");
    mccdma_settings_destroy(fde);
    mccdma_settings_destroy(raw);
    mccdma_settings_destroy(wide);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_scheme_carries_messages_both_ways),
        cmocka_unit_test(directions_may_differ_and_own_turns_leave_no_trace),
        cmocka_unit_test(other_radios_and_channels_serve),
        cmocka_unit_test(an_interferer_costs_no_retries),
        cmocka_unit_test(nothing_depends_on_how_samples_are_cut),
        cmocka_unit_test(gaps_cost_only_time),
        cmocka_unit_test(unfit_settings_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
