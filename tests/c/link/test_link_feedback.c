/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Feedback over a link's reverse direction. With an argument, it prints the losses over that many
 * channels instead, for docs/reference/feedback.md. */
#include "check.h"
#include "link/end/fading.h"
#include "link/traffic.h"
#include <mccdma/channel_model.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
    double loss, precoded, stale; /* shares of the bursts */
    uint64_t tries;
} outcome;

static const char FEW_CODES[] = "paths=16\ncodes=16\nequalizer=";
static const char UNCODED_MIMO[] = "scheme=mimo-sic\nretries=0\npaths=3\nfec=none\npower=";
static const char MOVING[] = "paths=16\ncodes=64\ndoppler=1e-5\nequalizer=";

/* Data go down in a fixed mode, a burst to a turn, and a clear channel leads back. */
static outcome measure(const char *profile, const char *value, double snr_db, unsigned channels,
                       uint64_t tries)
{
    char text[256];
    (void)snprintf(text, sizeof text, "sps=1\n%s%s", profile, value);
    double lost = 0, known = 0, bursts = 0, precoded = 0, stale = 0;
    for (unsigned seed = 0; seed < channels; seed++) {
        traffic run;
        const mccdma_link_config link = {.turnaround = 0.002, .turn = 0.004, .fixed_mode = true};
        traffic_start(&run, text, "sps=1", (two_way_config){.link = link, .seed = seed});
        run.idle[UP] = true;
        two_way_set_snr(run.air, 0, snr_db, 30);
        const mccdma_link_stats *stats = traffic_stats(&run, 0, DOWN);
        while (stats->bursts < tries && two_way_time(run.air) < (double)tries)
            traffic_run(&run, 0.01);
        assert_true(stats->first_tries > 0);
        lost += (double)stats->first_losses / (double)stats->first_tries;
        known += (double)stats->first_tries;
        bursts += (double)stats->bursts;
        precoded += (double)stats->precoded;
        stale += (double)stats->stale;
        traffic_end(&run);
    }
    return (outcome){lost / channels, precoded / bursts, stale / bursts, (uint64_t)known};
}

static void joint_equalising_gains_two_decibels(void **state)
{
    (void)state;
    const outcome open = measure(FEW_CODES, "receive", -10.5, 3, 15);
    const outcome closed = measure(FEW_CODES, "joint", -12.5, 3, 15);
    assert_true(closed.precoded > 0.8 && closed.stale < 0.1);
    assert_true(closed.loss < open.loss);
}

static void two_stage_powers_halve_the_loss(void **state)
{
    (void)state;
    const outcome open = measure(UNCODED_MIMO, "equal", 17, 16, 16);
    const outcome closed = measure(UNCODED_MIMO, "two-stage", 17, 16, 16);
    assert_true(open.loss > 0.1 && closed.loss < open.loss / 2);
}

static void stale_feedback_is_dropped_and_does_no_harm(void **state)
{
    (void)state;
    const outcome open = measure(MOVING, "receive", -4, 2, 24);
    const outcome closed = measure(MOVING, "joint", -4, 2, 24);
    assert_true(closed.precoded < 0.1 && closed.stale > 0.7);
    assert_true(closed.loss < open.loss + 0.1);
    assert_true(
        measure("paths=16\ncodes=64\nequalizer=joint\ndoppler=", "3e-7", -4, 1, 20).precoded > 0.8);
}

