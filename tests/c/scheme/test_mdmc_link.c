/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The mdmc scheme on known channels, and through the modem. */
#include "bursts.h"

#include "scheme/scheme.h"
#include <stdio.h>

enum { FRAMES = 300, CHIPS = 128 * FRAMES, BITS = 72 * FRAMES, TAPS = 33 };

typedef struct {
    double errors;
    double expected; /* the errors that the LLRs foretell */
} tally;

/* Three paths in the middle of the window, with a noise variance beside their energy of 1. */
static tally measure(const char *profile, float noise)
{
    static uint8_t bits[BITS];
    static float llrs[BITS];
    static mccdma_complex sent[CHIPS + 2 * TAPS], received[CHIPS + TAPS];
    const mccdma_complex taps[TAPS] = {[12] = 0.64F, [14] = 0.6F * I, [17] = -0.48F};
    test_link *link = link_open(profile, NULL, 5);
    scheme *air = scheme_create(link->settings, NULL);
    const size_t frames = FRAMES, count = frames * air->unit_bits;
    for (size_t i = 0; i < count; i++)
        bits[i] = draw_word(&link->random) & 1;
    air->type->modulate(air, bits, 7, frames, (mccdma_complex *[]){sent + TAPS});
    for (size_t n = 0; n < COUNT_OF(received); n++) {
        received[n] = sqrtf(noise) * draw_gaussian(&link->random);
        for (size_t l = 12; l <= 17; l++)
            received[n] += taps[l] * sent[TAPS + n - l];
    }
    air->type->prepare(air, &(mccdma_channel){1, 1, TAPS, taps, noise});
    scheme_demodulate(air, (const mccdma_complex *[]){received}, 7, frames, llrs, NULL);
    tally result = {0};
    for (size_t i = 0; i < count; i++) {
        result.errors += (llrs[i] < 0) != bits[i];
        result.expected += 1 / (1 + exp(fabs((double)llrs[i])));
    }
    scheme_destroy(air);
    link_close(link);
    return result;
}

static tally measure_with(const char *combiner, const char *detector, float noise)
{
    char profile[100];
    (void)snprintf(profile, sizeof profile, "scheme=mdmc\ncombiner=%s\ndetector=%s", combiner,
                   detector);
    return measure(profile, noise);
}

static void behind_a_rake_each_detector_beats_the_last_and_all_are_calibrated(void **state)
{
    (void)state;
    const char *const detectors[] = {"conventional", "sml", "multistage", "ml"};
    for (int mmse = 0; mmse < 2; mmse++) {
        double before = BITS;
        for (size_t d = 0; d < COUNT_OF(detectors); d++) {
            const tally got =
                measure_with(mmse ? "mmse" : "rake", detectors[d], mmse ? 0.9F : 0.4F);
            assert_true(mmse || got.errors < before); /* MMSE leaves little to cancel */
            assert_true(fabs(log(got.expected / got.errors)) < log(2));
            before = got.errors;
        }
    }
}

static void the_mmse_filter_removes_the_floor(void **state)
{
    (void)state;
    assert_true(measure_with("rake", "multistage", 0).errors > 50);
    assert_true(measure_with("mmse", "multistage", 0).errors == 0);
}

static void a_whole_burst_has_a_constant_envelope(void **state)
{
    (void)state;
    test_link *link = link_open("scheme=mdmc\nsps=1", NULL, 1);
    link_send(link, 700);
    assert_true(link->sent.count > 20000);
    for (size_t n = 0; n < link->sent.count; n++)
        assert_float_equal(power_of(link->sent.samples[0][n]) / pow(10, -1.2), 1, 1e-4);
    link_close(link);
}

static void bursts_cross_multipath_with_offsets(void **state)
{
    (void)state;
    const char *const profiles[] = {"scheme=mdmc",
                                    "scheme=mdmc\nrx_antennas=2\ndetector=multistage",
                                    "scheme=mdmc\nspreading_factor=32\nuser=3",
                                    "scheme=mdmc\nspreading_factor=64\nrx_antennas=2\nfec=none"};
    for (size_t p = 0; p < COUNT_OF(profiles); p++)
        assert_bursts_cross(profiles[p], 10, 60,
                            (impairments){.paths = 6,
                                          .spacing = 2.3,
                                          .delay = 0.4,
                                          .offset = 0.003,
                                          .clock_ppm = 20,
                                          .noise = 0.02});
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(behind_a_rake_each_detector_beats_the_last_and_all_are_calibrated),
        cmocka_unit_test(the_mmse_filter_removes_the_floor),
        cmocka_unit_test(a_whole_burst_has_a_constant_envelope),
        cmocka_unit_test(bursts_cross_multipath_with_offsets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
