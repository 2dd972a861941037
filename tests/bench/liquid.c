/* SPDX-License-Identifier: GPL-3.0-or-later */
/* liquid-dsp's packet receivers on uncoded QPSK with a CRC-32. The OFDM one has our block and
 * prefix lengths. */
#include "bench.h"

#include "traffic.h"

#ifdef HAVE_LIQUID
#include <liquid/liquid.h>
#include <string.h>

enum { SUBCARRIERS = 256, PREFIX = 32, STEP = 16 };
enum { OFDM = 1, NOISE = 2 };

typedef struct {
    pool memory;
    ofdmflexframesync ofdm;
    flexframesync single_carrier;
    uint8_t payload[PACKET_BYTES];
    mccdma_complex *samples;
    size_t count, expected, right;
} peer;

static void destroy(void *state)
{
    peer *self = state;
    if (self->ofdm)
        ofdmflexframesync_destroy(self->ofdm);
    if (self->single_carrier)
        flexframesync_destroy(self->single_carrier);
    pool_release(&self->memory);
}

static int hear(unsigned char *header, int header_valid, unsigned char *payload, unsigned length,
                int payload_valid, framesyncstats_s stats, void *context)
{
    (void)header, (void)stats;
    peer *self = context;
    self->right += header_valid && payload_valid && length == PACKET_BYTES &&
                   memcmp(payload, self->payload, PACKET_BYTES) == 0;
    return 0;
}

/* Each of these two writes one burst and returns its length. */
static size_t ofdm_burst(const uint8_t *payload, mccdma_complex *samples)
{
    ofdmflexframegenprops_s format = {LIQUID_CRC_32, LIQUID_FEC_NONE, LIQUID_FEC_NONE,
                                      LIQUID_MODEM_QPSK};
    ofdmflexframegen generator = ofdmflexframegen_create(SUBCARRIERS, PREFIX, 0, NULL, &format);
    ofdmflexframegen_assemble(generator, NULL, payload, PACKET_BYTES);
    size_t length = 0;
    for (bool done = false; !done; length += STEP)
        done = ofdmflexframegen_write(generator, samples + length, STEP);
    ofdmflexframegen_destroy(generator);
    return length;
}

static size_t single_carrier_burst(const uint8_t *payload, mccdma_complex *samples)
{
    flexframegenprops_s format = {LIQUID_CRC_32, LIQUID_FEC_NONE, LIQUID_FEC_NONE,
                                  LIQUID_MODEM_QPSK};
    flexframegen generator = flexframegen_create(&format);
    flexframegen_assemble(generator, NULL, payload, PACKET_BYTES);
    size_t length = 0;
    for (bool done = false; !done; length += STEP)
        done = flexframegen_write_samples(generator, samples + length, STEP);
    flexframegen_destroy(generator);
    return length;
}

static float rms(const mccdma_complex *samples, size_t count)
{
    float energy = 0;
    for (size_t n = 0; n < count; n++)
        energy += power_of(samples[n]);
    return sqrtf(energy / (float)count);
}

static void *create(int variant, mccdma_error *error)
{
    peer *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    self->samples = pool_take(&self->memory, MOST_SAMPLES, sizeof *self->samples);
    if (!pool_check(&self->memory, error)) {
        destroy(self);
        return NULL;
    }
    test_random random = {1, 0};
    draw_payload(self->payload, &random);
    const size_t length =
        (variant & OFDM ? ofdm_burst : single_carrier_burst)(self->payload, self->samples);
    for (size_t i = 1; i < PACKETS; i++)
        memcpy(self->samples + i * (length + GAP), self->samples, length * sizeof *self->samples);
    self->count = PACKETS * (length + GAP);
    self->expected = variant & NOISE ? 0 : PACKETS;
    const float gain = variant & NOISE ? 0 : BURST_RMS / rms(self->samples, length);
    impair(self->samples, self->count, gain, &random);
    if (variant & OFDM)
        self->ofdm = ofdmflexframesync_create(SUBCARRIERS, PREFIX, 0, NULL, hear, self);
    else
        self->single_carrier = flexframesync_create(hear, self);
    return self;
}

static size_t receive(void *state)
{
    peer *self = state;
    self->right = 0;
    if (self->ofdm)
        ofdmflexframesync_execute(self->ofdm, self->samples, self->count);
    else
        flexframesync_execute(self->single_carrier, self->samples, self->count);
    return self->count;
}

static bool all_heard(void *state)
{
    const peer *self = state;
    return self->right == self->expected;
}

#define LIQUID(label, kind)                                                                        \
    BENCH(.name = (label), .unit = "sample", .one_level = true, .variant = (kind),                 \
          .create = create, .run = receive, .check = all_heard, .destroy = destroy)
#else
#define LIQUID(label, kind) BENCH(.name = (label), .missing = "liquid-dsp")
#endif

LIQUID(LIQUID_PACKETS, OFDM)
LIQUID(LIQUID_NOISE, OFDM | NOISE)
LIQUID("liquid flexframesync, uncoded", 0)
LIQUID("liquid flexframesync, noise only", NOISE)
