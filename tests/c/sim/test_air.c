/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The air between virtual radios, on tones, whose fate has a closed form. */
#include "support.h"

#include <mccdma/air.h>
#include <string.h>

enum { COUNT = 20000, SKIPPED = 4000, START = 7000000 };

static const double BURST = 0.25118864; /* 12 dB under full scale */
static mccdma_complex sent[4 * COUNT], received[COUNT];

static mccdma_settings *parse(const char *keys)
{
    return mccdma_settings_parse(keys, strlen(keys), NULL);
}

static mccdma_air *open_air(const char *keys, double snr_db)
{
    mccdma_settings *settings = parse(keys);
    mccdma_settings_set(settings, "carrier_offset", "0", NULL);
    mccdma_air *air = mccdma_air_create(settings, snr_db, 5, NULL);
    mccdma_settings_destroy(settings);
    assert_non_null(air);
    return air;
}

static int add_radio(mccdma_air *air, const char *name, double ppm, bool transmit,
                     mccdma_air_tuning tuning)
{
    const int radio = mccdma_air_join(air, name, ppm, NULL);
    assert_true(radio >= 0 && mccdma_air_tune(air, radio, transmit, &tuning, NULL));
    return radio;
}

static const mccdma_air_tuning USUAL = {1e6, 1, 1e9, {0}};

/* From a little before the 7th second on. */
static void send_tone(mccdma_air *air, int radio, double rate, double cycles)
{
    const int64_t first = (int64_t)(rate * 6.999);
    for (size_t n = 0; n < COUNT_OF(sent); n++)
        sent[n] = (float)BURST * phasor(2 * PI * fmod(cycles * (double)(first + (int64_t)n), 1));
    mccdma_air_send(air, radio, first, (const mccdma_complex *[]){sent}, COUNT_OF(sent));
}

static void listen_at(mccdma_air *air, int radio)
{
    for (size_t done = 0; done < COUNT; done += 1000)
        assert_true(mccdma_air_receive(air, radio, START + (int64_t)done,
                                       (mccdma_complex *[]){received + done}, 1000, NULL));
}

/* The complex amplitude of a tone in what was received, which it then takes out. */
static double _Complex take_tone(double cycles)
{
    double _Complex sum = 0;
    for (size_t n = SKIPPED; n < COUNT; n++)
        sum += received[n] * phasor(-2 * PI * fmod(cycles * (double)(START + n), 1)) /
               (COUNT - SKIPPED);
    for (size_t n = SKIPPED; n < COUNT; n++)
        received[n] -= (mccdma_complex)sum * phasor(2 * PI * fmod(cycles * (double)(START + n), 1));
    return sum;
}

static double decibels_left(void)
{
    double energy = 0;
    for (size_t n = SKIPPED; n < COUNT; n++)
        energy += power_of(received[n]);
    return 10 * log10(energy / (COUNT - SKIPPED));
}

static double decibels_of(double _Complex amplitude)
{
    return 20 * log10(cabs(amplitude));
}

static void the_snr_holds_at_the_default_gains_and_follows_the_senders(void **state)
{
    (void)state;
    for (int gain = 0; gain <= 10; gain += 10) {
        mccdma_air *air = open_air("sps=2", 13);
        const int from = add_radio(air, "a", 0, true, (mccdma_air_tuning){1e6, 1, 1e9, {gain}});
        const int to = add_radio(air, "b", 0, false, (mccdma_air_tuning){1e6, 1, 1e9, {2 * gain}});
        send_tone(air, from, 1e6, 0.1);
        listen_at(air, to);
        const double signal = decibels_of(take_tone(0.1));
        assert_float_equal(signal, -50.41 + 3 * gain, 0.1);
        assert_float_equal(signal - decibels_left(), 10 + gain, 0.15);
        mccdma_air_destroy(air);
    }
}

static void crystals_tuning_and_rates_move_a_tone_and_leave_it_pure(void **state)
{
    (void)state;
    static const double cases[][3] = {
        {1e6, 0, 0.21}, {1e6, 2e5, -0.3}, {2.5e6, -4e5, 0.27}, {4e5, 1e5, -0.33}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const double rate = cases[i][0], frequency = 1e9 + cases[i][1], cycles = cases[i][2];
        mccdma_air *air = open_air("sps=1", 100);
        const int from =
            add_radio(air, "a", 20, true, (mccdma_air_tuning){rate, 1, frequency, {0}});
        const int to = add_radio(air, "b", -13, false, USUAL);
        send_tone(air, from, rate, cycles);
        listen_at(air, to);
        const double hertz = (frequency + cycles * rate) * (1 + 20e-6) - 1e9 * (1 - 13e-6);
        assert_float_equal(decibels_of(take_tone(hertz / (1e6 * (1 - 13e-6)))), -50, 0.05);
        assert_true(decibels_left() < -50 - 45);
        mccdma_air_destroy(air);
    }
}