/* The stations' sequence numbers overlap, and each hears what is shaped for the other. */
static void every_loop_closes_for_each_station(void **state)
{
    (void)state;
    const char *const profiles[] = {
        "paths=8\nequalizer=transmit", "paths=8\nequalizer=joint",
        "paths=3\nscheme=mimo-sic\npower=two-stage", "paths=4\nscheme=mc-cdma\npower=equal-ber",
        "paths=4\nscheme=mc-cdma\npower=equal-ber\ndirection=uplink\nusers=2\nrates=8,8"};
    for (size_t i = 0; i < COUNT_OF(profiles); i++) {
        traffic run;
        const mccdma_link_config link = {
            .stations = i == 1 ? 2 : 1, .turnaround = 0.002, .turn = 0.008, .fixed_mode = true};
        traffic_start(&run, profiles[i], profiles[i], (two_way_config){.link = link, .snr_db = 20});
        const mccdma_link_stats *last = traffic_stats(&run, run.stations - 1, UP);
        while (last->first_tries < 8 && two_way_time(run.air) < 3)
            traffic_run(&run, 0.01);
        for (unsigned k = 0; k < 2 * run.stations; k++) {
            const mccdma_link_stats *stats = traffic_stats(&run, k / 2, (int)(k % 2));
            const mccdma_receiver_stats *heard = mccdma_receiver_get_stats(
                mccdma_link_receiver(traffic_sender(&run, k / 2, (int)(k % 2))));
            if (stats->precoded < 5 || stats->retries + heard->unknown_feedback > 0)
                fail_msg("%s: %d precoded, %d retries", profiles[i], (int)stats->precoded,
                         (int)stats->retries);
        }
        traffic_end(&run);
    }
}

/* The geometric mean of the lifetimes, in chips, from a true channel that is seen every 2000. */
static double lifetime_in(const char *profile)
{
    enum { STEP = 2000, STEPS = 100 };
    static mccdma_complex silence[2][STEP];
    mccdma_complex *const samples[] = {silence[0], silence[1]};
    mccdma_settings *settings = settings_of(profile);
    mccdma_channel_model *model = mccdma_channel_model_create(settings, NULL);
    pool memory = {0};
    fading_meter meter = {0};
    fading_init(&meter, mccdma_channel_model_truth(model).streams, &memory);
    double sum = 0;
    for (int step = 0; step < 2 * STEPS; step++) {
        mccdma_channel_model_process(model, (const mccdma_complex *const *)samples, STEP, samples);
        const mccdma_channel channel = mccdma_channel_model_truth(model);
        fading_add(&meter, &channel, 1, (int64_t)step * STEP);
        sum += step < STEPS ? 0 : log(meter.lifetime);
    }
    pool_release(&memory);
    mccdma_channel_model_destroy(model);
    mccdma_settings_destroy(settings);
    return exp(sum / STEPS);
}

static void a_lifetime_is_a_twentieth_of_a_doppler_cycle(void **state)
{
    (void)state;
    assert_near(lifetime_in("sps=1\npaths=16\ndoppler=1e-5") * 1e-5, 0.05, 0.015);
    assert_near(lifetime_in("sps=1\npaths=16\ndoppler=2e-6") * 2e-6, 0.05, 0.015);
    assert_near(lifetime_in("scheme=mimo-sic\nsps=1\npaths=4\ndoppler=1e-5") * 1e-5, 0.05, 0.015);
    assert_true(lifetime_in("sps=1\npaths=16") > 1e7);
}

static void print_row(const char *profile, const char *value, double snr_db, unsigned channels)
{
    const outcome found = measure(profile, value, snr_db, channels, 25);
    printf("%-9s %5.1f dB: %4.1f%% of %d first tries lost, %3.0f%% precoded\n", value, snr_db,
           100 * found.loss, (int)found.tries, 100 * found.precoded);
}

int main(int argc, char **argv)
{
    if (argc > 1) {
        const unsigned channels = (unsigned)strtoul(argv[1], NULL, 10);
        for (int step = 0; step < 3; step++) {
            print_row(FEW_CODES, "receive", step / 2.0 - 10.5, channels);
            print_row(FEW_CODES, "joint", step / 2.0 - 13, channels);
        }
        for (int step = 0; step < 4; step++)
            print_row(UNCODED_MIMO, step % 2 ? "two-stage" : "equal", step < 2 ? 13 : 17,
                      5 * channels);
        return 0;
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(joint_equalising_gains_two_decibels),
        cmocka_unit_test(two_stage_powers_halve_the_loss),
        cmocka_unit_test(stale_feedback_is_dropped_and_does_no_harm),
        cmocka_unit_test(every_loop_closes_for_each_station),
        cmocka_unit_test(a_lifetime_is_a_twentieth_of_a_doppler_cycle),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
