/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/fde/fde.h"

#include "detect/canceller.h"
#include "detect/equalizer.h"
#include "dsp/modulation.h"
#include "scheme/fde/precoding.h"
#include "scheme/window.h"
#include <mccdma/spreader.h>
#include <string.h>

static const setting_spec keys[] = {
    {.info = {"codes", "Walsh codes sent at once, up to spreading_factor; fewer reach further",
              "all", "all", 1, 1024, .live = true},
     .whole = true},
    {.info = {"spreading_factor", "Chips per symbol", "256", "", 1, 1024},
     .whole = true,
     .on_air = true,
     .power_of_two = true},
    {.info = {"block", "Chips that are equalised together", "256", "", 16, 4096},
     .whole = true,
     .on_air = true,
     .power_of_two = true},
    {.info = {"prefix", "Chips of cyclic prefix, up to block; should cover the longest echo", "32",
              "", 0, 256},
     .whole = true,
     .on_air = true},
    {.info = {"equalizer", "Which ends equalise; transmit and joint need feedback", "receive",
              "receive transmit joint", NO_NUMBERS},
     .on_air = true},
    {.info = {"criterion", "Equaliser weights: least mean square error or zero forcing", "mmse",
              "mmse zf", NO_NUMBERS}},
    {.info = {"cancellations", "Passes that cancel inter-chip interference with soft decisions",
              "0", "", 0, MCCDMA_MAX_CANCELLATIONS},
     .whole = true},
};

typedef struct {
    scheme base;
    unsigned spreading_factor, block, prefix, rx_antennas, cancellations;
    size_t blocks, periods; /* in a unit */
    scheme_mode mode;
    mccdma_spreader *spreader;
    mccdma_equalizer *equalizer;
    mccdma_canceller *canceller;
    fde_precoding precoding;
    unsigned window;         /* how many chips late the FFT window starts */
    mccdma_complex *gains;   /* the channel as that window sees it */
    mccdma_complex *symbols; /* one unit */
    mccdma_complex *chips;   /* one unit, without prefixes */
} fde;

static bool check(const mccdma_settings *settings, mccdma_error *error)
{
    return settings_at_most(settings, "codes", "spreading_factor", error) &&
           settings_at_most(settings, "prefix", "block", error) &&
           settings_only_one(settings, "tx_antennas", error);
}

static scheme_sizes sizes_of(const mccdma_settings *settings)
{
    const unsigned factor = settings_whole(settings, "spreading_factor");
    const unsigned block = settings_whole(settings, "block");
    const unsigned prefix = settings_whole(settings, "prefix");
    const unsigned codes = settings_whole(settings, "codes");
    const size_t chips = max_size(block, factor);
    return (scheme_sizes){.unit_chips = chips + chips / block * prefix,
                          .delay_spread = max_size(prefix, LEAST_DELAY_SPREAD),
                          .max_feedback = fde_feedback_bytes(
                              (mccdma_fde_ends)settings_choice(settings, "equalizer"), block),
                          .mode = {(mccdma_modulation)settings_choice(settings, "modulation"),
                                   codes ? codes : factor},
                          .any_modulation = true,
                          .max_codes = factor,
                          .shares = {{chips / factor, chips / factor}}};
}

static void set_mode(scheme *base, scheme_mode mode)
{
    fde *self = (fde *)base;
    mccdma_spreader_set_codes(self->spreader, mode.codes, NULL, NULL);
    canceller_set_mode(self->canceller, mode.modulation, mode.codes);
    self->mode = mode;
}

static void release(scheme *base)
{
    fde *self = (fde *)base;
    mccdma_spreader_destroy(self->spreader);
    mccdma_equalizer_destroy(self->equalizer);
    mccdma_canceller_destroy(self->canceller);
    fde_precoding_release(&self->precoding);
}

