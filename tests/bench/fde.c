/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The FDE receiver's kernels, beside the two FFTs that they cannot do without. Every case counts
 * 256 chips a block. */
#include "bench.h"

#include "base/splitmix.h"
#include "dsp/fft.h"
#include <mccdma/canceller.h>
#include <mccdma/equalizer.h>
#include <mccdma/modulation.h>
#include <mccdma/spreader.h>
#include <string.h>

enum { BLOCK = 256, PREFIX = 32, TAPS = 16, BLOCKS = 4, CHIPS = BLOCKS * BLOCK };
enum { KNOWN_CHANNEL, CHANNEL_PER_BLOCK };

static void draw_symbols(mccdma_complex *symbols)
{
    uint8_t bits[2 * CHIPS];
    for (size_t i = 0; i < COUNT_OF(bits); i++)
        bits[i] = random_word(1, i) & 1;
    mccdma_map(MCCDMA_QPSK, bits, CHIPS, symbols);
}

static bool same_symbols(const mccdma_complex *sent, const mccdma_complex *got, float scale)
{
    for (size_t n = 0; n < CHIPS; n++)
        if (!(power_of(scale * got[n] - sent[n]) < 1e-6F))
            return false;
    return true;
}

typedef struct {
    pool memory;
    mccdma_complex *input, *spectra, *output;
    fftwf_plan forward, backward;
} transforms;

static void transforms_destroy(void *state)
{
    transforms *self = state;
    fft_destroy(self->forward);
    fft_destroy(self->backward);
    pool_release(&self->memory);
}

static fftwf_plan measured_plan(mccdma_complex *input, mccdma_complex *output, int direction)
{
    return fftwf_plan_many_dft(1, (const int[]){BLOCK}, BLOCKS, input, NULL, 1, BLOCK, output, NULL,
                               1, BLOCK, direction, FFTW_MEASURE);
}

static void *transforms_create(int variant, mccdma_error *error)
{
    (void)variant;
    transforms *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    self->input = pool_take(&self->memory, CHIPS, sizeof *self->input);
    self->spectra = pool_take(&self->memory, CHIPS, sizeof *self->spectra);
    self->output = pool_take(&self->memory, CHIPS, sizeof *self->output);
    if (!pool_check(&self->memory, error)) {
        transforms_destroy(self);
        return NULL;
    }
    self->forward = measured_plan(self->input, self->spectra, FFTW_FORWARD);
    self->backward = measured_plan(self->spectra, self->output, FFTW_BACKWARD);
    /* Otherwise the library's own plans would profit from these measurements. */
    fftwf_forget_wisdom();
    draw_symbols(self->input);
    return self;
}

static size_t transforms_run(void *state)
{
    const transforms *self = state;
    fftwf_execute(self->forward);
    fftwf_execute(self->backward);
    return CHIPS;
}

static bool transforms_check(void *state)
{
    const transforms *self = state;
    return same_symbols(self->input, self->output, 1.0F / BLOCK);
}

BENCH(.name = "fde bare FFTW", .unit = "chip", .one_level = true, .create = transforms_create,
      .run = transforms_run, .check = transforms_check, .destroy = transforms_destroy)

typedef struct {
    pool memory;
    int variant;
    mccdma_spreader *spreader;
    mccdma_equalizer *equalizer;
    mccdma_canceller *canceller;
    float llrs[2 * CHIPS];
    mccdma_complex taps[TAPS];
    mccdma_channel channel;
    mccdma_complex *sent, *received, *chips, *symbols;
} chain;

static void chain_destroy(void *state)
{
    chain *self = state;
    mccdma_spreader_destroy(self->spreader);
    mccdma_equalizer_destroy(self->equalizer);
    mccdma_canceller_destroy(self->canceller);
    pool_release(&self->memory);
}

