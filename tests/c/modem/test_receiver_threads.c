/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A receiver on several threads against the same on one, bit for bit. */
#include "modem/air.h"
#include "modem/receiver.h"
#include "settings/settings.h"
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SENDERS = 2, BURSTS = 24, GAP = 600, ECHO = 2 };

/* What a receiver has told. */
typedef struct {
    mccdma_receiver *receiver;
    pthread_t caller;
    mccdma_transmitter **fed; /* the senders that get its feedback, or NULL */
    uint64_t digest;
    size_t reports, feedback, shaped, strangers;
} witness;

static void note(witness *self, const void *bytes, size_t count)
{
    self->strangers += !pthread_equal(pthread_self(), self->caller);
    for (size_t i = 0; bytes && i < count; i++)
        self->digest = (self->digest ^ ((const uint8_t *)bytes)[i]) * 0x100000001B3U;
}

static void note_numbers(witness *self, const double *numbers, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        char text[32];
        note(self, text, (size_t)snprintf(text, sizeof text, "%a", numbers[i]));
    }
}

#define NOTE(self, ...)                                                                            \
    note_numbers(self, (double[]){__VA_ARGS__}, COUNT_OF(((double[]){__VA_ARGS__})))

static void note_stats(witness *self)
{
    const mccdma_receiver_stats *now = mccdma_receiver_get_stats(self->receiver);
    note(self, now, offsetof(mccdma_receiver_stats, peak));
}

static void note_packet(const mccdma_packet *packet, void *context)
{
    note(context, packet->payload, packet->length);
}

static void note_report(const mccdma_report *report, void *context)
{
    witness *self = context;
    const mccdma_packet *packet = report->packet;
    const mccdma_channel *channel = &packet->channel;
    self->reports++;
    self->shaped += packet->feedback_age > 0 && !report->unknown_feedback;
    NOTE(self, report->outcome, report->rescued, report->inseparable, report->unknown_feedback,
         report->linewidth, report->doppler, report->erased, report->echo_chips, packet->user,
         packet->sequence, (double)packet->start, packet->snr_db, packet->carrier_offset,
         packet->evm, channel->noise);
    note(self, packet->symbols, packet->symbol_count * sizeof *packet->symbols);
    note(self, channel->gains, channel->taps * sizeof *channel->gains);
    if (report->errors) {
        NOTE(self, (double)report->errors->raw_errors, (double)report->errors->errors);
        note(self, report->errors->llrs, report->errors->raw_bits * sizeof(float));
        note(self, report->errors->decided, packet->length);
    }
    note_stats(self);
}

static void note_feedback(const uint8_t *message, size_t length, void *context)
{
    witness *self = context;
    self->feedback++;
    note(self, message, length);
    note_stats(self);
    for (size_t k = 0; self->fed && k < SENDERS && self->fed[k]; k++)
        mccdma_transmitter_feedback(self->fed[k], message, length, NULL);
}

/* The budget starts nearly spent, so that what each burst is allowed depends on those before. */
static void watch(witness *self, mccdma_receiver *receiver)
{
    assert_non_null(receiver);
    *self = (witness){.receiver = receiver, .caller = pthread_self()};
    mccdma_receiver_on_report(receiver, note_report);
    mccdma_receiver_on_feedback(receiver, note_feedback);
    for (unsigned slot = 0; slot < receiver->decoder->format.slots; slot++)
        receiver->decoder->users[slot].budget.drawn = (1 << 24) - 3e5;
}

static void play(mccdma_receiver *receiver, const signal_buffer *air, size_t from, size_t to)
{
    for (; from < to; from += 9000) {
        const mccdma_complex *samples[MCCDMA_MAX_ANTENNAS];
        for (unsigned a = 0; a < air->antennas; a++)
            samples[a] = air->samples[a] + from;
        mccdma_receiver_process(receiver, samples, min_size(9000, to - from));
    }
}

/* Adds a burst at `start`, with an echo on the next antenna. Of a multiplexed downlink's, every
 * fifth has nothing for user 0. */
