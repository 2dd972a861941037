/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "check.h"

#include "dsp/modulation.h"
#include "link/rate/need.h"
#include "link/rate/rate.h"

enum { BURST_CHIPS = 20000 };

static rate_ladder *ladder_of(const char *profile, bool fixed)
{
    mccdma_settings *settings = mccdma_settings_create(profile, NULL);
    rate_ladder *ladder = rate_ladder_create(settings, BURST_CHIPS, fixed, NULL);
    mccdma_settings_destroy(settings);
    assert_non_null(ladder);
    return ladder;
}

static double bits_per_chip(const rate_ladder *ladder, const rate_mode *mode)
{
    return 8.0 * (double)mode->bytes / (double)rate_burst_chips(ladder, mode, mode->bytes);
}

/* Binary signalling at rate 1/2 needs an Eb/N0 of 0.187 dB, and at rate 1/3 of -0.495 dB. */
static void needs_differ_as_the_capacity_of_binary_signalling_does(void **state)
{
    (void)state;
    header fields = {
        .mode = {MCCDMA_QPSK, 1}, .fec = MCCDMA_FEC_TURBO, .code_rate = MCCDMA_RATE_1_2};
    const double half = symbol_need_db(&fields);
    fields.code_rate = MCCDMA_RATE_1_3;
    const double third = symbol_need_db(&fields);
    assert_near(half - third, 0.187 + 0.495 + 10 * log10(1.5), 0.03);
    fields.mode.modulation = MCCDMA_BPSK;
    assert_near(third - symbol_need_db(&fields), 10 * log10(2), 0.03);
}

static void every_ladder_climbs_through_modes_that_the_frame_allows(void **state)
{
    (void)state;
    for (size_t p = 0; mccdma_profile_name(p); p++) {
        mccdma_settings *settings = mccdma_settings_create(mccdma_profile_name(p), NULL);
        pool memory = {0};
        frame_format format;
        frame_format_init(&format, settings, &memory);
        rate_ladder *ladder = ladder_of(mccdma_profile_name(p), false);
        const rate_mode *below = NULL, *mode;
        for (size_t i = 0; (mode = rate_ladder_mode(ladder, i)); i++, below = mode) {
            header fields = mode->fields;
            fields.length = mode->bytes;
            assert_true(mode->bytes >= 64 && frame_allows(&format, &fields));
            assert_true(fields.stretch <= rate_longest_preamble(settings));
            assert_true(bits_per_chip(ladder, mode) <
                        format.streams * log2(1 + pow(10, mode->need_db / 10.0)));
            if (below)
                assert_true(mode->need_db >= below->need_db &&
                            bits_per_chip(ladder, mode) > bits_per_chip(ladder, below));
        }
        assert_non_null(rate_ladder_mode(ladder, 2));
        if (format.sizes.any_modulation)
            assert_true(below && below->fields.mode.modulation == MCCDMA_64QAM &&
                        below->fields.code_rate == MCCDMA_RATE_5_6);
        rate_ladder_destroy(ladder);
        pool_release(&memory);
        mccdma_settings_destroy(settings);
    }
    mccdma_settings *raw = mccdma_settings_create("raw", NULL);
    assert_refused(rate_ladder_create(raw, BURST_CHIPS, false, &error), "carries packets");
    mccdma_settings_destroy(raw);
}

/* With paths 1 and a, the mean of 1 / (1 + g |H|^2) is 1 / sqrt(b^2 - c^2), where b is
 * 1 + g (1 + a^2) and c is 2 g a. */
static void the_meter_finds_what_an_equalizer_loses_on_two_paths(void **state)
{
    (void)state;
    for (int tenths = 0; tenths <= 10; tenths += 5) {
        const double a = tenths / 10.0, snr = 10, c = 2 * a * snr / (1 + a * a);
        const mccdma_complex gains[] = {3, 0, 0, 3 * I * (float)a};
        const mccdma_packet packet = {.snr_db = 10, .channel = {1, 1, 4, gains, 1}};
        rate_meter meter = {0};
        rate_measure(&meter, &(mccdma_report){.packet = &packet});
        assert_true(meter.measured && meter.report.snr_db == 10);
        assert_near(meter.report.loss_db,
                    10 * log10(snr / (sqrt((1 + snr) * (1 + snr) - c * c) - 1)), 0.01);
    }
}

