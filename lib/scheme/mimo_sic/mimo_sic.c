/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/mimo_sic/mimo_sic.h"

#include "dsp/modulation.h"
#include "scheme/mimo_sic/allocation_model.h"
#include "scheme/mimo_sic/detector.h"
#include "scheme/mimo_sic/echoes.h"
#include "scheme/mimo_sic/feedback.h"
#include "scheme/mimo_sic/format.h"
#include "scheme/mimo_sic/paper.h"
#include <mccdma/codes.h>

enum { MOST_GROUP_STREAMS = 512, FASTEST_PERIODS = 32 };

/* The MMSE detector saves the correlators of outer taps with this much of the noise. But those next
 * to the echoes show it the other codes' interference, so it keeps FLANKS times their spread. */
static const double NEGLIGIBLE = 0.05;
enum { FLANKS = 3 };
/* Ordering the codes costs a design of all filters for each of them. */
enum { MOST_ORDERED_CODES = 64 };

static const setting_spec keys[] = {
    {.info = {"codes", "Walsh codes that every antenna sends at once, up to spreading_factor", "16",
              "", 1, 256},
     .whole = true,
     .on_air = true},
    {.info = {"spreading_factor", "Chips per symbol", "32", "", 4, 256},
     .whole = true,
     .on_air = true,
     .power_of_two = true},
    {.info = {"tx_antennas", "Transmit antennas, each with its own data", "2", "", 1,
              MCCDMA_MAX_ANTENNAS},
     .whole = true,
     .on_air = true},
    {.info = {"rx_antennas", "Receive antennas", "2", "", 1, MCCDMA_MAX_ANTENNAS}, .whole = true},
    {.info = {"detector", "Cancels within each code, also across codes, or nulls all codes at once",
              "two-stage", "space two-stage group", NO_NUMBERS}},
    {.info = {"nulling", "The paper's zero forcing, or least mean square error with soft decisions",
              "mmse", "zf mmse", NO_NUMBERS}},
    {.info = {"ordering", "Which antenna zf takes next: the best SINR, or the least filter norm",
              "sinr", "sinr norm", NO_NUMBERS}},
    {.info = {"code_ordering", "Which code two-stage takes next; max-min has the best worst stream",
              "none", "none max-min", NO_NUMBERS}},
    {.info = {"guard", "Silent chips after each symbol; auto is delay_spread", "auto", "auto", 0,
              MCCDMA_MIMO_MAX_TAPS - 1},
     .whole = true,
     .on_air = true},
    {.info = {"delay_spread", "The longest echo, with the tails of its pulse, in chips", "8", "", 0,
              MCCDMA_MIMO_MAX_TAPS - 1},
     .whole = true,
     .on_air = true},
    {.info = {"power", "How power is shared among codes and antennas; all but equal use feedback",
              "equal", "equal constant-ratio variable-ratio two-stage joint", NO_NUMBERS},
     .on_air = true},
    {.info = {"ratio",
              "For constant-ratio, a code's power over that of the one before; a number needs no "
              "feedback",
              "auto", "auto", 0.01, 1},
     .on_air = true},
};

static bool check_streams(const mccdma_settings *settings, mccdma_error *error)
{
    const unsigned tx = settings_whole(settings, "tx_antennas");
    const unsigned rx = settings_whole(settings, "rx_antennas");
    const unsigned paths = settings_whole(settings, "delay_spread") + 1;
    const unsigned streams = tx * settings_whole(settings, "codes");
    if (rx * paths < tx)
        return fail(error,
                    "too few antennas and paths to separate the streams: rx_antennas (%u) times "
                    "delay_spread + 1 (%u) must be at least tx_antennas (%u)",
                    rx, paths, tx);
    if (settings_choice(settings, "detector") == MCCDMA_MIMO_GROUP && streams > MOST_GROUP_STREAMS)
        return fail(error, "codes times tx_antennas must be at most %d with detector=group, not %u",
                    MOST_GROUP_STREAMS, streams);
    const mccdma_allocation_rule rule = (mccdma_allocation_rule)settings_choice(settings, "power");
    return mimo_sic_feedback_bytes(rule, streams) <= MAX_FEEDBACK ||
           fail(error, "codes times tx_antennas must be at most %d with power=%s, not %u",
                MAX_FEEDBACK, mccdma_settings_get(settings, "power"), streams);
}

static bool orders_by_norm(const mccdma_settings *settings)
{
    return settings_choice(settings, "ordering") == 1;
}

static bool orders_codes(const mccdma_settings *settings)
{
    return settings_choice(settings, "code_ordering") == 1;
}

