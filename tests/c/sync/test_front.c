/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The front end alone, on noise that stands for a spread signal. */
#include "support.h"

#include <mccdma/front_end.h>
#include <string.h>

enum { COUNT = 60000, ROOM = COUNT + 4096 };

static mccdma_complex wanted[COUNT], input[COUNT], output[ROOM], again[ROOM];

static void draw_signal(uint64_t seed)
{
    test_random random = {seed, 0};
    for (size_t n = 0; n < COUNT; n++)
        input[n] = wanted[n] = 0.01F * draw_gaussian(&random);
}

static void add_tone(double cycles, double db, size_t from, size_t to)
{
    for (size_t n = from; n < to; n++)
        input[n] += (float)(0.01 * pow(10, db / 20)) * phasor(2 * PI * cycles * (double)n);
}

/* `held` gets the most samples that were ever held back after the first thousand chips. */
static mccdma_interference run(const char *profile, size_t largest, mccdma_complex *out,
                               size_t *held)
{
    mccdma_settings *settings = mccdma_settings_parse(profile, strlen(profile), NULL);
    mccdma_front_end *front = mccdma_front_end_create(settings, NULL);
    test_random random = {largest, 0};
    size_t made = 0;
    *held = 0;
    for (size_t taken = 0; taken < COUNT;) {
        const size_t count = min_size(1 + draw_word(&random) % largest, COUNT - taken);
        made += mccdma_front_end_process(front, (const mccdma_complex *[]){input + taken}, count,
                                         (mccdma_complex *[]){out + made});
        taken += count;
        assert_true(taken - made <= mccdma_front_end_delay(front));
        *held = taken > 2000 ? max_size(*held, taken - made) : 0;
    }
    assert_int_equal(made + mccdma_front_end_flush(front, (mccdma_complex *[]){out + made}), COUNT);
    const mccdma_interference met = mccdma_front_end_interference(front);
    mccdma_front_end_destroy(front);
    mccdma_settings_destroy(settings);
    return met;
}

/* Against the signal, away from the stream's ends. */
static double error_share(void)
{
    double error = 0, signal = 0;
    for (size_t n = 12000; n < COUNT - 2000; n++) {
        error += power_of(output[n] - wanted[n]);
        signal += power_of(wanted[n]);
    }
    return error / signal;
}

static void noise_and_dc_pass_unchanged_and_at_once(void **state)
{
    (void)state;
    draw_signal(1);
    add_tone(0, 20, 0, COUNT);
    size_t held;
    const mccdma_interference met = run("sps=2", 300, output, &held);
    assert_memory_equal(output, input, sizeof input);
    assert_true(held == 0 && met.excised == 0 && met.blanked == 0);
}

/* The notch has at most the window's main lobe and a bin, 9 of 512, and takes that share. */
static void a_tone_costs_its_notch_and_is_named(void **state)
{
    (void)state;
    test_random random = {2, 0};
    for (int db = -10; db <= 60; db += 10) {
        const double cycles = draw_uniform(&random) - 0.5;
        size_t held;
        draw_signal(db + 20);
        add_tone(cycles, db, 0, COUNT);
        const mccdma_interference met = run("sps=1", 5000, output, &held);
        assert_true(error_share() < 9.0 / 512 + 0.005);
        assert_float_equal(met.frequency, cycles, 1e-3);
        assert_float_equal(met.level_db, db - 40, db < 0 ? 3 : 1);
        assert_float_equal(met.excess_db, db, db < 0 ? 3 : 1.5);
    }
}

static void pulses_and_nothing_else_are_blanked(void **state)
{
    (void)state;
    draw_signal(3);
    size_t samples = 0, held;
    for (size_t start = 13000, length = 1; length <= 256; start += 3001, length *= 2) {
        add_tone(0.1, 30, start, start + length);
        samples += length;
    }
    const mccdma_interference met = run("sps=1", 5000, output, &held);
    assert_in_range(met.blanked, samples, samples + 8);
    assert_int_equal(met.excised, 0);
    assert_float_equal(error_share(), (double)samples / 46000, 0.002);
}

static void a_signals_own_peak_stays_and_a_spike_goes(void **state)
{
    (void)state;
    draw_signal(4);
    for (size_t n = 13000; n < 23000; n += 1000)
        input[n] = 0.01F * 4.8F;
    size_t held;
    assert_int_equal(run("sps=2", 5000, output, &held).blanked, 0);
    assert_memory_equal(output, input, sizeof input);
    for (size_t n = 13000; n < 23000; n += 1000)
        input[n] = 0.01F * 7 * phasor((double)n);
    assert_in_range(run("sps=2", 5000, output, &held).blanked, 10, 18);
}

static void nothing_depends_on_the_cuts(void **state)
{
    (void)state;
    draw_signal(4);
    add_tone(0.11, 35, 5000, 14000);
    add_tone(-0.2, 3, 30000, 45000);
    add_tone(0.45, 50, 40000, 50000);
    for (size_t start = 777; start < COUNT - 100; start += 2345)
        add_tone(0.3, 45, start, start + 1 + start % 3 * 30);
    volatile float denormal = 1e-40F; /* The caller's arithmetic must stay as it was. */
    FOR_EACH_SIMD_LEVEL
    {
        size_t held;
        const mccdma_interference met = run("sps=2", COUNT, output, &held);
        assert_true(met.excised > 20000 && met.blanked > 300);
        for (size_t largest = 3; largest < 4000; largest *= 10) {
            run("sps=2", largest, again, &held);
            assert_memory_equal(output, again, sizeof input);
            assert_true(denormal / 2 > 0);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(noise_and_dc_pass_unchanged_and_at_once),
        cmocka_unit_test(a_tone_costs_its_notch_and_is_named),
        cmocka_unit_test(pulses_and_nothing_else_are_blanked),
        cmocka_unit_test(a_signals_own_peak_stays_and_a_spike_goes),
        cmocka_unit_test(nothing_depends_on_the_cuts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
