/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "check.h"

#include "base/base.h"
#include <mccdma/channel_model.h>
#include <mccdma/sounding.h>
#include <string.h>

enum { TAPS = 33, BURSTS = 40, SPACING = 2000 };

/* Two paths, anywhere among the taps and with any phase, with a gap in the sequence numbers. */
static void add_bursts(mccdma_sounder *sounder)
{
    for (unsigned b = 0; b < BURSTS; b++) {
        mccdma_complex gains[TAPS] = {0};
        gains[b * 7 % (TAPS - 2)] = 0.2F * phasor(b);
        gains[b * 7 % (TAPS - 2) + 2] = 0.1F * phasor(b + PI / 2);
        const mccdma_packet packet = {.sequence = (65530 + b) % 65536,
                                      .start = (int64_t)b * 2 * SPACING,
                                      .samples = 3000,
                                      .channel = {1, 1, TAPS, gains, 5e-4F}};
        const mccdma_report report = {
            .outcome = MCCDMA_BURST_FOUND, .packet = &packet, .has_header = true};
        if (b != 6)
            assert_true(mccdma_sounder_add(sounder, &report));
    }
}

static void a_model_replays_a_sounding_after_its_sources_are_gone(void **state)
{
    (void)state;
    mccdma_settings *settings = mccdma_settings_create("fde", NULL);
    mccdma_sounder *sounder = mccdma_sounder_create(settings, NULL);
    add_bursts(sounder);
    const mccdma_sounding *found = mccdma_sounder_finish(sounder, NULL);
    assert_int_equal(found->responses.bursts, BURSTS - 1);
    assert_int_equal(found->skipped, 1);
    assert_int_equal(found->responses.taps, 3);
    assert_near(found->responses.period, SPACING, 1e-9);
    assert_near(found->snr_db, 20, 1e-3);
    assert_near(found->delay_spread.value, 0.8, 1e-4);
    assert_non_null(found->k_factor.unknown);

    assert_true(mccdma_settings_set_responses(settings, &found->responses, NULL));
    mccdma_sounder_destroy(sounder);
    mccdma_settings *copy = mccdma_settings_copy(settings, NULL);
    mccdma_settings_destroy(settings);
    mccdma_channel_model *model = mccdma_channel_model_create(copy, NULL);
    mccdma_settings_destroy(copy);
    mccdma_channel_model_draw(model, 1, 2);
    const mccdma_channel truth = mccdma_channel_model_truth(model);
    assert_int_equal(truth.taps, 5);
    assert_near(power_of(truth.gains[0]), 0.8, 1e-4);
    assert_near(cimagf(truth.gains[4] / truth.gains[0]), 0.5, 1e-4);
    mccdma_channel_model_destroy(model);
}

static void bad_responses_and_other_fading_are_refused(void **state)
{
    (void)state;
    const mccdma_complex one = 1, zero = 0, bad = NAN;
    const mccdma_responses refused[] = {{0, 1, 1, 1, &one, 0, NULL},    {1, 9, 1, 1, &one, 0, NULL},
                                        {1, 1, 1, 257, &one, 0, NULL},  {1, 1, 1, 1, &one, 1, NULL},
                                        {1, 1, 1, 1, &zero, 0, NULL},   {1, 1, 1, 1, &bad, 0, NULL},
                                        {65536, 8, 8, 3, &one, 0, NULL}};
    mccdma_settings *settings = mccdma_settings_create("fde", NULL);
    for (size_t i = 0; i < COUNT_OF(refused); i++)
        assert_false(mccdma_settings_set_responses(settings, &refused[i], NULL));
    assert_null(mccdma_settings_get_responses(settings));

    const mccdma_responses good = {1, 1, 1, 1, &one, 0, NULL};
    mccdma_error error;
    assert_true(mccdma_settings_set_responses(settings, &good, NULL));
    assert_true(mccdma_settings_set(settings, "paths", "2", NULL));
    assert_null(mccdma_channel_model_create(settings, &error));
    assert_non_null(strstr(error.message, "paths cannot be set with a measured channel"));
    mccdma_settings_destroy(settings);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_model_replays_a_sounding_after_its_sources_are_gone),
        cmocka_unit_test(bad_responses_and_other_fading_are_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
