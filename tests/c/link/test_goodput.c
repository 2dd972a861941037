/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Short runs of what ./dev goodput measures. */
#include "check.h"

#include "link/full_queue.h"

static const double SETTLING = 0.2; /* seconds */

/* With NULL for the mode, it adapts. */
static double goodput(const mccdma_settings *settings, const rate_mode *mode, double snr_db,
                      double seconds)
{
    mccdma_settings *fixed = mode ? settings_in_mode(settings, mode) : NULL;
    two_way *link = full_queue_create(mode ? fixed : settings, mode != NULL, 0, snr_db, 1, NULL);
    assert_non_null(link);
    full_queue_run(link, SETTLING);
    const double result = full_queue_measure(link, seconds).goodput;
    two_way_destroy(link);
    mccdma_settings_destroy(fixed);
    return result;
}

/* Over every `step`th mode that needs from `least_db` to `most_db`. */
static double best_fixed(const mccdma_settings *settings, double least_db, double most_db,
                         size_t step, double snr_db, double seconds)
{
    rate_ladder *ladder = rate_ladder_create(settings, 20000, false, NULL);
    double best = 0;
    const rate_mode *mode;
    for (size_t i = 0, found = 0; (mode = rate_ladder_mode(ladder, i)); i++)
        if (mode->need_db >= least_db && mode->need_db <= most_db && found++ % step == 0)
            best = fmax(best, goodput(settings, mode, snr_db, seconds));
    rate_ladder_destroy(ladder);
    assert_true(best > 0);
    return best;
}

static void in_white_noise_it_nears_the_best_fixed_mode(void **state)
{
    const struct {
        double snr_db, least_db, most_db, seconds;
    } points[] = {{-10, -10.1, -9.4, 2}, {4, 4.5, 5.1, 0.6}, {30, 10.7, 30, 0.2}};
    for (size_t i = 0; i < COUNT_OF(points); i++) {
        const double snr_db = points[i].snr_db, seconds = points[i].seconds;
        assert_true(
            goodput(*state, NULL, snr_db, seconds) >
            0.8 * best_fixed(*state, points[i].least_db, points[i].most_db, 1, snr_db, seconds));
    }
}

static void in_slow_fading_it_beats_the_fixed_modes(void **state)
{
    mccdma_settings *settings = mccdma_settings_copy(*state, NULL);
    mccdma_settings_set(settings, "paths", "1", NULL);
    mccdma_settings_set(settings, "doppler", "5e-7", NULL);
    assert_true(goodput(settings, NULL, 8, 4) > best_fixed(settings, 6.8, 11, 4, 8, 4));
    mccdma_settings_destroy(settings);
}

static void a_second_after_a_drop_of_20_db_it_is_up_to_speed(void **state)
{
    for (int snr_db = 10; snr_db >= -10; snr_db -= 20) {
        two_way *link = full_queue_create(*state, false, 0, snr_db + 20, 2, NULL);
        full_queue_run(link, SETTLING);
        two_way_set_snr(link, 0, snr_db, snr_db);
        full_queue_run(link, 0.05);
        assert_true(full_queue_run(link, 0.95).goodput > 0);
        assert_true(full_queue_measure(link, 0.5).goodput >
                    0.6 * goodput(*state, NULL, snr_db, 0.5));
        two_way_destroy(link);
    }
}

int main(void)
{
    mccdma_settings *settings = mccdma_settings_create("fde", NULL);
    mccdma_settings_set(settings, "retries", "0", NULL); /* for speed */
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(in_white_noise_it_nears_the_best_fixed_mode, settings),
        cmocka_unit_test_prestate(in_slow_fading_it_beats_the_fixed_modes, settings),
        cmocka_unit_test_prestate(a_second_after_a_drop_of_20_db_it_is_up_to_speed, settings),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    mccdma_settings_destroy(settings);
    return failures;
}