static void what_lies_outside_the_band_does_not_alias_into_it(void **state)
{
    (void)state;
    mccdma_air *air = open_air("sps=1", 100);
    const int from = add_radio(air, "a", 0, true, (mccdma_air_tuning){1e6, 1, 1e9 + 6e5, {0}});
    const int to = add_radio(air, "b", 0, false, USUAL);
    send_tone(air, from, 1e6, 0.2);
    listen_at(air, to);
    assert_true(decibels_left() < -50 - 60);
    mccdma_air_destroy(air);
}

static void senders_and_interferers_add_up_over_their_own_paths(void **state)
{
    (void)state;
    mccdma_air *air = open_air("sps=1", 100);
    mccdma_settings *jammer = parse("sps=1\ninterference=tone:10:0.125");
    assert_true(mccdma_air_set_path(air, NULL, "c", 3, 0, NULL, NULL));
    assert_true(mccdma_air_set_path(air, "b", NULL, 20, 2.5e-6, NULL, NULL));
    assert_true(mccdma_air_add_interferer(air, "jammer", 1e9 + 1e5, 1e6, jammer, NULL));
    send_tone(air, add_radio(air, "a", 0, true, USUAL), 1e6, 0.05);
    send_tone(air, add_radio(air, "b", 0, true, USUAL), 1e6, -0.1);
    listen_at(air, add_radio(air, "c", 0, false, USUAL));
    const double _Complex a = take_tone(0.05), b = take_tone(-0.1);
    assert_float_equal(decibels_of(a), -53, 0.05);
    assert_float_equal(decibels_of(b), -70, 0.05);
    assert_float_equal(remainder(carg(a) + 2 * PI * 0.05 * 18, 2 * PI), 0, 0.01);
    assert_float_equal(remainder(carg(b) - 2 * PI * 0.1 * 20.5, 2 * PI), 0, 0.01);
    assert_float_equal(decibels_of(take_tone(0.225)), -43, 0.05);
    mccdma_settings_destroy(jammer);
    mccdma_air_destroy(air);
}

static double _Complex faded_gain(const char *first, const char *second, bool first_sends)
{
    mccdma_air *air = open_air("sps=1\npaths=4", 100);
    const int radios[] = {add_radio(air, first, 0, first_sends, USUAL),
                          add_radio(air, second, 0, !first_sends, USUAL)};
    send_tone(air, radios[!first_sends], 1e6, 0.1);
    listen_at(air, radios[first_sends]);
    mccdma_air_destroy(air);
    return take_tone(0.1);
}

static void a_channel_follows_from_the_names_and_not_from_the_order_of_joining(void **state)
{
    (void)state;
    const double _Complex gain = faded_gain("a", "b", true);
    assert_true(cabs(faded_gain("b", "a", false) / gain - 1) < 1e-3);
    assert_true(cabs(faded_gain("a", "c", true) / gain - 1) > 0.05);
}

static void bad_radios_are_refused_and_a_name_is_free_after_leaving(void **state)
{
    (void)state;
    mccdma_error error;
    mccdma_air *air = open_air("sps=1", 20);
    const int radio = add_radio(air, "a", 0, true, USUAL);
    assert_int_equal(mccdma_air_join(air, "a", 0, &error), -1);
    assert_non_null(strstr(error.message, "that name"));
    assert_int_equal(mccdma_air_join(air, "b", NAN, &error), -1);
    assert_false(mccdma_air_tune(air, radio, true, &(mccdma_air_tuning){1e6, 9, 0, {0}}, &error));
    assert_non_null(strstr(error.message, "antennas must be from 0 to 8"));
    mccdma_air_leave(air, radio);
    assert_true(mccdma_air_join(air, "a", 0, NULL) >= 0);
    mccdma_air_destroy(air);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_snr_holds_at_the_default_gains_and_follows_the_senders),
        cmocka_unit_test(crystals_tuning_and_rates_move_a_tone_and_leave_it_pure),
        cmocka_unit_test(what_lies_outside_the_band_does_not_alias_into_it),
        cmocka_unit_test(senders_and_interferers_add_up_over_their_own_paths),
        cmocka_unit_test(a_channel_follows_from_the_names_and_not_from_the_order_of_joining),
        cmocka_unit_test(bad_radios_are_refused_and_a_name_is_free_after_leaving),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
