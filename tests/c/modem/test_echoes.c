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

    const far_echo near = measure_echo("sps=1", 29, 1);
    assert_int_equal(near.delay, 0);
    assert_false(near.equalised);
    /* A slow mode has margin to spare, and keeps its channel. */
    assert_false(measure_echo("sps=1\ncodes=16", 57, 0.5F).equalised);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_estimate_names_the_echo),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
