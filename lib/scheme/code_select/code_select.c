/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/code_select/code_select.h"

#include "scheme/code_select/detector.h"
#include "scheme/code_select/paper.h"

enum { FASTEST_PERIODS = 64 };

/* A unit is one period. */
typedef struct {
    scheme base;
    mccdma_select_spreader *spreader;
    mccdma_select_detector *detector;
} code_select;

static const setting_spec keys[] = {
    {.info = {"assignment",
              "Whether the data picks no code, one code for all antennas, or one for each",
              "permutation", "conventional parity permutation", NO_NUMBERS},
     .on_air = true},
    {.info = {"family", "The codes that users share; gold suits users who keep no step", "gold",
              "hadamard gold scrambled", NO_NUMBERS},
     .on_air = true},
    {.info = {"spreading_factor", "Chips per period; a Gold code has one fewer", "32", "", 2,
              MCCDMA_SELECT_MAX_PERIOD},
     .whole = true,
     .on_air = true,
     .power_of_two = true},
    {.info = {"detector", "The paper's correlators, or the likeliest message", "ml", "paper ml",
              NO_NUMBERS}},
    {.info = {"delay_spread", "The longest echo, with the tails of its pulse, in chips", "16", "",
              0, MCCDMA_SELECT_MAX_TAPS - 1},
     .whole = true,
     .on_air = true},
    {.info = {"tx_antennas", "Transmit antennas, each with one bit a period", "2", "", 2,
              MCCDMA_SELECT_MAX_TX},
     .whole = true,
     .on_air = true},
    {.info = {"rx_antennas", "Receive antennas", "2", "", 1, MCCDMA_MAX_ANTENNAS}, .whole = true},
    {.info = {"modulation", "Constellation of each antenna", "bpsk", "bpsk", NO_NUMBERS,
              .live = true}},
};

static mccdma_select_format format_of(const mccdma_settings *settings)
{
    return (mccdma_select_format){.tx_antennas = settings_whole(settings, "tx_antennas"),
                                  .assignment =
                                      (mccdma_assignment)settings_choice(settings, "assignment"),
                                  .family = (mccdma_code_family)settings_choice(settings, "family"),
                                  .spreading_factor = settings_whole(settings, "spreading_factor"),
                                  .user = settings_whole(settings, "user")};
}

static bool check(const mccdma_settings *settings, mccdma_error *error)
{
    const mccdma_select_format format = format_of(settings);
    if (!mccdma_select_check(&format, error))
        return false;
    const unsigned users = settings_whole(settings, "users"), most = mccdma_select_users(&format);
    return users <= most ||
           fail(error,
                "users must be at most %u, not %u: with assignment=%s and %u transmit antennas "
                "each takes %u codes, and family=%s has no more at spreading_factor=%u",
                most, users, mccdma_settings_get(settings, "assignment"), format.tx_antennas,
                mccdma_select_code_count(&format), mccdma_settings_get(settings, "family"),
                format.spreading_factor);
}

static scheme_sizes sizes_of(const mccdma_settings *settings)
{
    const mccdma_select_format format = format_of(settings);
    return (scheme_sizes){.unit_chips = mccdma_select_period(&format),
                          .delay_spread = settings_whole(settings, "delay_spread"),
                          .coloured =
                              settings_choice(settings, "family") != MCCDMA_FAMILY_SCRAMBLED,
                          .batch_units = FASTEST_PERIODS,
                          .mode = {MCCDMA_BPSK, 1},
                          .shares = {{format.tx_antennas, format.tx_antennas}}};
}

static void release(scheme *base)
{
    code_select *self = (code_select *)base;
    mccdma_select_spreader_destroy(self->spreader);
    mccdma_select_detector_destroy(self->detector);
}

static scheme *create(const mccdma_settings *settings, mccdma_error *error)
{
    code_select *self = scheme_allocate(settings, sizeof *self, error);
    if (!self)
        return NULL;
    const mccdma_select_config config = {
        .format = format_of(settings),
        .rx_antennas = settings_whole(settings, "rx_antennas"),
        .taps = self->base.delay_spread + 1,
        .detector = (mccdma_select_method)settings_choice(settings, "detector")};
    self->spreader = mccdma_select_spreader_create(&config.format, error);
    self->detector = self->spreader ? mccdma_select_detector_create(&config, error) : NULL;
    if (self->detector)
        return &self->base;
    scheme_destroy(&self->base);
    return NULL;
}

static void modulate(scheme *base, const uint8_t *bits, uint64_t first, size_t units,
                     mccdma_complex *const *chips)
{
    (void)first;
    mccdma_select_spread(((code_select *)base)->spreader, bits, units, chips);
}

static bool prepare(scheme *base, const mccdma_channel *channel)
{
    /* A channel that the detector refuses erases every bit. */
    mccdma_select_detector_set_channel(((code_select *)base)->detector, channel, NULL);
    return false;
}

static void detect(scheme *base, const scheme_job *job)
{
    const scheme_output *out = job->outputs;
    mccdma_select_detector *detector = ((code_select *)base)->detector;
    mccdma_select_detect(detector, job->chips, job->units, out->llrs, NULL);
    if (out->symbols)
        select_symbols(detector, job->chips, job->units, out->llrs, out->symbols);
}

const scheme_type code_select_scheme = {
    .name = "code-select",
    .settings = keys,
    .setting_count = COUNT_OF(keys),
    .check = check,
    .sizes = sizes_of,
    .create = create,
    .release = release,
    .modulate = modulate,
    .prepare = prepare,
    .detect = detect,
    .extra_cost = {1, 1},
    .paper = &code_select_paper,
};
