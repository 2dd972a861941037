/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Permutation spreading on Gold codes of 31 chips, to LLRs, with a new channel every 64 periods. */
#include "bench.h"

#include "support.h"
#include <mccdma/code_select.h>

enum { ANTENNAS = 4, MOST_PATHS = 12, PERIOD = 31, PERIODS = 64, CHANNELS = 4 };
enum { CHIPS = PERIODS * PERIOD };
enum { ML, PAPER, MODEM };

static const float NOISE = 0.01F;

typedef struct {
    mccdma_complex gains[ANTENNAS * ANTENNAS * MOST_PATHS];
    mccdma_complex received[ANTENNAS][CHIPS + MOST_PATHS];
    uint8_t sent[PERIODS * ANTENNAS];
    float llrs[PERIODS * ANTENNAS];
} burst;

typedef struct {
    pool memory;
    mccdma_select_detector *detector;
    unsigned antennas, paths;
    burst bursts[CHANNELS];
    mccdma_complex chips[ANTENNAS][CHIPS];
} workload;

static void draw_burst(workload *self, const mccdma_select_spreader *spreader, test_random *random,
                       burst *out)
{
    mccdma_complex *chips[] = {self->chips[0], self->chips[1], self->chips[2], self->chips[3]};
    for (size_t i = 0; i < COUNT_OF(out->sent); i++)
        out->sent[i] = draw_word(random) & 1;
    mccdma_select_spread(spreader, out->sent, PERIODS, chips);
    mccdma_complex *gain = out->gains;
    for (size_t r = 0; r < self->antennas; r++) {
        for (size_t n = 0; n < COUNT_OF(out->received[r]); n++)
            out->received[r][n] = sqrtf(NOISE) * draw_gaussian(random);
        for (size_t m = 0; m < self->antennas; m++)
            for (size_t l = 0; l < self->paths; l++, gain++) {
                *gain = draw_gaussian(random) / sqrtf((float)self->paths);
                for (size_t n = 0; n < CHIPS; n++)
                    out->received[r][n + l] += *gain * chips[m][n];
            }
    }
}

static void destroy(void *state)
{
    workload *self = state;
    mccdma_select_detector_destroy(self->detector);
    pool_release(&self->memory);
}

static void *create(int variant, mccdma_error *error)
{
    workload *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    self->antennas = variant == MODEM ? 2 : ANTENNAS;
    self->paths = variant == MODEM ? MOST_PATHS : 6;
    const mccdma_select_config config = {
        .format = {self->antennas, MCCDMA_ASSIGN_PERMUTATION, MCCDMA_FAMILY_GOLD, PERIOD + 1, 0},
        .rx_antennas = self->antennas,
        .taps = self->paths,
        .detector = variant == PAPER ? MCCDMA_SELECT_PAPER : MCCDMA_SELECT_ML};
    self->detector = mccdma_select_detector_create(&config, error);
    mccdma_select_spreader *spreader = mccdma_select_spreader_create(&config.format, error);
    if (self->detector && spreader) {
        test_random random = {1, 0};
        for (burst *out = self->bursts; out < self->bursts + CHANNELS; out++)
            draw_burst(self, spreader, &random, out);
    } else {
        destroy(self);
        self = NULL;
    }
    mccdma_select_spreader_destroy(spreader);
    return self;
}

static size_t run(void *state)
{
    workload *self = state;
    for (burst *in = self->bursts; in < self->bursts + CHANNELS; in++) {
        const mccdma_channel channel = {self->antennas, self->antennas, self->paths, in->gains,
                                        NOISE};
        const mccdma_complex *chips[ANTENNAS];
        for (size_t r = 0; r < ANTENNAS; r++)
            chips[r] = in->received[r];
        mccdma_select_detector_set_channel(self->detector, &channel, NULL);
        mccdma_select_detect(self->detector, chips, PERIODS, in->llrs, NULL);
    }
    return (size_t)CHANNELS * CHIPS;
}

static bool check(void *state)
{
    const workload *self = state;
    for (const burst *in = self->bursts; in < self->bursts + CHANNELS; in++)
        for (size_t i = 0; i < (size_t)PERIODS * self->antennas; i++)
            if (!(in->sent[i] ? in->llrs[i] < 0 : in->llrs[i] > 0))
                return false;
    return true;
}

#define SELECT_BENCH(text, which)                                                                  \
    BENCH(.name = "code-select " text, .variant = (which), .unit = "chip", .create = create,       \
          .run = run, .check = check, .destroy = destroy)

SELECT_BENCH("4x4, ML, 6 paths", ML)
SELECT_BENCH("4x4, paper, 6 paths", PAPER)
SELECT_BENCH("2x2, ML, 12 paths", MODEM)
