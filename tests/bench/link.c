/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The whole modem on 1000-byte packets at 20 dB SNR, acquisition included, per sample.
 * Where there are two antennas, a sample is one from each. */
#include "bench.h"

#include "support.h"
#include <mccdma/receiver.h>
#include <mccdma/transmitter.h>
#include <string.h>

enum { PACKETS = 8, PACKET_BYTES = 1000, GAP = 100, ECHO_SAMPLES = 5, MOST_SAMPLES = 1 << 20 };
enum { SLOW_PACKETS = 1 }; /* code-select takes 570,000 samples for one */
enum {
    UNCODED,
    TURBO,
    SHAPED,
    NOISE,
    MDMC,
    MDMC_ML,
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
                                       [MDMC] = "scheme=mdmc\ndetector=multistage",
                                       [MDMC_ML] = "scheme=mdmc\ndetector=ml",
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

/* The bursts' RMS amplitude is 0.25. */
static void impair(modem *self, float gain, test_random *random)
{
    for (unsigned a = 0; a < self->antennas; a++)
        for (size_t n = 0; n < self->count; n++)
            self->samples[a][n] = gain * self->samples[a][n] * phasor(0.00628 * (double)n) +
                                  0.025F * draw_gaussian(random);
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
    for (size_t i = 0; i < PACKET_BYTES; i++)
        self->payload[i] = (uint8_t)draw_word(&random);
    transmit(self);
    self->expected = variant == NOISE ? 0 : self->packets;
    if (self->antennas == 2)
        mix(self, variant == MIMO_ECHOES ? ECHO_SAMPLES : 0);
    impair(self, variant == NOISE ? 0 : 1, &random);
    return self;
}

static bool all_heard(void *state)
{
    const modem *self = state;
    return self->right == self->expected;
}

static bool all_sent(void *state)
{
    receive(state);
    return all_heard(state);
}

#define MODEM(label, kind, work, test)                                                             \
    BENCH(.name = (label), .unit = "sample", .variant = (kind), .create = create, .run = (work),   \
          .check = (test), .destroy = destroy)

MODEM("receiver fde, sps 1, uncoded", UNCODED, receive, all_heard)
MODEM("receiver fde, sps 1, turbo", TURBO, receive, all_heard)
MODEM("receiver fde, sps 1, noise only", NOISE, receive, all_heard)
MODEM("receiver fde", SHAPED, receive, all_heard)
MODEM("receiver mdmc, multistage", MDMC, receive, all_heard)
MODEM("receiver mdmc, ml", MDMC_ML, receive, all_heard)
MODEM("receiver mc-cdma", MC_CDMA, receive, all_heard)
MODEM("receiver mc-cdma, 64 subcarriers", MC_CDMA_64, receive, all_heard)
MODEM("receiver mimo-sic", MIMO_SIC, receive, all_heard)
MODEM("receiver mimo-sic, echoes", MIMO_ECHOES, receive, all_heard)
MODEM("receiver code-select", CODE_SELECT, receive, all_heard)
MODEM("transmitter fde, sps 1, turbo", TURBO, transmit, all_sent)
MODEM("transmitter fde", SHAPED, transmit, all_sent)
MODEM("transmitter mc-cdma", MC_CDMA, transmit, all_sent)
