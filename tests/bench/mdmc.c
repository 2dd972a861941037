/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The paper's receiver from chips to LLRs: three paths at fractional delays, two antennas, and a
 * new channel for every 16 frames. Each path is as strong as the noise. */
#include "bench.h"

#include "base/splitmix.h"
#include <mccdma/mdmc.h>
#include <mccdma/rake.h>

enum { SPREADING = 128, FRAMES = 16, CHIPS = FRAMES * SPREADING, BITS = FRAMES * 72 };
enum { ANTENNAS = 2, PATHS = 3, SPREAD = 20, TAPS = SPREAD + 1 };

static const float NOISE = 1;

typedef struct {
    pool memory;
    mccdma_rake *rake;
    mccdma_mdmc_decoder *decoder;
    mccdma_complex taps[ANTENNAS * TAPS];
    mccdma_complex sent[CHIPS + 2 * SPREAD], received[ANTENNAS][CHIPS + SPREAD], chips[CHIPS];
    uint8_t bits[BITS];
    float llrs[BITS];
} receiver;

static void destroy(void *state)
{
    receiver *self = state;
    mccdma_rake_destroy(self->rake);
    mccdma_mdmc_decoder_destroy(self->decoder);
    pool_release(&self->memory);
}

static void propagate(receiver *self)
{
    for (size_t r = 0; r < ANTENNAS; r++) {
        for (size_t n = 0; n < CHIPS + SPREAD; n++) {
            self->received[r][n] = sqrtf(NOISE) * phasor((double)(random_word(2 + r, n) >> 40));
            for (size_t l = 0; l < TAPS; l++)
                self->received[r][n] += self->taps[r * TAPS + l] * self->sent[SPREAD + n - l];
        }
    }
}

static void *create(int detector, mccdma_error *error)
{
    receiver *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    const mccdma_rake_config fingers = {ANTENNAS, SPREAD};
    const mccdma_mdmc_config config = {SPREADING, 1, (mccdma_mdmc_method)detector};
    const double delays[PATHS] = {8.3, 10.6, 12.4};
    mccdma_complex gains[ANTENNAS * PATHS];
    for (size_t i = 0; i < COUNT_OF(gains); i++)
        gains[i] = phasor((double)(i * i));
    for (size_t i = 0; i < BITS; i++)
        self->bits[i] = random_word(1, i) & 1;
    self->rake = mccdma_rake_create(&fingers, error);
    self->decoder = mccdma_mdmc_decoder_create(&config, error);
    if (self->rake && self->decoder &&
        mccdma_rake_taps(&fingers, delays, gains, PATHS, self->taps, error) &&
        mccdma_mdmc_precode(&config, self->bits, 0, FRAMES, self->sent + SPREAD, error)) {
        propagate(self);
        return self;
    }
    destroy(self);
    return NULL;
}

static size_t run(void *state)
{
    receiver *self = state;
    const mccdma_channel channel = {ANTENNAS, 1, TAPS, self->taps, NOISE};
    const mccdma_complex *const antennas[] = {self->received[0], self->received[1]};
    mccdma_rake_set_channel(self->rake, &channel, NULL);
    mccdma_mdmc_decoder_set_channel(self->decoder, &channel, NULL);
    mccdma_rake_combine(self->rake, antennas, CHIPS, self->chips);
    mccdma_mdmc_decode(self->decoder, self->chips, 0, FRAMES, self->llrs);
    return CHIPS;
}

/* The errors must be few, and no more than twice what the LLRs foretell. */
static bool check(void *state)
{
    const receiver *self = state;
    float errors = 0, expected = 0;
    for (size_t i = 0; i < BITS; i++) {
        errors += (float)((self->llrs[i] < 0) != self->bits[i]);
        expected += 1 / (1 + expf(fabsf(self->llrs[i])));
    }
    return errors < 0.1F * BITS && errors <= 2 * expected;
}

#define DETECTOR(text, detector)                                                                   \
    BENCH(.name = "mdmc Rake, " text, .unit = "chip", .variant = (detector), .create = create,     \
          .run = run, .check = check, .destroy = destroy)

DETECTOR("conventional", MCCDMA_MDMC_CONVENTIONAL)
DETECTOR("sml", MCCDMA_MDMC_SML)
DETECTOR("multistage", MCCDMA_MDMC_MULTISTAGE)
DETECTOR("ml", MCCDMA_MDMC_ML)
