/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The whole modem on 1000-byte packets at 20 dB SNR, acquisition included, per sample.
 * Where there are two antennas, a sample is one from each. The rows named payload count the bits
 * delivered instead, at the SNR in their name. */
#include "bench.h"

#include "traffic.h"
#include <mccdma/receiver.h>
#include <mccdma/transmitter.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { ECHO_SAMPLES = 5, RADIO_BUFFER = 1024, TIMINGS = 41 };
enum { SLOW_PACKETS = 1 };   /* code-select takes 570,000 samples for one */
enum { DRAINING_RUNS = 40 }; /* use up what the budget for retries holds at first */
static const float WORST_SNR_DB = 0.55F;
enum {
    UNCODED,
    TURBO,
    SHAPED,
    NOISE,
    NO_FRONT_END,
    NOISE_NO_FRONT_END,
    WEAK,
    RUINED,
    FAST,
    FAST_CLEAN,
    SHAPED_CLEAN,
    MDMC,
    MDMC_MULTISTAGE,
    MC_CDMA,
    MC_CDMA_64,
    MIMO_SIC,
    MIMO_ECHOES,
    CODE_SELECT
};

static const char *const profiles[] = {[UNCODED] = "sps=1\nfec=none",
                                       [TURBO] = "sps=1",
                                       [SHAPED] = "",
                                       [NOISE] = "sps=1",
                                       [NO_FRONT_END] = "front_end=off",
                                       [NOISE_NO_FRONT_END] = "sps=1\nfront_end=off",
                                       [WEAK] = "sps=1",
                                       [RUINED] = "sps=1",
                                       [FAST] = "scheme=fde-fast",
                                       [FAST_CLEAN] = "scheme=fde-fast",
                                       [SHAPED_CLEAN] = "",
                                       [MDMC] = "scheme=mdmc",
                                       [MDMC_MULTISTAGE] = "scheme=mdmc\ndetector=multistage",
                                       [MC_CDMA] = "scheme=mc-cdma",
                                       [MC_CDMA_64] = "scheme=mc-cdma\nsubcarriers=64\nprefix=16",
                                       [MIMO_SIC] = "scheme=mimo-sic",
                                       [MIMO_ECHOES] = "scheme=mimo-sic",
                                       [CODE_SELECT] = "scheme=code-select"};

typedef struct {
    pool memory;
    mccdma_transmitter *transmitter;
    mccdma_receiver *receiver;
    uint8_t payload[PACKET_BYTES];
    unsigned antennas;
    size_t packets;
    mccdma_complex *samples[2];
    size_t count;
    size_t expected;
    size_t right;
} modem;

static void destroy(void *state)
{
    modem *self = state;
    mccdma_transmitter_destroy(self->transmitter);
    mccdma_receiver_destroy(self->receiver);
    pool_release(&self->memory);
}

static void hear(const mccdma_packet *packet, void *context)
{
    modem *self = context;
    self->right +=
        packet->length == PACKET_BYTES && memcmp(packet->payload, self->payload, PACKET_BYTES) == 0;
}

static size_t transmit(void *state)
{
    modem *self = state;
    self->count = 0;
    for (size_t i = 0; i < self->packets; i++) {
        mccdma_complex *to[] = {self->samples[0] + self->count, self->samples[1] + self->count};
        const size_t length =
            mccdma_transmitter_begin(self->transmitter, self->payload, PACKET_BYTES, NULL);
        mccdma_transmitter_read(self->transmitter, to, length);
        for (unsigned a = 0; a < self->antennas; a++)
            memset(to[a] + length, 0, GAP * sizeof **to);
        self->count += length + GAP;
    }
    return self->count;
}

static size_t receive(void *state)
{
    modem *self = state;
    self->right = 0;
    mccdma_receiver_process(self->receiver, (const mccdma_complex *const *)self->samples,
                            self->count);
    return self->count;
}

static size_t receive_bits(void *state)
{
    receive(state);
    return ((const modem *)state)->right * 8 * PACKET_BYTES;
}

/* Each antenna also hears the other, 3 dB down and `delay` samples late, at the same total power.
 */
static void mix(modem *self, size_t delay)
{
    for (size_t n = self->count; n-- > delay;) {
        const mccdma_complex a = self->samples[0][n - delay], b = self->samples[1][n - delay];
        self->samples[0][n] = 1.155F * self->samples[0][n] + 0.816F * b;
        self->samples[1][n] = 1.155F * self->samples[1][n] + 0.816F * I * a;
    }
}