static void add_burst(signal_buffer *air, size_t start, mccdma_transmitter *transmitter,
                      bool multiplexed, unsigned number, size_t length)
{
    uint8_t payload[MCCDMA_MAX_PAYLOAD];
    memset(payload, (int)number, length);
    const size_t count =
        multiplexed
            ? mccdma_transmitter_begin_users(transmitter, (const uint8_t *[]){payload, payload},
                                             (size_t[]){number % 5 ? length : 0, length}, NULL)
            : mccdma_transmitter_begin(transmitter, payload,
                                       min_size(length, mccdma_transmitter_capacity(transmitter)),
                                       NULL);
    assert_true(count > 0);
    signal_buffer sent = {.antennas = air->antennas};
    signal_resize(&sent, count);
    mccdma_transmitter_read(transmitter, sent.samples, count);
    signal_resize(air, max_size(air->count, start + count + GAP));
    const mccdma_complex echo = 0.6F * phasor(0.3 * number);
    for (unsigned a = 0; a < air->antennas; a++) {
        for (size_t n = 0; n < (number == 7 ? count / 2 : count); n++) {
            air->samples[a][start + n] += sent.samples[a][n];
            air->samples[(a + 1) % air->antennas][start + n + ECHO] += echo * sent.samples[a][n];
        }
        free(sent.samples[a]);
    }
}

typedef struct {
    const char *profile;
    double least_db, most_db; /* the bursts' SNRs spread over this range */
    size_t long_burst;        /* the bytes of one that comes in parts, or 0 */
} scene;

/* Sends bursts in a closed loop. One breaks off halfway. */
static signal_buffer record(const scene *plan, mccdma_settings *settings)
{
    const scheme_sizes sizes = scheme_sizes_of(settings);
    mccdma_transmitter *senders[SENDERS] = {0};
    for (unsigned k = sizes.uplink.users > 0 ? SENDERS : 1; k-- > 0;) {
        assert_true(mccdma_settings_set(settings, "user", k ? "1" : "0", NULL));
        senders[k] = mccdma_transmitter_create(settings, NULL);
    }
    witness loop;
    watch(&loop, mccdma_receiver_create(settings, NULL, &loop, NULL));
    loop.fed = senders;
    signal_buffer air = {.antennas = settings_whole(settings, "rx_antennas")};
    test_random random = {1, 0};
    for (unsigned number = 0; number < BURSTS; number++) {
        const size_t start = air.count;
        for (size_t k = 0; k < SENDERS && senders[k]; k++)
            add_burst(&air, start, senders[k], sizes.downlink.users > 0, number,
                      number == 12 && plan->long_burst ? plan->long_burst : 40 + number);
        const double snr_db =
            plan->least_db + (plan->most_db - plan->least_db) * draw_uniform(&random);
        const float deviation = (float)(0.25 * pow(10, -snr_db / 20));
        for (unsigned a = 0; a < air.antennas; a++)
            for (size_t n = start; n < air.count; n++)
                air.samples[a][n] += deviation * draw_gaussian(&random);
        if (sizes.max_feedback > 0)
            play(loop.receiver, &air, start, air.count);
    }
    mccdma_receiver_destroy(loop.receiver);
    for (size_t k = 0; k < SENDERS; k++)
        mccdma_transmitter_destroy(senders[k]);
    return air;
}

