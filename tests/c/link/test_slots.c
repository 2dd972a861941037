/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Stations with crystals of their own that answer in one slot. With a number as its argument, it
 * instead measures the losses in docs/many-users.md over so many runs. */
#include "check.h"

#include "link/crystals.h"
#include "link/end/corrector.h"
#include <stdlib.h>

#define UPLINK "scheme=mc-cdma\ndirection=uplink\n"

/* Each needs this SNR per chip to lose a tenth of its bursts when a station is alone. */
static const struct {
    const char *name, *profile;
    double need_db;
} uplinks[] = {{"long training", UPLINK "users=4", -4.2},
               {"mc-cdma-uplink", UPLINK "users=4\ntraining=short\nslot=832", -5}};

/* The seed deals out the levels and the crystals. The weakest is 3 dB above its need. */
static void four_stations(crystals *run, size_t uplink, unsigned seed)
{
    const double ppm[] = {10, -10, 4, -3}, gain_db[] = {0, 20, 7, 14};
    const double delay[] = {2e-6, 61e-6, 17e-6, 140e-6};
    *run = (crystals){.down = "scheme=fde",
                      .up = uplinks[uplink].profile,
                      .snr_db = uplinks[uplink].need_db + 3,
                      .config = {.stations = 4, .fixed_mode = true},
                      .seed = seed,
                      .radios = {{.ppm = -10}}};
    for (unsigned k = 0; k < 4; k++)
        run->radios[1 + k] = (crystal_radio){
            .ppm = ppm[(k + seed / 4) % 4], .gain_db = gain_db[(k + seed) % 4], .delay = delay[k]};
}

static void start_all(crystals *run)
{
    crystals_start(run);
    for (unsigned radio = 0; radio <= run->config.stations; radio++)
        crystals_switch_on(run, radio);
}

static void await_slots(crystals *run, unsigned station, uint64_t more)
{
    const uint64_t wanted = crystals_stats(run, 0, station)->slots + more;
    for (int step = 0; crystals_stats(run, 0, station)->slots < wanted; step++) {
        assert_true(step < 1000);
        crystals_run(run, 0.01);
    }
}

static uint64_t failures(const crystals *run)
{
    return mccdma_receiver_get_stats(mccdma_link_receiver(run->radios[0].link))->crc_failures;
}

/* The air delays each direction by 18 samples, and a chip has two. */
static void assert_ranged(const crystals *run, unsigned station)
{
    const crystal_radio *one = &run->radios[1 + station];
    const mccdma_link_stats *here = crystals_stats(run, 1 + station, station);
    const mccdma_link_stats *there = crystals_stats(run, 0, station);
    assert_true(here->in_slot && there->in_slot && one->arrived > 0);
    assert_true(fabs(here->advance - (18 + one->delay * CRYSTAL_RATE)) < 1.5);
    assert_true(fabs(here->clock_ppm - (one->ppm - run->radios[0].ppm)) < 1.5);
    assert_true(fabsf(there->timing_error) <= 1.5 && fabsf(there->carrier_offset) < 3e-5);
}

/* With short training, the harder case. The next test has the long one. */
static void four_stations_lock_and_lose_nothing(void **state)
{
    (void)state;
    crystals run;
    four_stations(&run, 1, 6);
    start_all(&run);
    await_slots(&run, 3, 4);
    for (unsigned k = 0; k < 4; k++) {
        const mccdma_link_stats *stats = crystals_stats(&run, 1 + k, k);
        assert_ranged(&run, k);
        assert_true(stats->first_tries >= 25 && stats->first_losses == 0);
        assert_true(fabs(crystals_stats(&run, 0, k)->snr_db - run.snr_db -
                         fmin(run.radios[1 + k].gain_db, 10)) < 1.5);
    }
    crystals_end(&run);
}

/* The newcomer is the weakest by far, and the one that restarts the strongest. */
static void stations_join_leave_and_restart_without_harm(void **state)
{
    (void)state;
    crystals run;
    four_stations(&run, 0, 0);
    run.config.turn = 0.15;
    start_all(&run);
    crystals_switch_off(&run, 1);
    await_slots(&run, 3, 2);
    crystals_switch_on(&run, 1);
    await_slots(&run, 0, 3);
    assert_ranged(&run, 0);

    crystals_switch_off(&run, 2);
    await_slots(&run, 0, 4);
    assert_false(crystals_stats(&run, 0, 1)->in_slot);
    run.radios[2].offered = run.radios[2].arrived;
    crystals_switch_on(&run, 2);
    await_slots(&run, 1, 3);
    for (unsigned k = 0; k < 4; k++) {
        assert_ranged(&run, k);
        assert_int_equal(crystals_stats(&run, 1 + k, k)->first_losses, 0);
    }
    assert_int_equal(failures(&run), 0);
    crystals_end(&run);
}

