/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Raw bursts: what comes out must be what went in, through the channel that comes with it. */
#include "modem/air.h"

#include <mccdma/deframer.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SEQUENCE = 65535 };

typedef struct {
    signal_buffer sent;
    size_t count, tails, channels;
    double error, noise, signal; /* energies */
    double worst;                /* error of one chip, over the noise */
} comparison;

static void compare_chip(comparison *self, const mccdma_channel *channel, unsigned antenna,
                         size_t n, mccdma_complex chip)
{
    mccdma_complex expected = 0;
    for (unsigned s = 0; s < channel->streams; s++)
        for (size_t l = 0; l < channel->taps && l <= n; l++)
            if (n - l < self->sent.count)
                expected += channel->gains[(antenna * channel->streams + s) * channel->taps + l] *
                            self->sent.samples[s][n - l];
    self->error += power_of(chip - expected);
    self->signal += power_of(expected);
    self->noise += channel->noise;
    self->worst = fmax(self->worst, power_of(chip - expected) / channel->noise);
}

static void compare(const mccdma_chip_run *run, void *context)
{
    comparison *self = context;
    assert_int_equal(run->first, self->count);
    assert_true(run->new_channel || run->first > 0);
    self->count += run->count;
    self->channels += run->new_channel;
    self->tails += run->tail != NULL;
    for (unsigned a = 0; a < run->channel.rx_antennas; a++) {
        for (size_t n = 0; n < run->count; n++)
            compare_chip(self, &run->channel, a, run->first + n, run->chips[a][n]);
        for (size_t n = 0; run->tail && n + 1 < run->channel.taps; n++)
            compare_chip(self, &run->channel, a, self->count + n, run->tail[a][n]);
    }
}

static test_link open_raw(const char *profile, uint64_t seed)
{
    test_link link = {.random.seed = seed};
    link.settings = mccdma_settings_parse(profile, strlen(profile), NULL);
    assert_non_null(link.settings);
    link.transmitter = mccdma_transmitter_create(link.settings, NULL);
    link.sent.antennas = strtoul(mccdma_settings_get(link.settings, "tx_antennas"), NULL, 10);
    link.received.antennas = strtoul(mccdma_settings_get(link.settings, "rx_antennas"), NULL, 10);
    return link;
}

static void close_raw(test_link *link, signal_buffer *chips)
{
    for (unsigned a = 0; a < MCCDMA_MAX_ANTENNAS; a++) {
        free(link->sent.samples[a]);
        free(link->received.samples[a]);
        free(chips->samples[a]);
    }
    mccdma_transmitter_destroy(link->transmitter);
    mccdma_settings_destroy(link->settings);
}

/* Chips of a constant envelope. */
static void send_raw(test_link *link, signal_buffer *chips, size_t count)
{
    chips->antennas = link->sent.antennas;
    signal_resize(chips, count);
    for (unsigned s = 0; s < chips->antennas; s++)
        for (size_t n = 0; n < count; n++)
            chips->samples[s][n] =
                phasor(2 * PI * draw_uniform(&link->random)) / sqrtf(chips->antennas);
    const size_t samples = mccdma_transmitter_begin_chips(
        link->transmitter, (const mccdma_complex *const *)chips->samples, count, SEQUENCE, NULL);
    signal_resize(&link->sent, samples);
    assert_int_equal(mccdma_transmitter_read(link->transmitter, link->sent.samples, samples),
                     samples);
}

static comparison round_trip(const char *profile, size_t count, impairments channel, uint64_t seed)
{
    comparison result = {0};
    test_link link = open_raw(profile, seed);
    send_raw(&link, &result.sent, count);
    link_pause(&link, 2000);
    link_impair(&link, channel);
    mccdma_synchronizer *synchronizer = mccdma_synchronizer_create(link.settings, NULL, NULL);
    mccdma_deframer *deframer = mccdma_deframer_create(link.settings, compare, &result, NULL);
    mccdma_synchronizer_push(synchronizer, (const mccdma_complex *const *)link.received.samples,
                             link.received.count);
    for (const mccdma_burst *burst; (burst = mccdma_synchronizer_next(synchronizer));) {
        assert_int_equal(burst->reports[0]->chips, count);
        assert_int_equal(burst->reports[0]->packet->sequence, SEQUENCE);
        assert_true(mccdma_deframer_process(deframer, burst, NULL));
        mccdma_synchronizer_release(synchronizer, burst);
    }
    assert_int_equal(result.count, count);
    assert_int_equal(result.tails, 1);
    mccdma_deframer_destroy(deframer);
    mccdma_synchronizer_destroy(synchronizer);
    close_raw(&link, &result.sent);
    return result;
}