/* Behind its prefix, each block is convolved cyclically with the taps. */
static void transmit(chain *self)
{
    draw_symbols(self->sent);
    mccdma_spread(self->spreader, self->sent, 0, BLOCKS, self->chips);
    for (size_t l = 0; l < TAPS; l++) {
        self->taps[l] = powf(0.5F, (float)l) * phasor((double)(l * l));
        for (size_t b = 0; b < BLOCKS; b++)
            for (size_t n = 0; n < PREFIX + BLOCK; n++)
                self->received[b * (PREFIX + BLOCK) + n] +=
                    self->taps[l] * self->chips[b * BLOCK + (n + BLOCK - PREFIX - l) % BLOCK];
    }
    self->channel = (mccdma_channel){1, 1, TAPS, self->taps, 1e-6F};
}

static void *chain_create(int variant, mccdma_error *error)
{
    chain *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    self->variant = variant;
    self->spreader =
        mccdma_spreader_create(&(mccdma_spreader_config){BLOCK, BLOCK, NULL, 1}, error);
    self->equalizer =
        mccdma_equalizer_create(&(mccdma_equalizer_config){BLOCK, PREFIX, 1, MCCDMA_MMSE}, error);
    self->sent = pool_take(&self->memory, CHIPS, sizeof *self->sent);
    self->received = pool_take(&self->memory, CHIPS + BLOCKS * PREFIX, sizeof *self->received);
    self->chips = pool_take(&self->memory, CHIPS, sizeof *self->chips);
    self->symbols = pool_take(&self->memory, CHIPS, sizeof *self->symbols);
    if (self->spreader && self->equalizer && pool_check(&self->memory, error)) {
        transmit(self);
        if (mccdma_equalizer_set_channel(self->equalizer, &self->channel, error))
            return self;
    }
    chain_destroy(self);
    return NULL;
}

/* Drop the prefix, FFT, weights, inverse FFT, descramble, Walsh transform. */
static size_t chain_run(void *state)
{
    chain *self = state;
    for (size_t b = 0; b < BLOCKS; b++) {
        const mccdma_complex *received = self->received + b * (PREFIX + BLOCK);
        if (self->variant == CHANNEL_PER_BLOCK)
            mccdma_equalizer_set_channel(self->equalizer, &self->channel, NULL);
        mccdma_equalize(self->equalizer, &received, 1, self->chips);
        mccdma_despread(self->spreader, self->chips, b, 1, self->symbols + b * BLOCK);
    }
    return CHIPS;
}

static bool chain_check(void *state)
{
    const chain *self = state;
    return same_symbols(self->sent, self->symbols, 1);
}

BENCH(.name = "fde kernel chain", .unit = "chip", .reference = "fde bare FFTW", .target = 0.7,
      .variant = KNOWN_CHANNEL, .create = chain_create, .run = chain_run, .check = chain_check,
      .destroy = chain_destroy)
BENCH(.name = "fde kernel chain, new channel per block", .unit = "chip",
      .variant = CHANNEL_PER_BLOCK, .create = chain_create, .run = chain_run, .check = chain_check,
      .destroy = chain_destroy)

/* The canceller is told of so much noise that it cannot stop early. */
static void *canceller_create(int passes, mccdma_error *error)
{
    chain *self = chain_create(KNOWN_CHANNEL, error);
    if (!self)
        return NULL;
    self->channel.noise = 0.4F;
    self->canceller = mccdma_canceller_create(
        &(mccdma_canceller_config){BLOCK, PREFIX, 1, BLOCK, BLOCK, 1, MCCDMA_QPSK, passes}, error);
    if (self->canceller && mccdma_canceller_set_channel(self->canceller, &self->channel, error))
        return self;
    chain_destroy(self);
    return NULL;
}

static size_t canceller_run(void *state)
{
    chain *self = state;
    const mccdma_complex *received = self->received;
    mccdma_cancel(self->canceller, &received, 0, BLOCKS, self->llrs, NULL);
    return CHIPS;
}

static bool canceller_check(void *state)
{
    const chain *self = state;
    for (size_t n = 0; n < CHIPS; n++)
        if (!(self->llrs[2 * n] * crealf(self->sent[n]) > 0 &&
              self->llrs[2 * n + 1] * cimagf(self->sent[n]) > 0))
            return false;
    return true;
}

BENCH(.name = "fde canceller, 3 cancellations", .unit = "chip", .variant = 3,
      .create = canceller_create, .run = canceller_run, .check = canceller_check,
      .destroy = chain_destroy)