/* The carrier that a station measures is then not the one that it must send. */
static void two_frequencies_serve_more_stations_than_users(void **state)
{
    (void)state;
    crystals run;
    four_stations(&run, 0, 0);
    run.up = UPLINK "users=2";
    run.snr_db = 10;
    run.config = (mccdma_link_config){.stations = 4, .turn = 0.08, .two_frequencies = true};
    start_all(&run);
    await_slots(&run, 0, 3);
    await_slots(&run, 3, 3);
    for (unsigned k = 0; k < 4; k++)
        assert_ranged(&run, k);
    crystals_end(&run);
}

static void stations_that_are_polled_one_by_one_are_soon_found(void **state)
{
    (void)state;
    const char *const profiles[] = {"scheme=fde", uplinks[0].profile};
    for (size_t i = 0; i < COUNT_OF(profiles); i++) {
        crystals run;
        four_stations(&run, 0, 0);
        run.up = profiles[i];
        run.snr_db = 10;
        run.config = (mccdma_link_config){.stations = 3, .turn = 0.1};
        start_all(&run);
        assert_true(mccdma_link_set_slots(run.radios[0].link, true, 0, NULL));
        crystals_run(&run, 0.25);
        for (unsigned k = 0; k < 3; k++)
            assert_int_equal(crystals_stats(&run, 0, k)->state, MCCDMA_PEER_UP);
        crystals_run(&run, 1);
        for (unsigned k = 0; k < 3; k++)
            assert_true(crystals_stats(&run, 0, k)->slots == 0 && run.radios[1 + k].arrived > 0);
        crystals_end(&run);
    }
}

static const double TONE = 0.21;

static void make_tone(void *context, mccdma_complex *samples, size_t count)
{
    for (size_t *next = context; count-- > 0; ++*next)
        *samples++ = 0.5F * phasor(2 * PI * TONE * (double)*next);
}

static void the_corrector_follows_its_formula_however_it_is_read(void **state)
{
    (void)state;
    const protocol_correction wanted = {true, 0.3, -150e-6, 0.09, 20};
    corrector one;
    size_t taken = 0;
    assert_int_equal(corrector_start(&one, &wanted, 2, 50001), 49994);
    for (size_t done = 0, count = 1; done < 49000; done += count, count = count * 7 % 997) {
        mccdma_complex out[997];
        corrector_read(&one, make_tone, &taken, out, count);
        for (size_t n = max_size(done, INTERPOLATOR_TAPS); n < done + count; n++) {
            const double cycles = TONE * ((double)n - 0.3) / (1 - 150e-6) + 0.045 * (double)n;
            assert_true(cabsf(out[n - done] - 0.05F * phasor(2 * PI * cycles)) < 1e-5);
        }
    }
}

static void what_cannot_work_is_refused(void **state)
{
    (void)state;
    mccdma_settings *down = settings_of("scheme=fde"),
                    *up = settings_of(UPLINK "users=16\nslot=64");
    mccdma_link_config config = {
        .role = MCCDMA_LINK_STATION, .sample_rate = 1e6, .fixed_mode = true};
    mccdma_error error;
    assert_null(mccdma_link_create(up, down, &config, NULL, NULL, &error));
    assert_non_null(strstr(error.message, "raise slot"));
    mccdma_link *link = mccdma_link_create(down, down, &config, NULL, NULL, &error);
    assert_false(mccdma_link_set_slots(link, false, NAN, &error));
    mccdma_link_destroy(link);
    assert_non_null(strstr(error.message, "power_spread"));
    mccdma_settings_destroy(down);
    mccdma_settings_destroy(up);
}

static void measure(size_t uplink, unsigned runs)
{
    uint64_t tries = 0, losses = 0;
    double joined = 0;
    for (unsigned seed = 0; seed < runs; seed++) {
        crystals run;
        four_stations(&run, uplink, seed);
        start_all(&run);
        for (unsigned k = 0; k < 4; k++)
            await_slots(&run, k, crystals_stats(&run, 0, k)->slots == 0);
        joined = fmax(joined, (double)run.pieces * CRYSTAL_PIECE / CRYSTAL_RATE);
        crystals_run(&run, 4);
        for (unsigned k = 0; k < 4; k++) {
            tries += crystals_stats(&run, 1 + k, k)->first_tries;
            losses += crystals_stats(&run, 1 + k, k)->first_losses;
        }
        crystals_end(&run);
    }
    printf("%s: lost %.0f of %.0f; all in a slot within %.1f s\n", uplinks[uplink].name,
           (double)losses, (double)tries, joined);
}

int main(int count, char **arguments)
{
    for (size_t uplink = 0; count > 1 && uplink < COUNT_OF(uplinks); uplink++)
        measure(uplink, strtoul(arguments[1], NULL, 10));
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(four_stations_lock_and_lose_nothing),
        cmocka_unit_test(stations_join_leave_and_restart_without_harm),
        cmocka_unit_test(two_frequencies_serve_more_stations_than_users),
        cmocka_unit_test(stations_that_are_polled_one_by_one_are_soon_found),
        cmocka_unit_test(the_corrector_follows_its_formula_however_it_is_read),
        cmocka_unit_test(what_cannot_work_is_refused),
    };
    return count > 1 ? 0 : cmocka_run_group_tests(tests, NULL, NULL);
}