static bool check_orderings(const mccdma_settings *settings, mccdma_error *error)
{
    const int detector = settings_choice(settings, "detector");
    const unsigned codes = settings_whole(settings, "codes");
    if (orders_by_norm(settings) && (detector == MCCDMA_MIMO_GROUP ||
                                     settings_choice(settings, "nulling") != MCCDMA_NULLING_ZF))
        return fail(error, "ordering=norm needs nulling=zf, and detector=space or two-stage");
    if (orders_codes(settings) && detector != MCCDMA_MIMO_TWO_STAGE)
        return fail(error, "code_ordering=max-min needs detector=two-stage");
    return !orders_codes(settings) || codes <= MOST_ORDERED_CODES ||
           fail(error, "codes must be at most %d with code_ordering=max-min, not %u",
                MOST_ORDERED_CODES, codes);
}

static bool check(const mccdma_settings *settings, mccdma_error *error)
{
    if (!settings_at_most(settings, "codes", "spreading_factor", error))
        return false;
    if (settings_number(settings, "ratio") > 0 &&
        settings_choice(settings, "power") != MCCDMA_ALLOCATION_CONSTANT_RATIO)
        return fail(error, "ratio must be auto with power=%s; a number needs power=constant-ratio",
                    mccdma_settings_get(settings, "power"));
    return check_streams(settings, error) && check_orderings(settings, error);
}

static scheme_sizes sizes_of(const mccdma_settings *settings)
{
    const unsigned spread = settings_whole(settings, "delay_spread");
    const unsigned guard =
        settings_choice(settings, "guard") < 0 ? settings_whole(settings, "guard") : spread;
    const unsigned codes = settings_whole(settings, "codes");
    const size_t streams = (size_t)codes * settings_whole(settings, "tx_antennas");
    const mccdma_allocation_rule rule = (mccdma_allocation_rule)settings_choice(settings, "power");
    const bool fixed = settings_number(settings, "ratio") > 0;
    return (scheme_sizes){
        .unit_chips = settings_whole(settings, "spreading_factor") + guard,
        .delay_spread = spread,
        .max_feedback = fixed ? 0 : mimo_sic_feedback_bytes(rule, streams),
        .batch_units = FASTEST_PERIODS,
        .mode = {(mccdma_modulation)settings_choice(settings, "modulation"), codes},
        .any_modulation = true,
        .shares = {{streams, streams}}};
}

static void set_mode(scheme *base, scheme_mode mode)
{
    mimo_sic *self = (mimo_sic *)base;
    mimo_detector_set_modulation(self->detector, mode.modulation, NULL);
    self->modulation = mode.modulation;
}

static void release(scheme *base)
{
    mimo_sic *self = (mimo_sic *)base;
    mccdma_mimo_spreader_destroy(self->spreader);
    mccdma_mimo_detector_destroy(self->detector);
    mccdma_allocation_destroy(self->allocation);
}

/* Only the rules that equalise SINRs depend on the codes. */
static void tell_codes(mimo_sic *self, unsigned scrambling)
{
    if (!self->allocation || self->rule < MCCDMA_ALLOCATION_TWO_STAGE)
        return;
    const size_t length = self->spreading_factor;
    mccdma_scrambling_code(scrambling, 0, length, self->chips);
    mimo_walsh_rows(self->chips, self->codes, length);
    mccdma_allocation_set_codes(self->allocation, self->chips, NULL);
}

void mimo_sic_rescramble(scheme *base, uint64_t seed)
{
    mimo_sic *self = (mimo_sic *)base;
    const unsigned scrambling = 1 + (unsigned)(seed % UINT32_MAX);
    mimo_spreader_set_scrambling(self->spreader, scrambling);
    mimo_detector_set_scrambling(self->detector, scrambling);
    tell_codes(self, scrambling);
}

static void lay_out(mimo_sic *self, const mccdma_settings *settings)
{
    const size_t streams = self->base.unit_symbols, taps = self->base.delay_spread + 1;
    self->spreading_factor = settings_whole(settings, "spreading_factor");
    self->codes = settings_whole(settings, "codes");
    self->guard = self->base.unit_chips - self->spreading_factor;
    self->tx_antennas = settings_whole(settings, "tx_antennas");
    self->rx_antennas = settings_whole(settings, "rx_antennas");
    self->modulation = self->base.sizes.mode.modulation;
    self->method = (mccdma_mimo_method)settings_choice(settings, "detector");
    self->nulling = (mccdma_nulling)settings_choice(settings, "nulling");
    self->rule = (mccdma_allocation_rule)settings_choice(settings, "power");
    pool *memory = &self->base.memory;
    self->powers = pool_take(memory, streams, sizeof *self->powers);
    self->proposed = pool_take(memory, streams, sizeof *self->proposed);
    self->gains = pool_take(memory, (size_t)self->rx_antennas * self->tx_antennas * taps,
                            sizeof *self->gains);
    self->symbols = pool_take(memory, streams, sizeof *self->symbols);
    self->chips =
        pool_take(memory, (size_t)self->codes * self->spreading_factor, sizeof *self->chips);
}