static void chips_are_those_sent_through_their_channel_plus_its_noise(void **state)
{
    (void)state;
    static const struct {
        const char *keys;
        size_t count;
        unsigned paths;
    } cases[] = {
        {"", 5000, 8},
        {"unit=288\nsps=1", 5000, 16},
        {"", 1, 4},
        {"pilot_interval=64\ndelay_spread=100", 333, 40},
        {"pilot_interval=64\nunit=40", 9001, 4}, /* in parts */
        {"tx_antennas=2\nrx_antennas=3\npreamble=8", 4000, 4},
        {"delay_spread=0\nsps=1", 2000, 0},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char profile[100] = "scheme=raw\n";
        strncat(profile, cases[i].keys, 80);
        const impairments channel = {.paths = cases[i].paths,
                                     .offset = 0.004,
                                     .clock_ppm = strstr(profile, "sps=1") ? 0 : 20,
                                     .delay = strstr(profile, "sps=1") ? 50 : 50.3,
                                     .noise = 0.01,
                                     .level = 0.03,
                                     .dc = 0.01};
        const comparison result = round_trip(profile, cases[i].count, channel, i);
        /* Echoes left in would stand at up to 100 times the noise, and noise alone stays under 15.
         */
        assert_true(result.worst < 25);
        if (cases[i].count > 1000)
            assert_float_equal(result.error / result.noise, 1.05, 0.2);
    }
}

static void a_moving_channel_gets_new_estimates_and_a_still_one_does_not(void **state)
{
    (void)state;
    impairments channel = {.paths = 4, .noise = 0.01};
    assert_in_range(round_trip("scheme=raw\nsps=1", 20000, channel, 1).channels, 1, 4);
    channel.doppler = 1e-5;
    const comparison moving = round_trip("scheme=raw\nsps=1", 20000, channel, 1);
    assert_in_range(moving.channels, 20, 90);
    assert_true(moving.error < 1.3 * moving.noise);
}

static void chips_are_in_the_units_of_the_input(void **state)
{
    (void)state;
    const impairments channel = {.noise = 0.01, .level = 5};
    const comparison result = round_trip("scheme=raw\nsps=1\nbackoff=20", 9000, channel, 2);
    assert_float_equal(result.signal / 9000, 0.25, 0.01);
}

/* Without noise, the small errors of the empty taps are all that changes between estimates. */
static void a_noiseless_channel_is_not_taken_for_a_fading_one(void **state)
{
    (void)state;
    for (uint64_t unit = 97; unit <= 100; unit++) {
        char profile[100];
        (void)snprintf(profile, sizeof profile,
                       "scheme=raw\nsps=1\ntx_antennas=2\nrx_antennas=2\nunit=%d", (int)unit);
        const comparison result = round_trip(profile, 700, (impairments){0}, unit);
        assert_true(result.error < 1e-4 * result.signal && result.noise < 1e-4 * result.signal);
    }
}

static void a_constant_envelope_stays_constant(void **state)
{
    (void)state;
    signal_buffer chips = {0};
    test_link link = open_raw("scheme=raw\nsps=1\nunit=100\nbackoff=20", 3);
    send_raw(&link, &chips, 130);
    for (size_t n = 0; n < link.sent.count; n++)
        assert_float_equal(cabsf(link.sent.samples[0][n]), 0.1, 1e-6);
    close_raw(&link, &chips);
}

static void misuse_is_refused_by_name(void **state)
{
    (void)state;
    mccdma_error error;
    signal_buffer none = {0};
    test_link raw = open_raw("scheme=raw", 4), packets = open_raw("scheme=fde", 4);
    const mccdma_complex bad[] = {1, NAN}, *chips = bad;
    assert_false(mccdma_transmitter_begin_chips(raw.transmitter, &chips, 2, 0, &error));
    assert_non_null(strstr(error.message, "chip 1 of antenna 0"));
    assert_false(
        mccdma_transmitter_begin_chips(raw.transmitter, &chips, MCCDMA_MAX_CHIPS + 1, 0, &error));
    assert_non_null(strstr(error.message, "1 to 8388608"));
    assert_false(mccdma_transmitter_begin_chips(packets.transmitter, &chips, 1, 0, &error));
    assert_non_null(strstr(error.message, "raw profile"));
    assert_false(mccdma_transmitter_begin(raw.transmitter, (const uint8_t *)"a", 1, &error));
    assert_non_null(strstr(error.message, "Burst Framer"));
    assert_null(mccdma_receiver_create(raw.settings, NULL, NULL, &error));
    assert_non_null(strstr(error.message, "Burst Synchroniser"));
    close_raw(&raw, &none);
    close_raw(&packets, &none);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(chips_are_those_sent_through_their_channel_plus_its_noise),
        cmocka_unit_test(a_moving_channel_gets_new_estimates_and_a_still_one_does_not),
        cmocka_unit_test(chips_are_in_the_units_of_the_input),
        cmocka_unit_test(a_noiseless_channel_is_not_taken_for_a_fading_one),
        cmocka_unit_test(a_constant_envelope_stays_constant),
        cmocka_unit_test(misuse_is_refused_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
