/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Park and Lee's 4x4 link of 32 chips and 3 paths, with a new channel every 64 periods. */
#include "bench.h"

#include "support.h"
#include <mccdma/mimo_sic.h>

enum { ANTENNAS = 4, FACTOR = 32, PATHS = 3, PERIODS = 64, CHANNELS = 4 };
enum {
    PERIOD = FACTOR + PATHS - 1,
    CHIPS = PERIODS * PERIOD,
    BITS = 2 * PERIODS * ANTENNAS * FACTOR
};
/* A variant is a number of codes plus any of these. */
enum { CODES_MASK = 63, SOFT_MMSE = 64, GROUP = 128 };

static const float NOISE = 1e-5F, POWER_RATIO = 0.8F;

typedef struct {
    mccdma_complex gains[ANTENNAS * ANTENNAS * PATHS], received[ANTENNAS][CHIPS];
    uint8_t sent[BITS], bits[BITS];
    float llrs[BITS];
} burst;

typedef struct {
    pool memory;
    mccdma_mimo_detector *detector;
    bool soft;
    size_t bits;
    burst bursts[CHANNELS];
    mccdma_complex symbols[BITS / 2], chips[ANTENNAS][CHIPS];
} workload;

/* With one strong path from each antenna, and falling powers, no bit is wrong even in 32 codes. */
static void draw_burst(workload *self, mccdma_mimo_spreader *spreader, test_random *random,
                       burst *out)
{
    mccdma_complex *chips[] = {self->chips[0], self->chips[1], self->chips[2], self->chips[3]};
    for (size_t i = 0; i < self->bits; i++)
        out->sent[i] = draw_word(random) & 1;
    mccdma_map(MCCDMA_QPSK, out->sent, self->bits / 2, self->symbols);
    mccdma_mimo_spread(spreader, self->symbols, PERIODS, chips);
    for (size_t r = 0; r < ANTENNAS; r++)
        for (size_t n = 0; n < CHIPS; n++)
            out->received[r][n] = sqrtf(NOISE) * draw_gaussian(random);
    for (size_t i = 0; i < COUNT_OF(out->gains); i++) {
        const size_t delay = i % PATHS, link = i / PATHS;
        out->gains[i] =
            0.03F * draw_gaussian(random) + (float)(!delay && link % (ANTENNAS + 1) == 0);
        for (size_t n = delay; n < CHIPS; n++)
            out->received[link / ANTENNAS][n] += out->gains[i] * chips[link % ANTENNAS][n - delay];
    }
}

static void destroy(void *state)
{
    workload *self = state;
    mccdma_mimo_detector_destroy(self->detector);
    pool_release(&self->memory);
}

static void *create(int variant, mccdma_error *error)
{
    workload *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    self->soft = variant & SOFT_MMSE;
    const mccdma_mimo_config config = {
        .format = {ANTENNAS, FACTOR, (unsigned)variant & CODES_MASK, PATHS - 1, 1},
        .rx_antennas = ANTENNAS,
        .taps = PATHS,
        .detector = variant & GROUP ? MCCDMA_MIMO_GROUP : MCCDMA_MIMO_TWO_STAGE,
        .nulling = self->soft ? MCCDMA_NULLING_MMSE : MCCDMA_NULLING_ZF,
        .modulation = MCCDMA_QPSK,
        .soft_feedback = self->soft};
    self->bits = (size_t)config.format.codes * (BITS / FACTOR);
    self->detector = mccdma_mimo_detector_create(&config, error);
    mccdma_mimo_spreader *spreader = mccdma_mimo_spreader_create(&config.format, error);
    float powers[ANTENNAS * FACTOR];
    for (size_t s = 0; s < COUNT_OF(powers); s++)
        powers[s] = s < ANTENNAS ? 1 : POWER_RATIO * powers[s - ANTENNAS];
    const unsigned codes = config.format.codes;
    const bool made = self->detector && spreader &&
                      mccdma_mimo_detector_set_powers(self->detector, codes, powers, error) &&
                      mccdma_mimo_spreader_set_powers(spreader, codes, powers, error);
    test_random random = {1, 0};
    for (size_t i = 0; made && i < CHANNELS; i++)
        draw_burst(self, spreader, &random, self->bursts + i);
    mccdma_mimo_spreader_destroy(spreader);
    if (!made)
        destroy(self);
    return made ? self : NULL;
}

/* Guard chips are not counted. */
static size_t run(void *state)
{
    workload *self = state;
    for (burst *in = self->bursts; in < self->bursts + CHANNELS; in++) {
        const mccdma_channel channel = {ANTENNAS, ANTENNAS, PATHS, in->gains, NOISE};
        const mccdma_complex *chips[] = {in->received[0], in->received[1], in->received[2],
                                         in->received[3]};
        mccdma_mimo_detector_set_channel(self->detector, &channel, NULL);
        mccdma_mimo_detect(self->detector, chips, PERIODS, NULL, self->soft ? in->llrs : NULL,
                           self->soft ? NULL : in->bits);
    }
    return (size_t)CHANNELS * PERIODS * FACTOR;
}

static bool check(void *state)
{
    const workload *self = state;
    size_t errors = 0;
    for (const burst *in = self->bursts; in < self->bursts + CHANNELS; in++)
        for (size_t i = 0; i < self->bits; i++)
            errors += (self->soft ? in->llrs[i] < 0 : in->bits[i]) != in->sent[i];
    return errors == 0;
}

#define FEWEST "mimo-sic 4x4, two-stage ZF,  4 codes"
#define MIMO_BENCH(...)                                                                            \
    BENCH(__VA_ARGS__, .unit = "chip", .create = create, .run = run, .check = check,               \
          .destroy = destroy)

MIMO_BENCH(.name = FEWEST, .variant = 4)
MIMO_BENCH(.name = "mimo-sic 4x4, two-stage ZF,  8 codes", .variant = 8, .reference = FEWEST)
MIMO_BENCH(.name = "mimo-sic 4x4, two-stage ZF, 16 codes", .variant = 16, .reference = FEWEST)
MIMO_BENCH(.name = "mimo-sic 4x4, two-stage ZF, 32 codes", .variant = 32, .reference = FEWEST)
MIMO_BENCH(.name = "mimo-sic 4x4, two-stage MMSE, LLRs, 8 codes", .variant = 8 + SOFT_MMSE)
MIMO_BENCH(.name = "mimo-sic 4x4, group ZF, 8 codes", .variant = 8 + GROUP)
