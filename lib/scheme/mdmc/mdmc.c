/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/mdmc/mdmc.h"

#include "scheme/mdmc/frame.h"
#include "scheme/mdmc/paper.h"
#include "scheme/mdmc/state.h"
#include "scheme/mdmc/vsf.h"
#include <string.h>

enum { BATCH_CHIPS = 512 };
enum { SIGNALLING_PRECODED, SIGNALLING_VSF };

static const setting_spec keys[] = {
    {.info = {"spreading_factor", "Chips per frame; 32, 64 and 128 carry 36, 54 and 72 bits", "128",
              "", 32, 128},
     .whole = true,
     .on_air = true,
     .power_of_two = true},
    {.info = {"detector", "How a frame is decoded; each is more sensitive than the one before",
              "multistage", "conventional sml multistage ml", NO_NUMBERS}},
    {.info = {"combiner", "The paper's Rake, or a Rake and a filter that suppresses its echoes",
              "mmse", "mmse rake", NO_NUMBERS}},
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
    const unsigned antennas = settings_whole(settings, "tx_antennas");
    if (antennas != 1)
        return fail(error, "tx_antennas must be 1 with the mdmc scheme, not %u", antennas);
    return settings_choice(settings, "modulation") == MCCDMA_QPSK ||
           fail(error, "modulation must be qpsk with the mdmc scheme, not %s",
                mccdma_settings_get(settings, "modulation"));
}

static scheme_mode mode_of(const mccdma_settings *settings)
{
    (void)settings;
    return (scheme_mode){MCCDMA_QPSK, FRAME_CHANNELS};
}

static bool set_mode(scheme *base, scheme_mode mode)
{
    (void)base;
    return mode.modulation == MCCDMA_QPSK && mode.codes == FRAME_CHANNELS;
}

static void destroy(scheme *base)
{
    mdmc *self = (mdmc *)base;
    mccdma_rake_destroy(self->rake);
    mccdma_mdmc_decoder_destroy(self->decoder);
    mmse_release(&self->mmse);
    pool_release(&self->memory);
}

static void lay_out(mdmc *self, const mccdma_settings *settings)
{
    self->config = (mccdma_mdmc_config){
        settings_whole(settings, "spreading_factor"), settings_whole(settings, "user") + 1,
        (mccdma_mdmc_detector)settings_choice(settings, "detector")};
    self->rx_antennas = settings_whole(settings, "rx_antennas");
    self->combiner = (mdmc_combiner)settings_choice(settings, "combiner");
    const size_t bits = mccdma_mdmc_frame_bits(self->config.spreading_factor);
    self->base = (scheme){.type = &mdmc_scheme,
                          .unit_chips = self->config.spreading_factor,
                          .max_unit_bits = bits,
                          .unit_bits = bits,
                          .delay_spread = settings_whole(settings, "delay_spread")};
    const size_t chips = BATCH_CHIPS + 2 * MMSE_MOST_REACH;
    for (unsigned r = 0; r < self->rx_antennas; r++)
        self->padded[r] =
            pool_take(&self->memory, chips + self->base.delay_spread, sizeof(mccdma_complex));
    self->raked = pool_take(&self->memory, chips, sizeof *self->raked);
    self->combined = pool_take(&self->memory, BATCH_CHIPS, sizeof *self->combined);
    mmse_init(&self->mmse, self->base.delay_spread, &self->memory);
}

static scheme *create(const mccdma_settings *settings, mccdma_error *error)
{
    if (settings_choice(settings, "signalling") == SIGNALLING_VSF)
        return vsf_create(settings, settings_whole(settings, "delay_spread"), error);
    pool memory = {0};
    mdmc *self = pool_take(&memory, 1, sizeof *self);
    if (!pool_check(&memory, error))
        return NULL;
    self->memory = memory;
    lay_out(self, settings);
    self->rake = mccdma_rake_create(
        &(mccdma_rake_config){self->rx_antennas, self->base.delay_spread}, error);
    self->decoder = mccdma_mdmc_decoder_create(&self->config, error);
    if (self->rake && self->decoder && pool_check(&self->memory, error))
        return &self->base;
    destroy(&self->base);
    return NULL;
}

static void modulate(scheme *base, const uint8_t *bits, uint64_t first, size_t units,
                     mccdma_complex *const *chips)
{
    mccdma_mdmc_precode(&((mdmc *)base)->config, bits, first, units, chips[0], NULL);
}

static void prepare(scheme *base, const mccdma_channel *channel)
{
    mdmc *self = (mdmc *)base;
    self->rx_antennas = channel->rx_antennas; /* the simulator may have merged them */
    rake_prepare(self->rake, channel);
    const rake_echoes *echoes = rake_leaves(self->rake);
    if (self->combiner == COMBINER_MMSE) {
        mmse_prepare(&self->mmse, echoes);
        echoes = &self->mmse.leaves;
    }
    mdmc_decoder_prepare(self->decoder, echoes);
}

/* Chips `start` to start + count - 1 of `total`. The MMSE filter reaches further than the chips
 * that may be read, and takes zeros for the rest. */
static void combine(mdmc *self, const mccdma_complex *const *chips, size_t start, size_t count,
                    size_t total)
{
    const mccdma_complex *from[MCCDMA_MAX_ANTENNAS];
    if (self->combiner == COMBINER_RAKE) {
        for (unsigned r = 0; r < self->rx_antennas; r++)
            from[r] = chips[r] + start;
        mccdma_rake_combine(self->rake, from, count, self->combined);
        return;
    }
    const size_t reach = 4 * divide_up(self->mmse.reach, 4); /* whole vectors */
    const size_t before = min_size(reach, start), after = min_size(reach, total - start - count);
    const size_t kept = before + count + after + self->base.delay_spread;
    for (unsigned r = 0; r < self->rx_antennas; r++) {
        mccdma_complex *to = self->padded[r] + reach - before;
        memset(self->padded[r], 0, (reach - before) * sizeof *to);
        memcpy(to, chips[r] + start - before, kept * sizeof *to);
        memset(to + kept, 0, (reach - after) * sizeof *to);
        from[r] = self->padded[r];
    }
    mccdma_rake_combine(self->rake, from, count + 2 * reach, self->raked);
    mmse_run(&self->mmse, self->raked + reach, count, self->combined);
}

static void demodulate(scheme *base, const mccdma_complex *const *chips, uint64_t first,
                       size_t units, float *llrs, mccdma_complex *symbols)
{
    (void)symbols;
    mdmc *self = (mdmc *)base;
    const size_t size = base->unit_chips, batch = BATCH_CHIPS / size;
    for (size_t unit = 0; unit < units; unit += batch) {
        const size_t frames = min_size(batch, units - unit);
        combine(self, chips, unit * size, frames * size, units * size);
        mccdma_mdmc_decode(self->decoder, self->combined, first + unit, frames,
                           llrs + unit * base->unit_bits);
    }
}

const scheme_type mdmc_scheme = {
    .name = "mdmc",
    .settings = keys,
    .setting_count = COUNT_OF(keys),
    .check = check,
    .mode = mode_of,
    .create = create,
    .destroy = destroy,
    .set_mode = set_mode,
    .modulate = modulate,
    .prepare = prepare,
    .demodulate = demodulate,
    .paper = &mdmc_paper,
};
