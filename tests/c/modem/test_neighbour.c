/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A link while another user, who keeps no step with it, is on the air at the same mean power. */
#include "modem/air.h"

#include <stdio.h>

enum { SPS = 2, BYTES = 16, COMB = 8192, BURST = 25000 };

/* Times are in chips. */
typedef struct {
    double earliest, latest; /* the other's first burst starts in between, counted from ours */
    size_t bursts;           /* of the other, without gaps */
    double apart;            /* the carriers differ by up to this many cycles a chip */
    unsigned paths;
    double noise;
} scene;

static double between(test_link *link, double low, double high)
{
    return low + (high - low) * draw_uniform(&link->random);
}

static void add_other(test_link *ours, const test_link *other)
{
    for (unsigned a = 0; a < ours->received.antennas; a++)
        for (size_t n = 0; n < min_size(ours->received.count, other->received.count); n++)
            ours->received.samples[a][n] += other->received.samples[a][n];
}

static void contend(test_link *ours, test_link *other, scene air)
{
    const double offset = between(ours, -0.01, 0.01), lead = fmax(-air.earliest, 0);
    const size_t start = (size_t)(SPS * between(ours, lead, lead + 5000));
    link_pause(ours, start);
    link_send(ours, BYTES);
    link_pause(ours, 1000);
    link_impair(ours, (impairments){.paths = air.paths, .offset = offset, .noise = air.noise});
    link_pause(other, (size_t)((double)start + SPS * between(ours, air.earliest, air.latest)));
    for (size_t burst = 0; burst < air.bursts; burst++)
        link_send(other, BYTES);
    link_impair(other, (impairments){.paths = air.paths,
                                     .offset = offset + between(ours, -air.apart, air.apart)});
    add_other(ours, other);
    link_listen(ours, 20000);
    mccdma_receiver_flush(ours->receiver);
}

/* Each draw has its own channels, delays and carriers. */
static mccdma_receiver_stats play(const char *profile, scene air, size_t draws)
{
    char others[200];
    (void)snprintf(others, sizeof others, "%s\nuser=1", profile);
    test_link *ours = link_open(profile, NULL, 1), *other = link_open(others, NULL, 2);
    for (size_t draw = 0; draw < draws; draw++)
        contend(ours, other, air);
    const mccdma_receiver_stats stats = *mccdma_receiver_get_stats(ours->receiver);
    link_close(ours);
    link_close(other);
    return stats;
}

static void expect_all(const char *profile, scene air, size_t draws)
{
    const mccdma_receiver_stats stats = play(profile, air, draws);
    assert_int_equal(stats.packets_ok, draws);
    assert_int_equal(stats.header_failures + stats.crc_failures + stats.other_profile, 0);
}

static const char SELECT[] = "scheme=code-select";

static void the_combs_may_overlap_on_any_carriers(void **state)
{
    (void)state;
    expect_all(SELECT, (scene){-COMB, COMB, 1, 0.01, 1, 0.01}, 12);
    expect_all(SELECT, (scene){-COMB, COMB, 1, 0, 1, 0.01}, 6);
    expect_all(SELECT, (scene){-50, 50, 1, 0.01, 1, 0.01}, 6);
}

static void the_other_may_start_or_stop_within_our_burst(void **state)
{
    (void)state;
    expect_all(SELECT, (scene){COMB, BURST, 1, 0.002, 1, 0.001}, 6);
    expect_all(SELECT, (scene){-BURST, -COMB, 1, 0.002, 1, 0.001}, 6);
}

static void the_other_may_never_pause(void **state)
{
    (void)state;
    expect_all(SELECT, (scene){-BURST, 0, 3, 0.002, 3, 0.01}, 4);
}

static void three_and_four_antennas_do_as_well(void **state)
{
    (void)state;
    const scene air = {-COMB, COMB, 1, 0.002, 2, 0.01};
    expect_all("scheme=code-select\ntx_antennas=3\nrx_antennas=3", air, 2);
    expect_all("scheme=code-select\ntx_antennas=4\nrx_antennas=4", air, 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_combs_may_overlap_on_any_carriers),
        cmocka_unit_test(the_other_may_start_or_stop_within_our_burst),
        cmocka_unit_test(the_other_may_never_pause),
        cmocka_unit_test(three_and_four_antennas_do_as_well),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
