/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The FDE paper's curves, and how much of their gain quantised feedback keeps. */
#include "check.h"
#include "profiles.h"

enum { PATHS = 16, DRAWS = 2000, ROOM = 1024 };

typedef enum { EXACT, QUANTISED } knowledge;

typedef struct {
    double conditional, bound, counted;
} rates;

static double count_errors(scheme *air, const mccdma_channel *channel, test_random *random)
{
    uint8_t bits[ROOM];
    float llrs[ROOM];
    mccdma_complex sent[ROOM] = {0}, received[ROOM] = {0};
    fill_bits(random, bits, air->unit_bits);
    air->type->modulate(air, bits, 0, 1, (mccdma_complex *[]){sent});
    for (size_t n = PATHS; n < air->unit_chips; n++) {
        received[n] = sqrtf(channel->noise) * draw_gaussian(random);
        for (size_t l = 0; l < PATHS; l++)
            received[n] += channel->gains[l] * sent[n - l];
    }
    scheme_demodulate(air, (const mccdma_complex *[]){received}, 0, 1, llrs, NULL);
    size_t errors = 0;
    for (size_t i = 0; i < air->unit_bits; i++)
        errors += (llrs[i] < 0) != bits[i];
    return (double)errors / (double)air->unit_bits;
}

static rates average(const char *profile, double decibels, knowledge known)
{
    scheme *air = scheme_of(profile);
    const scheme_paper *paper = air->type->paper;
    mccdma_complex gains[PATHS];
    const double bit_energy = (double)air->unit_chips / (double)air->unit_bits;
    const mccdma_channel channel = {1, 1, PATHS, gains,
                                    (float)(bit_energy / pow(10, decibels / 10))};
    test_random fading = {1, 0}, noise = {2, 0};
    rates mean = {0};
    for (int draw = 0; draw < DRAWS; draw++) {
        for (size_t l = 0; l < PATHS; l++)
            gains[l] = draw_gaussian(&fading) / sqrtf(PATHS);
        uint8_t feedback[MAX_FEEDBACK];
        if (known == EXACT)
            air->type->feedback->precode_exactly(air, &channel);
        else
            assert_true(air->type->feedback->precode(
                air, feedback, air->type->feedback->make(air, &channel, feedback)));
        air->type->prepare(air, &channel);
        double theory[MAX_THEORIES];
        paper->theory(air, &channel, theory);
        mean.conditional += theory[0] / DRAWS;
        mean.bound += theory[1] / DRAWS;
        mean.counted += count_errors(air, &channel, &noise) / DRAWS;
    }
    scheme_destroy(air);
    return mean;
}

/* Each Eb/N0 is where an independent NumPy model of (36) and (37) crosses 1e-3. The tolerance is
 * three standard errors of the mean over the draws. */
static void theory_crosses_where_a_reference_model_does(void **state)
{
    (void)state;
    static const struct {
        const char *profile;
        double decibels;
    } crossings[] = {{"equalizer=receive", 13.34},
                     {"equalizer=transmit", 13.34},
                     {"equalizer=joint", 12.28},
                     {"equalizer=joint\ncodes=1", 4.65},
                     {"equalizer=joint\nmodulation=16qam", 16.75}};
    for (size_t i = 0; i < COUNT_OF(crossings); i++)
        assert_near(average(crossings[i].profile, crossings[i].decibels, EXACT).conditional, 1e-3,
                    0.2e-3);
    assert_near(average("codes=1", 8.04, EXACT).bound, 1e-3, 0.2e-3);
}

static void counted_errors_agree_with_theory(void **state)
{
    (void)state;
    static const char *const profiles[] = {"equalizer=transmit", "equalizer=joint\nmodulation=bpsk",
                                           "equalizer=joint\nmodulation=16qam"};
    for (size_t i = 0; i < 2 * COUNT_OF(profiles); i++) {
        const rates mean = average(profiles[i / 2], 6, i % 2 ? QUANTISED : EXACT);
        assert_near(mean.counted / mean.conditional, 1, 0.05);
    }
}

/* Open loop needs 19.2 dB for what exact weights do at 16.75 dB. */
static void feedback_loses_under_half_a_decibel(void **state)
{
    (void)state;
    const char *profile = "equalizer=joint\nmodulation=16qam";
    assert_true(average(profile, 17.25, QUANTISED).conditional <
                average(profile, 16.75, EXACT).conditional);
}

static void feedback_ignores_phase_and_delay(void **state)
{
    (void)state;
    scheme *air = scheme_of("equalizer=transmit\nrx_antennas=2");
    mccdma_complex gains[2 * PATHS] = {0}, moved[2 * PATHS] = {0};
    test_random random = {3, 0};
    for (size_t i = 0; i < COUNT_OF(gains); i += 4) {
        gains[i] = draw_gaussian(&random);
        moved[i + 3] = gains[i] * phasor(1);
    }
    uint8_t first[MAX_FEEDBACK], second[MAX_FEEDBACK];
    assert_int_equal(
        air->type->feedback->make(air, &(mccdma_channel){2, 1, PATHS, gains, 1}, first), 32);
    assert_int_equal(
        air->type->feedback->make(air, &(mccdma_channel){2, 1, PATHS, moved, 1}, second), 32);
    assert_memory_equal(first, second, 32);
    scheme_destroy(air);
}

static void feedback_of_the_wrong_length_opens_the_loop(void **state)
{
    (void)state;
    scheme *air = scheme_of("equalizer=joint\nblock=16\nprefix=4\nspreading_factor=16");
    uint8_t bits[32], feedback[9] = {0xF0, 0x12};
    mccdma_complex open[20], sent[20];
    fill_bits(&(test_random){4, 0}, bits, COUNT_OF(bits));
    air->type->modulate(air, bits, 0, 1, (mccdma_complex *[]){open});
    for (size_t length = 9; length > 6; length--) {
        assert_int_equal(air->type->feedback->precode(air, feedback, length), length == 8);
        air->type->modulate(air, bits, 0, 1, (mccdma_complex *[]){sent});
        assert_int_equal(sent[0] == open[0], length != 8);
    }
    scheme_destroy(air);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(theory_crosses_where_a_reference_model_does),
        cmocka_unit_test(counted_errors_agree_with_theory),
        cmocka_unit_test(feedback_loses_under_half_a_decibel),
        cmocka_unit_test(feedback_ignores_phase_and_delay),
        cmocka_unit_test(feedback_of_the_wrong_length_opens_the_loop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
