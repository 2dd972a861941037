/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Oscillators that walk, drift and are pulled. Each SNR is within 3 dB of the least at which its
 * mode works on a steady carrier. */
#include "check.h"
#include "modem/air.h"

/* In cycles and chips. The drift changes its sign in the middle of the burst if it `turns`. */
typedef struct {
    double linewidth, drift;
    bool turns;
    double pull, settling;
} oscillator;

typedef struct {
    const char *profile;
    size_t length;
    double snr_db;
    oscillator carrier;
    impairments channel;
} trial;

/* Sums over the reports of bursts that were read to their end. */
typedef struct {
    size_t heard, reports, cut;
    double linewidth, drift, offset;
} tally;

static tally seen; /* the callback's context is the link */

static void take_report(const mccdma_report *report, void *context)
{
    (void)context;
    seen.cut += report->outcome == MCCDMA_BURST_CUT;
    if (report->outcome != MCCDMA_BURST_OK && report->outcome != MCCDMA_BURST_CRC)
        return;
    seen.reports++;
    seen.linewidth += report->linewidth;
    seen.drift += report->drift;
    seen.offset += report->packet->carrier_offset;
}

static void wander(test_link *link, oscillator carrier)
{
    const size_t count = link->sent.count;
    double phase = 0, frequency = 0;
    for (size_t n = 0; n < count; n++) {
        frequency += carrier.turns && 2 * n > count ? -carrier.drift : carrier.drift;
        const double pull = carrier.pull ? carrier.pull * exp(-(double)n / carrier.settling) : 0;
        phase += 2 * PI * (frequency + pull);
        if (carrier.linewidth > 0)
            phase += sqrt(4 * PI * carrier.linewidth) * crealf(draw_gaussian(&link->random));
        for (unsigned a = 0; a < link->sent.antennas; a++)
            link->sent.samples[a][n] *= phasor(phase);
    }
}

/* The profile must have sps=1. */
static tally run(trial one, size_t packets)
{
    test_link *link = link_open(one.profile, NULL, 7);
    mccdma_receiver_on_report(link->receiver, take_report);
    seen = (tally){0};
    one.channel.noise = pow(10, -one.snr_db / 10);
    for (size_t packet = 0; packet < packets; packet++) {
        link_send(link, one.length);
        wander(link, one.carrier);
        link_pause(link, 300);
        link_impair(link, one.channel);
        link_listen(link, 5000);
    }
    seen.heard = link->heard;
    link_close(link);
    print_message("%zu of %zu, linewidth %.2g, drift %.2g\n", seen.heard, packets,
                  seen.linewidth / (double)packets, seen.drift / (double)packets);
    return seen;
}

static void slow_modes_follow_phase_noise_and_measure_it(void **state)
{
    (void)state;
    static const trial trials[] = {
        {"sps=1\ncodes=8", 120, -10.5, .carrier.linewidth = 1.6e-5, .channel.offset = 0.004},
        {"sps=1\ncodes=2\nrx_antennas=2", 30, -19, .carrier.linewidth = 6e-6},
        {"sps=1\ncodes=32", 400, -5, .carrier.linewidth = 3e-5, .channel.clock_ppm = 30}};
    for (size_t i = 0; i < COUNT_OF(trials); i++) {
        const tally sums = run(trials[i], 10);
        assert_in_range(sums.heard, 9, 10);
        assert_int_equal(sums.cut, 0);
        assert_near(sums.linewidth / (double)sums.reports / trials[i].carrier.linewidth, 1, 0.5);
    }
}

static void slow_modes_follow_drift_and_measure_it(void **state)
{
    (void)state;
    trial one = {"sps=1\ncodes=6", 200, -13, .carrier.drift = -2e-9};
    const tally sums = run(one, 8);
    assert_int_equal(sums.heard, 8);
    assert_near(sums.drift / 8 / one.carrier.drift, 1, 0.2);
    assert_true(sums.linewidth == 0);
    one.carrier.turns = true;
    assert_int_equal(run(one, 8).heard, 8);
}

