/* SPDX-License-Identifier: GPL-3.0-or-later */
/* MMSE-SIC of Walsh codes on independently fading subcarriers. */
#include "bench.h"

#include "sic_itpp.h"
#include "support.h"
#include <mccdma/sic.h>

enum { VECTORS = 64, CHANNELS = 4, ALL_VECTORS = CHANNELS * VECTORS };
typedef enum { HARD, SOFT, ORDERED, LARGE } variant;

static const float NOISE = 0.002F;

typedef struct {
    pool memory;
    size_t size, bits_per_vector;
    mccdma_sic *sic;
    itpp_sic *peer;
    mccdma_complex *signatures, *received;
    uint8_t *sent, *bits;
    float *llrs;
} workload;

static void draw_channel(workload *self, test_random *random, mccdma_modulation modulation,
                         size_t channel)
{
    const size_t size = self->size;
    mccdma_complex *signatures = self->signatures + channel * size * size;
    for (size_t r = 0; r < size; r++) {
        const mccdma_complex gain = draw_gaussian(random) / sqrtf((float)size);
        for (size_t c = 0; c < size; c++)
            signatures[r * size + c] = __builtin_parity((unsigned)(r & c)) ? -gain : gain;
    }
    for (size_t v = channel * VECTORS; v < (channel + 1) * VECTORS; v++) {
        mccdma_complex symbols[MCCDMA_SIC_MAX_COLUMNS], *received = self->received + v * size;
        uint8_t *sent = self->sent + v * self->bits_per_vector;
        for (size_t i = 0; i < self->bits_per_vector; i++)
            sent[i] = draw_word(random) & 1;
        mccdma_map(modulation, sent, size, symbols);
        for (size_t r = 0; r < size; r++) {
            received[r] = sqrtf(NOISE) * draw_gaussian(random);
            for (size_t c = 0; c < size; c++)
                received[r] += signatures[r * size + c] * symbols[c];
        }
    }
}

static void destroy(void *state)
{
    workload *self = state;
    mccdma_sic_destroy(self->sic);
    pool_release(&self->memory);
}

static void *create(int kind, mccdma_error *error)
{
    workload *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    const bool soft = kind == SOFT || kind == LARGE;
    const unsigned size = kind == LARGE ? 256 : 16;
    const mccdma_sic_config config = {.rows = size,
                                      .columns = size,
                                      .detector = MCCDMA_DETECTOR_MMSE_SIC,
                                      .modulation = soft ? MCCDMA_QPSK : MCCDMA_BPSK,
                                      .ordering = kind == ORDERED ? MCCDMA_ORDERING_SINR
                                                                  : MCCDMA_ORDERING_NONE,
                                      .soft_feedback = soft};
    self->size = size;
    self->bits_per_vector = self->size * mccdma_bits_per_symbol(config.modulation);
    self->signatures =
        pool_take(&self->memory, self->size * size, sizeof(mccdma_complex[CHANNELS]));
    self->received = pool_take(&self->memory, size, sizeof(mccdma_complex[ALL_VECTORS]));
    self->sent = pool_take(&self->memory, self->bits_per_vector, ALL_VECTORS);
    self->bits = pool_take(&self->memory, self->bits_per_vector, ALL_VECTORS);
    if (soft)
        self->llrs = pool_take(&self->memory, self->bits_per_vector, sizeof(float[ALL_VECTORS]));
    self->sic = mccdma_sic_create(&config, error);
    if (!self->sic || !pool_check(&self->memory, error)) {
        destroy(self);
        return NULL;
    }
    test_random random = {1, 0};
    for (size_t channel = 0; channel < CHANNELS; channel++)
        draw_channel(self, &random, config.modulation, channel);
    return self;
}

static size_t run(void *state)
{
    workload *self = state;
    for (size_t channel = 0; channel < CHANNELS; channel++) {
        const size_t first = channel * VECTORS, bit = first * self->bits_per_vector;
        mccdma_sic_set_channel(self->sic, self->signatures + channel * self->size * self->size,
                               NULL, NOISE, NULL);
        mccdma_sic_detect(self->sic, self->received + first * self->size, VECTORS, NULL,
                          self->llrs ? self->llrs + bit : NULL,
                          self->llrs ? NULL : self->bits + bit);
    }
    return ALL_VECTORS;
}

static bool check(void *state)
{
    const workload *self = state;
    for (size_t i = 0; i < ALL_VECTORS * self->bits_per_vector; i++)
        if ((self->llrs ? self->llrs[i] < 0 : self->bits[i]) != self->sent[i])
            return false;
    return true;
}

#define PEER_NAME "sic 16x16, BPSK bits, IT++"

#ifdef HAVE_ITPP
static void *peer_create(int kind, mccdma_error *error)
{
    workload *self = create(kind, error);
    if (self)
        self->peer =
            itpp_sic_create(self->signatures, self->received, (int)self->size, VECTORS, CHANNELS);
    return self;
}

static size_t peer_run(void *state)
{
    workload *self = state;
    itpp_sic_detect(self->peer, NOISE, self->bits);
    return ALL_VECTORS;
}

static void peer_destroy(void *state)
{
    itpp_sic_destroy(((workload *)state)->peer);
    destroy(state);
}

BENCH(.name = PEER_NAME, .unit = "vector", .one_level = true, .variant = HARD,
      .create = peer_create, .run = peer_run, .check = check, .destroy = peer_destroy)
#else
BENCH(.name = PEER_NAME, .missing = "IT++")
#endif

#define SIC_BENCH(...)                                                                             \
    BENCH(__VA_ARGS__, .unit = "vector", .create = create, .run = run, .check = check,             \
          .destroy = destroy)

SIC_BENCH(.name = "sic 16x16, BPSK bits", .variant = HARD, .reference = PEER_NAME)
SIC_BENCH(.name = "sic 16x16, BPSK bits, V-BLAST order", .variant = ORDERED)
SIC_BENCH(.name = "sic 16x16, QPSK LLRs", .variant = SOFT)
SIC_BENCH(.name = "sic 256x256, QPSK LLRs", .variant = LARGE)