/* Returns what a receiver and a variant of it told, in one digest. */
static witness hear(const signal_buffer *air, const mccdma_settings *settings, unsigned threads)
{
    witness first, second;
    watch(&first, mccdma_receiver_create(settings, note_packet, &first, NULL));
    mccdma_receiver *receiver = first.receiver;
    assert_true(threads % 2 || mccdma_receiver_set_threads(receiver, threads, NULL));
    mccdma_settings *other = mccdma_settings_copy(settings, NULL);
    assert_true(mccdma_settings_set(other, "retries", "0", NULL));
    watch(&second, mccdma_receiver_add_variant(receiver, other, note_packet, &second, NULL));
    mccdma_settings_destroy(other);
    assert_true(threads % 2 == 0 || mccdma_receiver_set_threads(receiver, threads, NULL));

    play(receiver, air, 0, air->count / 4);
    assert_true(mccdma_receiver_expect_test(receiver, 1, NULL));
    play(receiver, air, air->count / 4, air->count * 7 / 8);
    mccdma_receiver_drain(receiver);
    NOTE(&first, (double)first.reports, (double)second.reports);
    note_stats(&first);
    play(receiver, air, air->count * 7 / 8, air->count - 2 * (size_t)GAP);
    mccdma_receiver_flush(receiver);
    note_stats(&first);
    const char *diagnosis = mccdma_receiver_diagnose(receiver, NULL);
    note(&first, diagnosis, strlen(diagnosis));
    note(&first, &receiver->decoder->users->budget, sizeof(effort_budget));
    note(&first, &second.digest, sizeof second.digest);
    const mccdma_receiver_stats *stats = mccdma_receiver_get_stats(receiver);
    assert_true(stats->packets_ok > 2 && stats->crc_failures > 2);
    assert_int_equal(first.strangers + second.strangers, 0);
    mccdma_receiver_destroy(receiver);
    return first;
}

static void results_are_those_of_one_thread(void **state)
{
    (void)state;
    static const scene scenes[] = {
        {"scheme=fde\npilot_interval=64", -3, 5, 4000},
        {"scheme=fde\nequalizer=joint\nfec=conv", -3, 6, 0},
        {"scheme=mdmc", -10, 6, 0},
        {"scheme=mc-cdma\npower=equal-ber", -4, 6, 0},
        {"scheme=mc-cdma\nmultiplex=on\nusers=2", -4, 6, 0},
        {"scheme=mc-cdma\ndirection=uplink\nslot=64\nusers=2\nrates=8,8\npower=equal-ber", -6, 6,
         0},
        {"scheme=mimo-sic", -6, 6, 0},
        {"scheme=code-select\nspreading_factor=32", -20, 0, 0},
    };
    for (size_t i = 0; i < COUNT_OF(scenes); i++) {
        char profile[200];
        (void)snprintf(profile, sizeof profile, "%s\nsps=1", scenes[i].profile);
        mccdma_error error;
        mccdma_settings *settings = mccdma_settings_parse(profile, strlen(profile), &error);
        if (!settings || !mccdma_settings_check(settings, &error))
            fail_msg("%s", error.message);
        signal_buffer air = record(&scenes[i], settings);
        const witness one = hear(&air, settings, 1);
        const witness several = hear(&air, settings, i ? 2 + i % 2 : MCCDMA_MAX_THREADS);
        if (one.digest != several.digest)
            fail_msg("the results differ with\n%s", profile);
        assert_true(scheme_sizes_of(settings).max_feedback == 0 || one.shaped > 0);
        for (unsigned a = 0; a < air.antennas; a++)
            free(air.samples[a]);
        mccdma_settings_destroy(settings);
    }
}

static void threads_are_limited_and_come_first(void **state)
{
    (void)state;
    test_link *link = link_open("sps=1", NULL, 1);
    mccdma_error error;
    assert_false(mccdma_receiver_set_threads(link->receiver, 0, &error));
    assert_false(mccdma_receiver_set_threads(link->receiver, MCCDMA_MAX_THREADS + 1, &error));
    assert_non_null(strstr(error.message, "threads must be"));
    assert_true(mccdma_receiver_set_threads(link->receiver, 4, NULL));
    assert_true(mccdma_receiver_set_threads(link->receiver, 2, NULL));
    for (size_t i = 0; i < 12; i++)
        link_send(link, 100);
    link_impair(link, (impairments){.noise = 0.1});
    link_listen(link, 100000);
    assert_in_range(link->heard, 3, 12);
    assert_false(mccdma_receiver_set_threads(link->receiver, 1, &error));
    assert_non_null(strstr(error.message, "before the first sample"));
    link_close(link); /* with bursts still queued */
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(results_are_those_of_one_thread),
        cmocka_unit_test(threads_are_limited_and_come_first),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
