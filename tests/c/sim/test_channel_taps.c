/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "check.h"

#include "sim/channel_taps.h"

/* At the highest chip rate and TDL spread, which also give the longest delays. */
static void profiles_have_their_stated_delay_spreads(void **state)
{
    static const struct {
        const char *name;
        size_t paths;
        double spread_ns, tolerance_ns; /* the tables are rounded */
    } stated[] = {{"epa", 7, 43, 0.5},    {"eva", 9, 357, 0.5},   {"etu", 9, 991, 0.5},
                  {"tdl-a", 23, 4000, 1}, {"tdl-b", 23, 4000, 1}, {"tdl-c", 24, 4000, 1}};
    (void)state;
    mccdma_settings *settings = mccdma_settings_create("fde", NULL);
    assert_true(mccdma_settings_set(settings, "chip_rate", "1e8", NULL));
    assert_true(mccdma_settings_set(settings, "tdl_spread", "4000", NULL));
    for (size_t i = 0; i < COUNT_OF(stated); i++) {
        assert_true(mccdma_settings_set(settings, "delay_profile", stated[i].name, NULL));
        channel_tap taps[MAX_RECORDS];
        assert_int_equal(channel_taps(settings, taps), stated[i].paths);
        double total = 0, mean = 0, square = 0;
        for (size_t p = 0; p < stated[i].paths; p++) {
            const double power = pow(10, taps[p].db / 10), ns = 10 * taps[p].delay;
            assert_true(taps[p].delay <= 4096);
            total += power;
            mean += power * ns;
            square += power * ns * ns;
        }
        assert_near(sqrt(square / total - pow(mean / total, 2)), stated[i].spread_ns,
                    stated[i].tolerance_ns);
    }
    mccdma_settings_destroy(settings);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(profiles_have_their_stated_delay_spreads)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