static void lay_out(fde *self, const mccdma_settings *settings)
{
    self->spreading_factor = settings_whole(settings, "spreading_factor");
    self->block = settings_whole(settings, "block");
    self->prefix = settings_whole(settings, "prefix");
    self->rx_antennas = settings_whole(settings, "rx_antennas");
    self->cancellations = settings_whole(settings, "cancellations");
    const size_t chips = max_size(self->block, self->spreading_factor);
    self->blocks = chips / self->block;
    self->periods = chips / self->spreading_factor;
    self->gains = pool_take(&self->base.memory, self->rx_antennas * (self->base.delay_spread + 1),
                            sizeof *self->gains);
    self->symbols = pool_take(&self->base.memory, chips, sizeof *self->symbols);
    self->chips = pool_take(&self->base.memory, chips, sizeof *self->chips);
}

static scheme *create(const mccdma_settings *settings, mccdma_error *error)
{
    fde *self = scheme_allocate(settings, sizeof *self, error);
    if (!self)
        return NULL;
    lay_out(self, settings);

    const scheme_mode mode = self->base.sizes.mode;
    const mccdma_spreader_config spreading = {self->spreading_factor, mode.codes, NULL,
                                              settings_whole(settings, "user") + 1};
    const mccdma_equalizer_config equalizing = {
        self->block, self->prefix, self->rx_antennas,
        (mccdma_criterion)settings_choice(settings, "criterion")};
    self->spreader = mccdma_spreader_create(&spreading, error);
    self->equalizer = mccdma_equalizer_create(&equalizing, error);
    self->canceller = mccdma_canceller_create(
        &(mccdma_canceller_config){self->block, self->prefix, self->rx_antennas,
                                   self->spreading_factor, mode.codes, spreading.scrambling,
                                   mode.modulation, self->cancellations},
        error);
    const bool precodes = fde_precoding_init(
        &self->precoding, &equalizing, (mccdma_fde_ends)settings_choice(settings, "equalizer"),
        &self->base.memory, error);
    if (precodes && self->spreader && self->equalizer && self->canceller &&
        pool_check(&self->base.memory, error))
        return &self->base;
    scheme_destroy(&self->base);
    return NULL;
}

static void modulate(scheme *base, const uint8_t *bits, uint64_t first, size_t units,
                     mccdma_complex *const *chips)
{
    fde *self = (fde *)base;
    mccdma_complex *out = chips[0];
    for (size_t unit = 0; unit < units; unit++) {
        mccdma_map(self->mode.modulation, bits + unit * base->unit_bits, base->unit_symbols,
                   self->symbols);
        mccdma_spread(self->spreader, self->symbols, (first + unit) * self->periods, self->periods,
                      self->chips);
        fde_shape_blocks(&self->precoding, self->chips, self->blocks);
        for (size_t b = 0; b < self->blocks; b++, out += self->prefix + self->block) {
            const mccdma_complex *block = self->chips + b * self->block;
            memcpy(out, block + self->block - self->prefix, self->prefix * sizeof *out);
            memcpy(out + self->prefix, block, self->block * sizeof *out);
        }
    }
}

/* The interference from taps that the window does not cover counts as noise. */
static mccdma_channel seen_through_window(fde *self, const mccdma_channel *channel)
{
    mccdma_channel seen = *channel;
    seen.gains = self->gains;
    for (unsigned l = 0; l < channel->taps; l++) {
        const float covered =
            window_coverage((fft_window){self->block, self->prefix, self->window}, l);
        for (unsigned r = 0; r < channel->rx_antennas; r++) {
            const mccdma_complex gain = channel->gains[r * channel->taps + l];
            self->gains[r * channel->taps + l] = covered * gain;
            seen.noise += (1 - covered * covered) * power_of(gain) / (float)channel->rx_antennas;
        }
    }
    return seen;
}

static bool prepare(scheme *base, const mccdma_channel *channel)
{
    fde *self = (fde *)base;
    const bool fits = channel->taps <= self->prefix + 1;
    self->window = window_choose(self->block, self->prefix, channel).delay;
    const mccdma_channel seen = fits ? *channel : seen_through_window(self, channel);
    equalizer_prepare(self->equalizer, &seen, self->window, self->precoding.shape);
    canceller_prepare(self->canceller, &seen, self->window, self->precoding.shape.weights);
    return canceller_pays(self->canceller, mccdma_equalizer_noise(self->equalizer));
}

