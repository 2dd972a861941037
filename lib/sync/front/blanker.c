/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/front/blanker.h"

#include "sync/front/spectrum.h"

/* In RMS amplitudes of the complex signal. Gaussian I or Q passes it 3 times in 10^8 samples. */
static const float LIMIT = 4;
/* A pulse goes on while its power passes this many times the level at least once in PULSE_GAP
 * chips. The background does so in 1 sample of 400. */
static const float PULSE = 6;
/* A strong burst's own peaks can pass LIMIT, and a hole in place of one is a large error. So what
 * lasts no longer than PULSE_GAP must reach this power, at which any phase passes LIMIT. */
static const float SPIKE = 32;
enum { PULSE_GAP = 4, BLOCK_CHIPS = 16 };
/* A measurement of the level has a deviation of 18%, so twice or half the level is no chance. */
static const float JUMP = 2.5F, SMOOTHING = 0.25F;

static void set_level(blanker *self, float level)
{
    self->level = fmaxf(level, self->least);
    self->limit = LIMIT * sqrtf(self->level);
    self->quiet = 0;
}

void blanker_start(blanker *self, unsigned sps, size_t pause)
{
    *self = (blanker){SIMD_PICK(filter_kernels), sps,
                      .patience = (pause + FRAME_CHIPS) / LEVEL_SPACING};
}

void blanker_keep_above(blanker *self, float least)
{
    self->least = least;
    if (least > self->level)
        set_level(self, least);
}

bool blanker_follow(blanker *self, const mccdma_complex *end)
{
    const size_t count = (size_t)LEVEL_CHIPS * self->sps;
    const float power = self->kernels->energy(end - count, count) / (float)count;
    const bool jumped = power > JUMP * self->level;
    if (JUMP * power >= self->level && !jumped)
        set_level(self, self->level + SMOOTHING * (power - self->level));
    else if (jumped || ++self->quiet > self->patience)
        set_level(self, power);
    return jumped;
}

size_t blanker_find(const blanker *self, const mccdma_complex *samples, size_t count)
{
    return self->kernels->first_beyond(samples, self->limit, count);
}

float blanker_background(const blanker *self, const mccdma_complex *window)
{
    const size_t count = (size_t)BLOCK_CHIPS * self->sps;
    float blocks[BLANKER_CHIPS / BLOCK_CHIPS];
    for (size_t b = 0; b < COUNT_OF(blocks); b++)
        blocks[b] = self->kernels->energy(window + b * count, count);
    return fmaxf(self->level, median_of(blocks, COUNT_OF(blocks)) / (float)count);
}

static bool may_be_signal(const blanker *self, const mccdma_complex *pulse, size_t count)
{
    if (count > (size_t)PULSE_GAP * self->sps + 1)
        return false;
    for (size_t n = 0; n < count; n++)
        if (power_of(pulse[n]) > SPIKE * self->level)
            return false;
    return true;
}

size_t blanker_blank(blanker *self, mccdma_complex *window, float background)
{
    if (background > self->level)
        set_level(self, background);
    if (blanker_find(self, window, 1) > 0)
        return 0;
    size_t count = 1;
    for (size_t n = 1;
         n < (size_t)BLANKER_CHIPS / 2 * self->sps && n < count + PULSE_GAP * self->sps; n++)
        count = power_of(window[n]) > PULSE * self->level ? n + 1 : count;
    if (may_be_signal(self, window, count))
        return 0;

    /* A hole in a DC offset would be a pulse too. */
    const size_t before = (size_t)LEVEL_SPACING * self->sps;
    mccdma_complex dc = 0;
    for (size_t n = 1; n <= before; n++)
        dc += *(window - n);
    for (size_t n = 0; n < count; n++)
        window[n] = dc / (float)before;
    return count;
}