static void a_burst_in_parts_is_followed_too(void **state)
{
    (void)state;
    const trial one = {"sps=1\ncodes=24", 4096, -6, .carrier = {1.5e-5, 3e-10}};
    assert_int_equal(run(one, 2).heard, 2);
}

static void every_scheme_survives_a_pull_and_reports_the_settled_carrier(void **state)
{
    (void)state;
    static const trial trials[] = {
        {"sps=1", 300, 2.5, .carrier = {.pull = -1.2e-3, .settling = 420}},
        {"sps=1", 80, 3, .carrier = {.pull = 9e-4, .settling = 650}},
        {"sps=1\nmodulation=16qam", 500, 9, .carrier = {.pull = 8e-4, .settling = 800}},
        {"sps=1\nscheme=mc-cdma", 200, 4, .carrier = {.pull = 1.1e-3, .settling = 550}},
        {"sps=1\nscheme=mdmc", 100, 0.5, .carrier = {.pull = -1e-3, .settling = 900}},
        {"sps=1\nscheme=mimo-sic\ntx_antennas=2\nrx_antennas=4", 400, 15,
         .carrier = {.pull = 1e-3, .settling = 900}, .channel.paths = 2},
        {"sps=1\nscheme=code-select\ntx_antennas=2\nrx_antennas=2", 200, 15,
         .carrier = {.pull = -1e-3, .settling = 900}, .channel.paths = 2}};
    for (size_t i = 0; i < COUNT_OF(trials); i++) {
        const tally sums = run(trials[i], 12);
        assert_in_range(sums.heard, 11, 12);
        if (trials[i].length >= 100) /* One pilot cannot show where the carrier has settled. */
            assert_near(sums.offset / (double)sums.reports, 0, 0.2 * fabs(trials[i].carrier.pull));
    }
}

/* The phase strays by 0.35 rad midway between two pilots, which is too much for 16QAM. */
static void the_data_show_the_phase_between_pilots(void **state)
{
    (void)state;
    trial one = {"sps=1\nmodulation=16qam\ncode_rate=3/4\nretries=0", 1000, 17,
                 .carrier.linewidth = 5e-5};
    assert_in_range(run(one, 20).heard, 0, 10);
    one.profile = "sps=1\nmodulation=16qam\ncode_rate=3/4";
    assert_in_range(run(one, 20).heard, 18, 20);
}

static void neither_noise_nor_fading_is_reported_as_wander(void **state)
{
    (void)state;
    static const trial trials[] = {{"sps=1\ncodes=8", 100, -13, .channel.offset = 0.01},
                                   {"sps=1", 1000, 25, .channel.clock_ppm = -35},
                                   {"sps=1", 2000, 20, .channel = {.paths = 4, .doppler = 1e-4}},
                                   {"sps=1", 2000, 20, .channel = {.paths = 1, .doppler = 1e-4}}};
    for (size_t i = 0; i < COUNT_OF(trials); i++) {
        const tally sums = run(trials[i], 8);
        assert_in_range(sums.reports, 6, 8);
        assert_true(sums.linewidth == 0 && sums.drift == 0);
    }
}

/* A filter that followed the phase through each fade would slip to another frequency. */
static void fading_does_not_lead_the_carrier_astray(void **state)
{
    (void)state;
    const trial one = {"sps=1\ncodes=24", 300, 6, .channel = {.paths = 3, .doppler = 1.1e-4}};
    assert_in_range(run(one, 40).heard, 38, 40);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(slow_modes_follow_phase_noise_and_measure_it),
        cmocka_unit_test(slow_modes_follow_drift_and_measure_it),
        cmocka_unit_test(a_burst_in_parts_is_followed_too),
        cmocka_unit_test(every_scheme_survives_a_pull_and_reports_the_settled_carrier),
        cmocka_unit_test(the_data_show_the_phase_between_pilots),
        cmocka_unit_test(neither_noise_nor_fading_is_reported_as_wander),
        cmocka_unit_test(fading_does_not_lead_the_carrier_astray),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