/* Makes the middle half of each burst noise of its own power, which spares header and last pilot.
 */
static void ruin(modem *self, test_random *random)
{
    const size_t period = self->count / self->packets;
    for (size_t n = 0; n < self->count; n++)
        if (n % period > period / 4 && n % period < 3 * period / 4)
            self->samples[0][n] = BURST_RMS * draw_gaussian(random);
}

/* To the SNR at which retries cost most: each burst needs them, and many fail even so. */
static void weaken(modem *self, test_random *random)
{
    const float noise = BURST_RMS * powf(10, -WORST_SNR_DB / 20);
    for (size_t n = 0; n < self->count; n++)
        self->samples[0][n] += noise * draw_gaussian(random);
}

static void *create(int variant, mccdma_error *error)
{
    modem *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    mccdma_settings *settings =
        mccdma_settings_parse(profiles[variant], strlen(profiles[variant]), error);
    self->transmitter = settings ? mccdma_transmitter_create(settings, error) : NULL;
    self->receiver = settings ? mccdma_receiver_create(settings, hear, self, error) : NULL;
    mccdma_settings_destroy(settings);
    self->antennas = variant >= MIMO_SIC ? 2 : 1;
    self->packets = variant == CODE_SELECT ? SLOW_PACKETS : PACKETS;
    for (size_t a = 0; a < COUNT_OF(self->samples); a++)
        self->samples[a] = pool_take(&self->memory, MOST_SAMPLES, sizeof **self->samples);
    if (!self->transmitter || !self->receiver || !pool_check(&self->memory, error)) {
        destroy(self);
        return NULL;
    }
    test_random random = {1, 0};
    draw_payload(self->payload, &random);
    transmit(self);
    const bool silent = variant == NOISE || variant == NOISE_NO_FRONT_END;
    self->expected = silent ? 0 : self->packets;
    if (self->antennas == 2)
        mix(self, variant == MIMO_ECHOES ? ECHO_SAMPLES : 0);
    if (variant == RUINED)
        ruin(self, &random);
    if (variant == WEAK)
        weaken(self, &random);
    const float gain = variant == FAST_CLEAN || variant == SHAPED_CLEAN ? sqrtf(10) : 1;
    for (unsigned a = 0; a < self->antennas; a++)
        impair(self->samples[a], self->count, silent ? 0 : gain, &random);
    for (int run = 0; (variant == WEAK || variant == RUINED) && run < DRAINING_RUNS; run++)
        receive(self);
    return self;
}

static bool all_heard(void *state)
{
    const modem *self = state;
    return self->right == self->expected;
}

static bool all_retried(void *state)
{
    const mccdma_receiver_stats *stats = mccdma_receiver_get_stats(((modem *)state)->receiver);
    return stats->crc_failures > 0 && stats->packets_ok == stats->rescued &&
           stats->crc_failures + stats->rescued >=
               stats->samples / ((modem *)state)->count * PACKETS;
}

static bool all_sent(void *state)
{
    receive(state);
    return all_heard(state);
}

/* Gives the receiver the samples from `first` to before `end`, a radio's buffer at a time. */
static void feed(modem *self, size_t first, size_t end)
{
    for (size_t n = first; n < end; n += RADIO_BUFFER) {
        const mccdma_complex *from[] = {self->samples[0] + n, self->samples[1] + n};
        mccdma_receiver_process(self->receiver, from, min_size(RADIO_BUFFER, end - n));
    }
}

/* The most samples past a burst's last that it takes to get the packet. */
static double latency_in_samples(void *state)
{
    modem *self = state;
    const size_t period = self->count / self->packets;
    size_t worst = 0;
    for (size_t i = 0; i < self->packets; i++) {
        const size_t end = (i + 1) * period - GAP;
        size_t late = 0;
        feed(self, i * period, end);
        for (; self->right <= i && late < GAP; late++)
            feed(self, end + late, end + late + 1);
        if (self->right <= i)
            return NAN;
        feed(self, end + late, end + GAP);
        worst = max_size(worst, late);
    }
    return (double)worst;
}