/* Despreading averages spreading_factor chips, and each code has 1 / codes of their power. So this
 * turns a variance per chip into one per symbol. */
static float load(const fde *self)
{
    return (float)self->mode.codes / (float)self->spreading_factor;
}

typedef struct {
    const mccdma_complex *antennas[MCCDMA_MAX_ANTENNAS];
} windows;

/* Where to read a unit on each antenna. */
static windows windows_at(const fde *self, const mccdma_complex *const *chips, size_t unit)
{
    windows at = {0};
    for (unsigned r = 0; r < self->rx_antennas; r++)
        at.antennas[r] = chips[r] + unit * self->base.unit_chips + self->window;
    return at;
}

static void detect(scheme *base, const scheme_job *job)
{
    const scheme_output *out = job->outputs;
    fde *self = (fde *)base;
    if (out->priors) {
        canceller_refine(self->canceller, windows_at(self, job->chips, 0).antennas, job->first,
                         job->units, out->priors, out->llrs, out->symbols);
        return;
    }
    if (self->cancellations > 0) {
        mccdma_cancel(self->canceller, windows_at(self, job->chips, 0).antennas, job->first,
                      job->units, out->llrs, out->symbols);
        return;
    }
    const float noise = mccdma_equalizer_noise(self->equalizer) * load(self);
    for (size_t unit = 0; unit < job->units; unit++) {
        mccdma_complex *despread =
            out->symbols ? out->symbols + unit * base->unit_symbols : self->symbols;
        mccdma_equalize(self->equalizer, windows_at(self, job->chips, unit).antennas, self->blocks,
                        self->chips);
        mccdma_despread(self->spreader, self->chips, (job->first + unit) * self->periods,
                        self->periods, despread);
        mccdma_demap(self->mode.modulation, despread, base->unit_symbols, noise,
                     out->llrs + unit * base->unit_bits);
    }
}

static size_t make_feedback(scheme *base, const mccdma_channel *channel, uint8_t *feedback)
{
    return fde_make_feedback(&((fde *)base)->precoding, channel, feedback);
}

static bool precode(scheme *base, const uint8_t *feedback, size_t length)
{
    return fde_precode(&((fde *)base)->precoding, feedback, length);
}

static void precode_exactly(scheme *base, const mccdma_channel *channel)
{
    fde_precode_exactly(&((fde *)base)->precoding, channel);
}

/* The paper's (36) and (37), which take inter-chip interference as Gaussian; and the matched-filter
 * bound of a flat transmit spectrum, which has all the channel's energy and no interference. */
static void theory(scheme *base, const mccdma_channel *channel, double rates[MAX_THEORIES])
{
    const fde *self = (fde *)base;
    const double energy = channel_energy(channel);
    const double conditional = 1 / (mccdma_equalizer_noise(self->equalizer) * load(self));
    const double bound = energy > 0 ? energy / (channel->noise * load(self)) : 0;
    rates[0] = gaussian_bit_error_rate(self->mode.modulation, conditional);
    rates[1] = gaussian_bit_error_rate(self->mode.modulation, bound);
}

static unsigned guard(const scheme *base)
{
    return ((const fde *)base)->prefix;
}

static const scheme_paper paper = {
    .profile = FDE_PAPER_MODEM "fec = none\nsps = 1\npaths = 16\n",
    .axis = "Eb/N0 (dB)",
    .draw_units = 1,
    .theory = theory,
    .theory_names = {"conditional", "bound"},
    .guard = guard,
};

static const scheme_feedback feedback_hooks = {make_feedback, precode, precode_exactly, NULL};

const scheme_type fde_scheme = {
    .name = "fde",
    .settings = keys,
    .setting_count = COUNT_OF(keys),
    .check = check,
    .sizes = sizes_of,
    .create = create,
    .release = release,
    .set_mode = set_mode,
    .modulate = modulate,
    .prepare = prepare,
    .detect = detect,
    .takes_priors = true,
    .feedback = &feedback_hooks,
    .paper = &paper,
};