static void a_lost_repeat_leaves_a_mode_with_snr_to_spare(void **state)
{
    (void)state;
    rate_ladder *ladder = ladder_of("fde", false);
    rate_control control;
    rate_init(&control, ladder);
    rate_on_report(&control, (rate_report){30, 0});
    const rate_mode *fastest = rate_data_mode(&control);
    rate_on_lost_repeat(&control);
    assert_ptr_equal(rate_data_mode(&control), fastest - 1);
    rate_ladder_destroy(ladder);
}

static void the_outer_loop_finds_the_target_loss_however_wrong_the_reports(void **state)
{
    (void)state;
    rate_ladder *ladder = ladder_of("fde", false);
    test_random random = {.seed = 1};
    for (int error_db = -6; error_db <= 6; error_db += 3) {
        rate_control control;
        rate_init(&control, ladder);
        unsigned losses = 0;
        for (unsigned burst = 0; burst < 3000; burst++) {
            rate_on_report(&control, (rate_report){(float)(4 + error_db), 1});
            const float snr_db = 3 + crealf(draw_gaussian(&random));
            const bool delivered = rate_data_mode(&control)->need_db < snr_db;
            rate_on_outcome(&control, delivered);
            losses += burst >= 1000 && !delivered;
            assert_true(rate_control_mode(&control)->need_db + 1 <
                        rate_data_mode(&control)->need_db);
        }
        assert_in_range(losses, 100, 200);
    }
    rate_ladder_destroy(ladder);
}

static void time_at_an_end_of_the_ladder_leaves_no_margin_behind(void **state)
{
    (void)state;
    rate_ladder *ladder = ladder_of("fde", false);
    rate_control control;
    rate_init(&control, ladder);
    rate_on_report(&control, (rate_report){0, 0});
    const rate_mode *middle = rate_data_mode(&control);
    const float reports[] = {60, -60, INFINITY, NAN};
    for (size_t i = 0; i < COUNT_OF(reports); i++) {
        rate_on_report(&control, (rate_report){reports[i], 0});
        for (int burst = 0; burst < 1000; burst++)
            rate_on_outcome(&control, reports[i] > 0);
        for (int report = 0; report < 2; report++) /* the second shows that it has settled */
            rate_on_report(&control, (rate_report){0, 0});
        assert_ptr_equal(rate_data_mode(&control), middle);
    }
    rate_ladder_destroy(ladder);
}

static void silence_makes_control_sturdier_even_when_data_are_fixed(void **state)
{
    (void)state;
    for (int fixed = 0; fixed < 2; fixed++) {
        rate_ladder *ladder = ladder_of("fde", fixed);
        rate_control control;
        rate_init(&control, ladder);
        rate_on_report(&control, (rate_report){30, 0});
        const rate_mode *data = rate_data_mode(&control);
        for (int silence = 0; silence < 3; silence++)
            rate_on_silence(&control);
        assert_true(rate_control_mode(&control)->need_db < -12);
        assert_true((rate_data_mode(&control) == data) == fixed);
        rate_on_report(&control, (rate_report){30, 0});
        assert_ptr_equal(rate_data_mode(&control), data);
        rate_ladder_destroy(ladder);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(needs_differ_as_the_capacity_of_binary_signalling_does),
        cmocka_unit_test(every_ladder_climbs_through_modes_that_the_frame_allows),
        cmocka_unit_test(the_meter_finds_what_an_equalizer_loses_on_two_paths),
        cmocka_unit_test(a_lost_repeat_leaves_a_mode_with_snr_to_spare),
        cmocka_unit_test(the_outer_loop_finds_the_target_loss_however_wrong_the_reports),
        cmocka_unit_test(time_at_an_end_of_the_ladder_leaves_no_margin_behind),
        cmocka_unit_test(silence_makes_control_sturdier_even_when_data_are_fixed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