static int by_value(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* The median time on the wall of the call that brings a burst's last buffer. */
static double latency_in_microseconds(void *state)
{
    modem *self = state;
    const size_t period = self->count / self->packets, last = period - RADIO_BUFFER;
    double times[TIMINGS];
    for (size_t i = 0; i < TIMINGS; i++) {
        const size_t first = i % self->packets * period;
        feed(self, first, first + last);
        const double start = bench_seconds(CLOCK_MONOTONIC);
        feed(self, first + last, first + period);
        times[i] = 1e6 * (bench_seconds(CLOCK_MONOTONIC) - start);
    }
    self->expected = TIMINGS;
    qsort(times, TIMINGS, sizeof *times, by_value);
    return times[TIMINGS / 2];
}

#define LATENCY(label, kind, what, how)                                                            \
    BENCH(.name = (label), .unit = (what), .variant = (kind), .create = create, .figure = (how),   \
          .check = all_heard, .destroy = destroy)

LATENCY("latency fde, samples", SHAPED, "samples", latency_in_samples)
LATENCY("latency fde, time", SHAPED, "us", latency_in_microseconds)
LATENCY("latency fde, sps 1, samples", TURBO, "samples", latency_in_samples)
LATENCY("latency fde, sps 1, time", TURBO, "us", latency_in_microseconds)

#define MODEM_AGAINST(label, kind, work, test, peer, ratio)                                        \
    BENCH(.name = (label), .unit = "sample", .reference = (peer), .target = (ratio),               \
          .variant = (kind), .create = create, .run = (work), .check = (test), .destroy = destroy)
#define MODEM(label, kind, work, test) MODEM_AGAINST(label, kind, work, test, NULL, 0)
#define RECEIVER(label, kind, peer, ratio)                                                         \
    MODEM_AGAINST(label, kind, receive, all_heard, peer, ratio)
#define PAYLOAD(label, kind, peer, ratio)                                                          \
    BENCH(.name = (label), .unit = "bit", .reference = (peer), .target = (ratio),                  \
          .variant = (kind), .create = create, .run = receive_bits, .check = all_heard,            \
          .destroy = destroy)
#define TRANSMITTER(label, kind)                                                                   \
    MODEM_AGAINST("transmitter " label, kind, transmit, all_sent, "receiver " label, 1)

RECEIVER("receiver fde, sps 1, uncoded", UNCODED, LIQUID_PACKETS, 5)
RECEIVER("receiver fde, sps 1, turbo", TURBO, LIQUID_PACKETS, 3)
RECEIVER("receiver fde, sps 1, noise only", NOISE, LIQUID_NOISE, 2)
MODEM_AGAINST("receiver fde, sps 1, worst SNR", WEAK, receive, all_retried,
              "receiver fde, sps 1, turbo", 1.0 / 6)
MODEM_AGAINST("receiver fde, sps 1, ruined bursts", RUINED, receive, all_retried,
              "receiver fde, sps 1, turbo", 1.0 / 6)
RECEIVER("receiver fde", SHAPED, LIQUID_PACKETS, 1)
RECEIVER("receiver fde, front end off", NO_FRONT_END, "receiver fde", 0)
RECEIVER("receiver fde, sps 1, noise only, front end off", NOISE_NO_FRONT_END,
         "receiver fde, sps 1, noise only", 0)
PAYLOAD("payload fde, 20 dB", SHAPED, NULL, 0)
PAYLOAD("payload fde, 30 dB", SHAPED_CLEAN, NULL, 0)
PAYLOAD("payload fde-fast, 20 dB", FAST, "payload fde, 20 dB", 0)
PAYLOAD("payload fde-fast, 30 dB", FAST_CLEAN, "payload fde, 30 dB", 2.2)
RECEIVER("receiver mdmc", MDMC, LIQUID_PACKETS, 1)
MODEM("receiver mdmc, multistage", MDMC_MULTISTAGE, receive, all_heard)
RECEIVER("receiver mc-cdma", MC_CDMA, LIQUID_PACKETS, 1)
MODEM("receiver mc-cdma, 64 subcarriers", MC_CDMA_64, receive, all_heard)
RECEIVER("receiver mimo-sic", MIMO_SIC, LIQUID_PACKETS, 1)
MODEM("receiver mimo-sic, echoes", MIMO_ECHOES, receive, all_heard)
RECEIVER("receiver code-select", CODE_SELECT, LIQUID_PACKETS, 1)
TRANSMITTER("fde, sps 1, turbo", TURBO)
TRANSMITTER("fde", SHAPED)
TRANSMITTER("mc-cdma", MC_CDMA)
