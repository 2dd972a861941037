/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Echoes that the taps of the channel estimate do not cover. */
#include "modem/air.h"
#include "sync/estimate/header_reader.h"

/* Adds an echo of this amplitude and a random phase to what was sent, and keeps the power. */
static void add_echo(test_link *link, size_t samples, float amplitude)
{
    link_pause(link, samples);
    for (unsigned s = 0; s < link->sent.antennas; s++) {
        const mccdma_complex gain = amplitude * phasor(draw_word(&link->random) % 628 / 100.0);
        mccdma_complex *sent = link->sent.samples[s];
        for (size_t n = link->sent.count; n-- > 0;)
            sent[n] = (sent[n] + (n < samples ? 0 : gain * sent[n - samples])) /
                      sqrtf(1 + amplitude * amplitude);
    }
}

typedef struct {
    const char *profile;
    size_t samples; /* of delay */
    double amplitude;
    double snr_db;
    unsigned paths;
} echo_case;

/* There is no flush: each packet must be out once its echo has ended. */
static test_link *run(echo_case test, size_t bursts, size_t length, size_t largest)
{
    test_link *link = link_open(test.profile, NULL, 23);
    for (size_t i = 0; i < bursts; i++) {
        link_pause(link, 200 + draw_word(&link->random) % 500);
        link_send(link, length);
        add_echo(link, test.samples, (float)test.amplitude);
        link_impair(link, (impairments){.paths = test.paths,
                                        .offset = -0.011,
                                        .clock_ppm = 25,
                                        .noise = pow(10, -test.snr_db / 10),
                                        .level = 0.02,
                                        .dc = 0.1F});
        link_listen(link, largest);
        assert_in_range(link->heard, i > 0 ? i : 0, i + 1);
    }
    assert_int_equal(link->wrong, 0);
    return link;
}

static void far_echoes_cost_a_few_decibels(void **state)
{
    (void)state;
    static const echo_case cases[] = {
        {"sps=1", 33, 1, 4, 0},
        {"sps=1", 47, 1, 40, 0},
        {"sps=1", 105, 1, 4, 0},
        {"sps=2", 75, 1, 4, 0},
        {"sps=2", 90, 2, 4, 0}, /* the first path is the one outside */
        {"sps=1\nmodulation=16qam", 41, 0.5, 9, 0},
        {"sps=1\nrx_antennas=3", 44, 1, 0, 0},
        {"sps=1\nprefix=8", 21, 1, 4, 0},
        {"sps=1\ncodes=64", 38, 1, -1, 0},
        {"scheme=mc-cdma\nsps=1", 45, 1, 5.5, 0},
        {"scheme=mdmc\nsps=1", 39, 1, 1.5, 0},
        {"scheme=mimo-sic\nsps=1\nrx_antennas=4", 26, 1, 10, 1},
        {"scheme=code-select\nsps=1", 27, 1, 5, 1},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        print_message("case %zu\n", i);
        test_link *link = run(cases[i], 6, 120, 5000);
        assert_in_range(link->heard, 5, 6);
        link_close(link);
    }
}

static void the_cutting_of_the_stream_does_not_matter(void **state)
{
    (void)state;
    const echo_case test = {"sps=2", 83, 1, 8, 0};
    test_link *whole = run(test, 2, 3000, 100000), *cut = run(test, 2, 3000, 7);
    assert_int_equal(whole->heard, 2);
    assert_int_equal(cut->heard, 2);
    for (size_t i = 0; i < 2; i++) {
        assert_true(whole->packets[i].evm == cut->packets[i].evm);
        assert_int_equal(whole->packets[i].start, cut->packets[i].start);
    }
    link_close(whole);
    link_close(cut);
}

/* For two equal paths, a linear MMSE equaliser gives an SINR of sqrt(1 + 2 snr) - 1. */
static void the_filter_comes_close_to_theory(void **state)
{
    (void)state;
    test_link *link = run((echo_case){"sps=1", 36, 1, 7, 0}, 8, 1000, 5000);
    assert_int_equal(link->heard, 8);
    double mean = 0;
    for (size_t i = 0; i < 8; i++)
        mean -= 20 * log10f(link->packets[i].evm) / 8;
    assert_float_equal(mean, 10 * log10(sqrt(1 + 2 * pow(10, 0.7)) - 1), 0.5);
    link_close(link);
}

static far_echo measure_echo(const char *profile, size_t chips, float amplitude)
{
    test_link *link = link_open(profile, NULL, 5);
    link_send(link, 200);
    add_echo(link, chips, amplitude);
    link_impair(link, (impairments){.noise = 0.1});

    pool memory = {0};
    frame_format format;
    channel_estimator estimator;
    header_reader headers;
    header fields;
    frame_format_init(&format, link->settings, &memory);
    const unsigned stretch = frame_header(&format, link->settings).stretch;
    history *input = history_create(&format, link->received.count, 1000, &memory);
    estimator_init(&estimator, &format, stretch, &memory);
    assert_true(header_reader_init(&headers, &format, &memory, NULL));
    history_append(input, (const mccdma_complex *const *)link->received.samples,
                   link->received.count, 0);
    const burst_offsets rough = {.anchor = (int64_t)COMB_CHIPS * stretch - format.taps / 2};
    estimate_from_markers(&estimator, input, &rough, stretch, false);
    assert_true(header_read(&headers, input, &estimator, &fields));
    estimate_with_header(&estimator, input, headers.symbols);

    header_reader_free(&headers);
    estimator_free(&estimator);
    pool_release(&memory);
    link_close(link);
    return estimator.estimate.echo;
}

static void the_estimate_names_the_echo(void **state)
{
    (void)state;
    const far_echo far = measure_echo("sps=1", 57, 0.5F);
    assert_int_equal(far.delay, 57);
    assert_float_equal(far.share, 0.2, 0.03);
    assert_false(far.equalised); /* the payload has 4 dB without the filter, which is enough */
    assert_true(measure_echo("sps=1", 57, 0.8F).equalised);

    const far_echo near = measure_echo("sps=1", 29, 1);
    assert_int_equal(near.delay, 0);
    assert_false(near.equalised);
    /* A slow mode has margin to spare, and keeps its channel. */
    assert_false(measure_echo("sps=1\ncodes=16", 57, 0.8F).equalised);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(far_echoes_cost_a_few_decibels),
        cmocka_unit_test(the_cutting_of_the_stream_does_not_matter),
        cmocka_unit_test(the_filter_comes_close_to_theory),
        cmocka_unit_test(the_estimate_names_the_echo),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