static bool create_kernels(mimo_sic *self, unsigned scrambling, mccdma_error *error)
{
    const mccdma_mimo_config config = {
        .format = {self->tx_antennas, self->spreading_factor, self->codes, self->guard, scrambling},
        .rx_antennas = self->rx_antennas,
        .taps = self->base.delay_spread + 1,
        .detector = self->method,
        .nulling = self->nulling,
        .modulation = self->modulation,
        .soft_feedback = self->nulling == MCCDMA_NULLING_MMSE};
    self->spreader = mccdma_mimo_spreader_create(&config.format, error);
    self->detector = self->spreader ? mccdma_mimo_detector_create(&config, error) : NULL;
    if (!self->detector || self->base.sizes.max_feedback == 0)
        return self->detector != NULL;
    self->allocation = mccdma_allocation_create(
        &(mccdma_allocation_config){.tx_antennas = self->tx_antennas,
                                    .rx_antennas = self->rx_antennas,
                                    .codes = self->codes,
                                    .spreading_factor = self->spreading_factor,
                                    .max_paths = config.taps,
                                    .rule = self->rule},
        error);
    tell_codes(self, scrambling);
    return self->allocation != NULL;
}

static scheme *create(const mccdma_settings *settings, mccdma_error *error)
{
    mimo_sic *self = scheme_allocate(settings, sizeof *self, error);
    if (!self)
        return NULL;
    lay_out(self, settings);
    if (!pool_check(&self->base.memory, error) ||
        !create_kernels(self, settings_whole(settings, "user") + 1, error)) {
        scheme_destroy(&self->base);
        return NULL;
    }
    if (orders_codes(settings))
        mimo_detector_order_codes(self->detector);
    if (orders_by_norm(settings))
        mimo_nulling_order_by_norm(self->detector->nulling);
    if (orders_by_norm(settings) && self->allocation)
        allocation_order_by_norm(self->allocation);
    const double ratio = settings_number(settings, "ratio");
    mimo_sic_use_ratio(self, ratio > 0 ? ratio : 1);
    return &self->base;
}

static void modulate(scheme *base, const uint8_t *bits, uint64_t first, size_t units,
                     mccdma_complex *const *chips)
{
    (void)first;
    mimo_sic *self = (mimo_sic *)base;
    for (size_t unit = 0; unit < units; unit++) {
        mccdma_complex *to[MCCDMA_MAX_ANTENNAS];
        for (unsigned m = 0; m < self->tx_antennas; m++)
            to[m] = chips[m] + unit * base->unit_chips;
        mccdma_map(self->modulation, bits + unit * base->unit_bits, base->unit_symbols,
                   self->symbols);
        mccdma_mimo_spread(self->spreader, self->symbols, 1, to);
    }
}

static bool prepare(scheme *base, const mccdma_channel *channel)
{
    mimo_sic *self = (mimo_sic *)base;
    const bool mmse = self->nulling == MCCDMA_NULLING_MMSE;
    mccdma_channel paths = echoes_trim(channel, mmse ? NEGLIGIBLE : 0, mmse ? FLANKS : 0,
                                       self->gains, &self->first_tap);
    if (mmse)
        paths.noise += (float)echoes_overlap(&paths, self->spreading_factor, self->guard);
    /* A channel that the detector refuses erases every stream. */
    mccdma_mimo_detector_set_channel(self->detector, &paths, NULL);
    return false;
}

static void detect(scheme *base, const scheme_job *job)
{
    const scheme_output *out = job->outputs;
    mimo_sic *self = (mimo_sic *)base;
    const mccdma_complex *from[MCCDMA_MAX_ANTENNAS];
    for (unsigned r = 0; r < self->rx_antennas; r++)
        from[r] = job->chips[r] + self->first_tap;
    mccdma_mimo_detect(self->detector, from, job->units, out->symbols, out->llrs, NULL);
}

static const scheme_feedback feedback_hooks = {mimo_sic_make_feedback, mimo_sic_precode,
                                               mimo_sic_precode_exactly, mimo_sic_forget};

const scheme_type mimo_sic_scheme = {
    .name = "mimo-sic",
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
    .extra_cost = {4, 4},
    .multiplexes = true,
    .separates = echoes_separate,
    .feedback = &feedback_hooks,
    .paper = &mimo_sic_paper,
};
