/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a second thread gains, by the clock on the wall, so it needs two idle cores. The packets
 * have 1000 bytes, and the SNR is low enough for decoding to take most of the time. */
#include "bench.h"

#include "traffic.h"
#include <mccdma/receiver.h>
#include <mccdma/transmitter.h>
#include <string.h>

enum { BURSTS = 96, RADIO_BUFFER = 4096, ROUNDS = 9 };
enum { WEAK, LOG_MAP };

static const char *const profiles[] = {[WEAK] = "sps=1", [LOG_MAP] = "sps=1\ndecoder=log-map"};
static const float NOISE_RMS = 0.84F * BURST_RMS; /* an SNR of 1.5 dB */

typedef struct {
    pool memory;
    mccdma_receiver *receivers[2]; /* on one thread, and on two */
    mccdma_complex *samples;
    size_t count;
} contest;

static void destroy(void *state)
{
    contest *self = state;
    for (size_t i = 0; i < COUNT_OF(self->receivers); i++)
        mccdma_receiver_destroy(self->receivers[i]);
    pool_release(&self->memory);
}

static void transmit(contest *self, mccdma_transmitter *transmitter)
{
    test_random random = {1, 0};
    for (size_t i = 0; i < BURSTS; i++) {
        uint8_t payload[PACKET_BYTES];
        draw_payload(payload, &random);
        const size_t length = mccdma_transmitter_begin(transmitter, payload, PACKET_BYTES, NULL);
        mccdma_complex *to = self->samples + self->count;
        self->count += mccdma_transmitter_read(transmitter, &to, length) + GAP;
    }
    for (size_t n = 0; n < self->count; n++)
        self->samples[n] += NOISE_RMS * draw_gaussian(&random);
}

static void *create(int variant, mccdma_error *error)
{
    contest *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    mccdma_settings *settings =
        mccdma_settings_parse(profiles[variant], strlen(profiles[variant]), error);
    mccdma_transmitter *transmitter = settings ? mccdma_transmitter_create(settings, error) : NULL;
    self->samples = pool_take(&self->memory, 2 * (size_t)MOST_SAMPLES, sizeof *self->samples);
    bool made = transmitter && pool_check(&self->memory, error);
    for (unsigned i = 0; made && i < COUNT_OF(self->receivers); i++) {
        self->receivers[i] = mccdma_receiver_create(settings, NULL, NULL, error);
        made = self->receivers[i] && mccdma_receiver_set_threads(self->receivers[i], i + 1, error);
    }
    if (made)
        transmit(self, transmitter);
    mccdma_transmitter_destroy(transmitter);
    mccdma_settings_destroy(settings);
    if (made)
        return self;
    destroy(self);
    return NULL;
}

static double seconds_to_receive(const contest *self, mccdma_receiver *receiver)
{
    const double start = bench_seconds(CLOCK_MONOTONIC);
    for (size_t n = 0; n < self->count; n += RADIO_BUFFER) {
        const mccdma_complex *from = self->samples + n;
        mccdma_receiver_process(receiver, &from, min_size(RADIO_BUFFER, self->count - n));
    }
    mccdma_receiver_drain(receiver);
    return bench_seconds(CLOCK_MONOTONIC) - start;
}

/* The ratio of the best times, taken in turns. */
static double speed_up(void *state)
{
    const contest *self = state;
    double best[] = {INFINITY, INFINITY};
    for (size_t turn = 0; turn < 2 * (size_t)ROUNDS; turn++)
        best[turn % 2] = fmin(best[turn % 2], seconds_to_receive(self, self->receivers[turn % 2]));
    return best[0] / best[1];
}

static bool both_agree(void *state)
{
    const contest *self = state;
    const mccdma_receiver_stats *one = mccdma_receiver_get_stats(self->receivers[0]);
    const mccdma_receiver_stats *two = mccdma_receiver_get_stats(self->receivers[1]);
    return one->packets_ok == two->packets_ok && one->rescued == two->rescued &&
           one->packets_ok > BURSTS * ROUNDS / 2;
}

#define SPEED_UP(label, kind)                                                                      \
    BENCH(.name = (label), .unit = "times one thread", .variant = (kind), .create = create,        \
          .figure = speed_up, .check = both_agree, .destroy = destroy)

SPEED_UP("two threads, fde, sps 1, weak", WEAK)
SPEED_UP("two threads, fde, sps 1, weak, log-map", LOG_MAP)
