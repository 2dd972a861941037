/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/mdmc/mdmc.h"

#include "scheme/mdmc/decoder.h"
#include "scheme/mdmc/frame.h"
#include "scheme/mdmc/mmse.h"
#include "scheme/mdmc/paper.h"
#include "scheme/mdmc/vsf.h"
#include <string.h>

enum { SIGNALLING_PRECODED, SIGNALLING_VSF };
typedef enum { COMBINER_MMSE, COMBINER_RAKE } mdmc_combiner;

/* A unit is one frame. */
typedef struct {
    scheme base;
    mccdma_mdmc_config config;
    unsigned rx_antennas;
    mdmc_combiner combiner;
    mccdma_rake *rake;
    mmse_filter mmse;
    mccdma_mdmc_decoder *decoder;
    mccdma_complex *combined; /* one batch of frames */
} mdmc;

static const setting_spec keys[] = {
    {.info = {"spreading_factor", "Chips per frame; 32, 64 and 128 carry 36, 54 and 72 bits", "128",
              "", 32, 128},
     .whole = true,
     .on_air = true,
     .power_of_two = true},
    {.info = {"detector", "How a frame is decoded; ml is the most sensitive", "ml",
              "conventional sml multistage ml canceller", NO_NUMBERS}},
    {.info = {"combiner", "An equaliser that suppresses echoes, or the paper's Rake", "mmse",
              "mmse rake", NO_NUMBERS}},
    {.info = {"signalling", "vsf is the paper's baseline: one code of 4 chips, and a bare Rake",
              "precoded", "precoded vsf", NO_NUMBERS},
     .on_air = true},
    {.info = {"delay_spread", "The longest echo, with the tails of its pulse, in chips", "32", "",
              16, MCCDMA_RAKE_MAX_DELAY},
     .whole = true,
     .on_air = true},
};

static bool check(const mccdma_settings *settings, mccdma_error *error)
{
    if (!settings_only_one(settings, "tx_antennas", error))
        return false;
    return settings_choice(settings, "modulation") == MCCDMA_QPSK ||
           fail(error, "modulation must be qpsk with the mdmc scheme, not %s",
                mccdma_settings_get(settings, "modulation"));
}

/* The precoded frame has no constellation, so its chips stand for symbols. */
static scheme_sizes sizes_of(const mccdma_settings *settings)
{
    const bool vsf = settings_choice(settings, "signalling") == SIGNALLING_VSF;
    const unsigned chips = vsf ? VSF_CHIPS : settings_whole(settings, "spreading_factor");
    const size_t pairs = (vsf ? VSF_BITS : mccdma_mdmc_frame_bits(chips)) / 2;
    return (scheme_sizes){.unit_chips = chips,
                          .delay_spread = settings_whole(settings, "delay_spread"),
                          .mode = {MCCDMA_QPSK, FRAME_CHANNELS},
                          .shares = {{pairs, vsf ? pairs : chips}}};
}

static void release(scheme *base)
{
    mdmc *self = (mdmc *)base;
    mccdma_rake_destroy(self->rake);
    mccdma_mdmc_decoder_destroy(self->decoder);
    mmse_release(&self->mmse);
}

static void lay_out(mdmc *self, const mccdma_settings *settings)
{
    self->config = (mccdma_mdmc_config){settings_whole(settings, "spreading_factor"),
                                        settings_whole(settings, "user") + 1,
                                        (mccdma_mdmc_method)settings_choice(settings, "detector")};
    self->rx_antennas = settings_whole(settings, "rx_antennas");
    self->combiner = (mdmc_combiner)settings_choice(settings, "combiner");
    self->combined = pool_take(&self->base.memory, MMSE_MOST_CHIPS, sizeof *self->combined);
}

static scheme *create(const mccdma_settings *settings, mccdma_error *error)
{
    if (settings_choice(settings, "signalling") == SIGNALLING_VSF)
        return vsf_create(settings, error);
    mdmc *self = scheme_allocate(settings, sizeof *self, error);
    if (!self)
        return NULL;
    lay_out(self, settings);
    const mccdma_rake_config fingers = {self->rx_antennas, self->base.delay_spread};
    mmse_init(&self->mmse, &fingers, &self->base.memory);
    self->rake = mccdma_rake_create(&fingers, error);
    self->decoder = mccdma_mdmc_decoder_create(&self->config, error);
    if (self->rake && self->decoder && pool_check(&self->base.memory, error))
        return &self->base;
    scheme_destroy(&self->base);
    return NULL;
}

static void modulate(scheme *base, const uint8_t *bits, uint64_t first, size_t units,
                     mccdma_complex *const *chips)
{
    mccdma_mdmc_precode(&((mdmc *)base)->config, bits, first, units, chips[0], NULL);
}

static void reference(scheme *base, const uint8_t *bits, size_t units, mccdma_complex *symbols)
{
    modulate(base, bits, 0, units, &symbols);
}

static bool prepare(scheme *base, const mccdma_channel *channel)
{
    mdmc *self = (mdmc *)base;
    self->rx_antennas = channel->rx_antennas; /* the simulator may have merged them */
    if (self->combiner == COMBINER_MMSE) {
        mmse_prepare(&self->mmse, channel);
        mdmc_decoder_prepare(self->decoder, &self->mmse.leaves);
    } else {
        rake_prepare(self->rake, channel);
        mdmc_decoder_prepare(self->decoder, rake_leaves(self->rake));
    }
    return false;
}

/* Chips `start` to start + count - 1 of `total`. */
static void combine(mdmc *self, const mccdma_complex *const *chips, size_t total, size_t start,
                    size_t count)
{
    if (self->combiner == COMBINER_MMSE) {
        mmse_run(&self->mmse, chips, total, start, count, self->combined);
        return;
    }
    const mccdma_complex *from[MCCDMA_MAX_ANTENNAS];
    for (unsigned r = 0; r < self->rx_antennas; r++)
        from[r] = chips[r] + start;
    mccdma_rake_combine(self->rake, from, count, self->combined);
}

static void detect(scheme *base, const scheme_job *job)
{
    const scheme_output *out = job->outputs;
    mdmc *self = (mdmc *)base;
    const size_t size = base->unit_chips, batch = MMSE_MOST_CHIPS / size;
    for (size_t unit = 0; unit < job->units; unit += batch) {
        const size_t frames = min_size(batch, job->units - unit);
        combine(self, job->chips, job->units * size, unit * size, frames * size);
        if (out->symbols)
            memcpy(out->symbols + unit * size, self->combined,
                   frames * size * sizeof *out->symbols);
        mccdma_mdmc_decode(self->decoder, self->combined, job->first + unit, frames,
                           out->llrs + unit * base->unit_bits);
    }
}

const scheme_type mdmc_scheme = {
    .name = "mdmc",
    .settings = keys,
    .setting_count = COUNT_OF(keys),
    .check = check,
    .sizes = sizes_of,
    .create = create,
    .release = release,
    .modulate = modulate,
    .prepare = prepare,
    .detect = detect,
    .extra_cost = {2, 13}, /* The search is longer in noise. */
    .reference = reference,
    .paper = &mdmc_paper,
};
