/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/mc_cdma/state.h"

#include "detect/sic/sic.h"
#include "dsp/modulation.h"
#include "scheme/mc_cdma/paper.h"

enum { DOWNLINK, UPLINK };
enum { SCRAMBLE_UPLINK, SCRAMBLE_NONE };
enum { LONG_TRAINING, SHORT_TRAINING };
enum { LOW_RATE, HIGH_RATE };
enum { SOFT_DECISIONS, HARD_DECISIONS };

/* A CFSL codeword has at least so many symbols' worth of bits, beside which its tail is short. */
enum { CODEWORD_SYMBOLS = BATCH_FRAMES };

/* Enough frames to fill the detector's lanes, while the carrier's phase stays close to a line. */
enum { FASTEST_FRAMES = 32, FASTEST_CHIPS = 2048 };

static const setting_spec keys[] = {
    {.info = {"subcarriers", "Chips of a frame, over which the slowest symbol is spread", "16", "",
              16, MCCDMA_MAX_SUBCARRIERS},
     .whole = true,
     .on_air = true,
     .power_of_two = true},
    {.info = {"prefix", "Chips of cyclic prefix; should cover the echoes and the users' delays",
              "8", "", 0, 256},
     .whole = true,
     .on_air = true},
    {.info = {"access", "A slow user repeats, codes, has fewer codes, or has a longer code", "mfsl",
              "ufsl cfsl mfsl vsl", NO_NUMBERS},
     .on_air = true},
    {.info = {"inner_code", "A slow CFSL user's code; rcpc has no tail, and gives soft bits",
              "conv", "conv rcpc", NO_NUMBERS},
     .on_air = true},
    {.info = {"rates", "Each user's symbols a frame, as in 4,2,1; auto shares equally", "auto",
              "auto", 1, MCCDMA_MAX_SUBCARRIERS},
     .whole = true,
     .on_air = true,
     .list = true},
    {.info = {"direction", "An uplink has a transmitter for each user, and one receiver for all",
              "downlink", "downlink uplink", NO_NUMBERS},
     .on_air = true},
    {.info = {"users", "Users that share the codes", "1", "", 1, MCCDMA_MULTICARRIER_MAX_USERS},
     .whole = true,
     .on_air = true},
    {.info = {"multiplex", "Whether a downlink's burst carries packets for several users", "off",
              "off on", NO_NUMBERS},
     .on_air = true},
    {.info = {"user_backoff", "With multiplex, the dB by which each user is weaker, as in 0,6,3",
              "none", "none", 0, MOST_USER_BACKOFF, .live = true},
     .whole = true,
     .list = true},
    {.info = {"slot", "Frames in every burst of an uplink", "256", "", 16, 16384},
     .whole = true,
     .on_air = true},
    {.info = {"training", "An uplink's preambles and pilots; short ones are sent 6 dB louder",
              "long", "long short", NO_NUMBERS},
     .on_air = true},
    {.info = {"scrambling",
              "Gives an uplink's users their own phases, so delays cannot merge codes", "uplink",
              "uplink none", NO_NUMBERS},
     .on_air = true},
    {.info = {"detector", "Matched, zero-forcing or MMSE filter, alone or with cancellation",
              "mmse-sic", "mf zf mmse mf-sic zf-sic mmse-sic", NO_NUMBERS}},
    {.info = {"receiver_mode", "Whether UFSL is detected by the frame, or by the OFDM symbol",
              "low-rate", "low-rate high-rate", NO_NUMBERS}},
    {.info = {"ordering", "What SIC takes next: the last code, the strongest, or the clearest",
              "none", "none power sinr", NO_NUMBERS}},
    {.info = {"decisions", "What SIC cancels: a symbol's expected value, or the nearest point",
              "soft", "soft hard", NO_NUMBERS}},
    {.info = {"power", "How the codes share the power; all but equal need feedback", "equal",
              "equal equal-received equal-ber optimal", NO_NUMBERS},
     .on_air = true},
    {.info = {"constraint", "Whether the power is fixed on each channel, or only on average",
              "short", "short long long-each", NO_NUMBERS}},
    {.info = {"power_cap", "The most power under a long-term constraint, over the mean", "10", "",
              1, 1e6}},
};

static bool is_uplink(const mccdma_settings *settings)
{
    return settings_choice(settings, "direction") == UPLINK;
}

static bool is_multiplexed(const mccdma_settings *settings)
{
    return settings_choice(settings, "multiplex") == 1;
}

static mccdma_multicarrier_config carriers_of(const mccdma_settings *settings,
                                              unsigned rates[MAX_LIST])
{
    return (mccdma_multicarrier_config){
        .subcarriers = settings_whole(settings, "subcarriers"),
        .prefix = settings_whole(settings, "prefix"),
        .access = (mccdma_access)settings_choice(settings, "access"),
        .users = settings_whole(settings, "users"),
        .rates = settings_list(settings, "rates", rates) > 0 ? rates : NULL,
        .chirp = true};
}

static bool check_users(const mccdma_settings *settings, mccdma_error *error)
{
    unsigned rates[MAX_LIST];
    const unsigned users = settings_whole(settings, "users");
    const size_t listed = settings_list(settings, "rates", rates);
    if (listed > 0 && listed != users)
        return fail(error, "rates must have one number for each user: it has %zu, but users is %u",
                    listed, users);
    if (settings_whole(settings, "user") >= users)
        return fail(error, "user must be less than users (%u), not %u", users,
                    settings_whole(settings, "user"));
    if (is_uplink(settings) && users > MAX_UPLINK_USERS)
        return fail(error, "users must be at most %d in an uplink, not %u", MAX_UPLINK_USERS,
                    users);
    const mccdma_multicarrier_config config = carriers_of(settings, rates);
    mccdma_multicarrier_layout layout;
    return multicarrier_assign(&config, &layout, error);
}

static bool check_power(const mccdma_settings *settings, mccdma_error *error)
{
    const int rule = settings_choice(settings, "power");
    const int detector = settings_choice(settings, "detector");
    if (rule == MCCDMA_POWER_EQUAL || rule == MCCDMA_POWER_EQUAL_RECEIVED)
        return true;
    const bool optimal = rule == MCCDMA_POWER_OPTIMAL;
    if (optimal ? detector != MCCDMA_DETECTOR_ZF_SIC : detector < MCCDMA_DETECTOR_MF_SIC)
        return fail(error, "detector must be %s with power=%s, not %s",
                    optimal ? "zf-sic" : "mf-sic, zf-sic or mmse-sic",
                    mccdma_settings_get(settings, "power"),
                    mccdma_settings_get(settings, "detector"));
    return settings_choice(settings, "ordering") == MCCDMA_ORDERING_NONE ||
           fail(error, "ordering must be none with power=%s, whose powers suit that order, not %s",
                mccdma_settings_get(settings, "power"), mccdma_settings_get(settings, "ordering"));
}

static bool check_multiplex(const mccdma_settings *settings, mccdma_error *error)
{
    unsigned backoffs[MAX_LIST];
    const size_t listed = settings_list(settings, "user_backoff", backoffs);
    const unsigned users = settings_whole(settings, "users");
    if (listed > 0 && listed != users)
        return fail(error,
                    "user_backoff must have one number for each user: it has %zu, but users is %u",
                    listed, users);
    if (!is_multiplexed(settings))
        return true;
    if (is_uplink(settings))
        return fail(error, "multiplex must be off in an uplink, whose users each send their own");
    return settings_choice(settings, "power") == MCCDMA_POWER_EQUAL ||
           fail(error,
                "power must be equal when a downlink's users share a burst (multiplex=on), not "
                "%s; user_backoff sets their powers",
                mccdma_settings_get(settings, "power"));
}

static bool check_mode(const mccdma_settings *settings, mccdma_error *error)
{
    if (settings_choice(settings, "receiver_mode") == LOW_RATE)
        return true;
    if (settings_choice(settings, "access") != MCCDMA_UFSL)
        return fail(error, "access must be ufsl with receiver_mode=high-rate, not %s",
                    mccdma_settings_get(settings, "access"));
    return settings_choice(settings, "power") <= MCCDMA_POWER_EQUAL_RECEIVED ||
           fail(error, "receiver_mode must be low-rate with power=%s, whose powers suit that mode",
                mccdma_settings_get(settings, "power"));
}

static bool check(const mccdma_settings *settings, mccdma_error *error)
{
    return settings_only_one(settings, "tx_antennas", error) && check_users(settings, error) &&
           check_mode(settings, error) && check_power(settings, error) &&
           check_multiplex(settings, error);
}

static size_t unit_frames(const mccdma_multicarrier_layout *layout)
{
    size_t slowest = SIZE_MAX;
    bool coded = false;
    for (unsigned k = 0; k < layout->users; k++) {
        slowest = min_size(slowest, layout->user[k].rate);
        coded |= layout->user[k].rate < layout->user[k].symbols;
    }
    return coded ? divide_up(CODEWORD_SYMBOLS, slowest) : 1;
}

/* The codes follow from `rates`, so the header need not count them. */
static scheme_sizes sizes_of(const mccdma_settings *settings)
{
    unsigned rates[MAX_LIST];
    const mccdma_multicarrier_config config = carriers_of(settings, rates);
    mccdma_multicarrier_layout layout;
    multicarrier_assign(&config, &layout, NULL);
    const size_t frames = unit_frames(&layout);
    const unsigned user = settings_whole(settings, "user");
    scheme_sizes sizes = {.unit_chips = frames * layout.chips,
                          .coloured = is_uplink(settings) ||
                                      settings_choice(settings, "access") != MCCDMA_MFSL,
                          .delay_spread = max_size(layout.prefix, LEAST_DELAY_SPREAD),
                          .mode = {(mccdma_modulation)settings_choice(settings, "modulation"), 1},
                          .any_modulation = true};
    if (is_uplink(settings)) {
        /* The taps centre on one user, and another may be a whole prefix to either side. */
        sizes.delay_spread = max_size(2 * (size_t)layout.prefix, LEAST_DELAY_SPREAD);
        sizes.uplink =
            (scheme_uplink){layout.users, user, divide_up(settings_whole(settings, "slot"), frames),
                            frames, settings_choice(settings, "training") == SHORT_TRAINING};
    } else {
        sizes.batch_units = min_size(FASTEST_FRAMES, FASTEST_CHIPS / layout.subcarriers) / frames;
    }
    const mccdma_multicarrier_user *listed = layout.user + (is_uplink(settings) ? 0 : user);
    const bool looped = settings_choice(settings, "power") != MCCDMA_POWER_EQUAL;
    for (unsigned k = 0; k < scheme_users(&sizes); k++) {
        sizes.shares[k] = (scheme_share){frames * listed[k].rate, frames * listed[k].symbols};
        sizes.max_feedback = max_size(sizes.max_feedback, looped ? listed[k].symbols : 0);
    }
    if (is_multiplexed(settings))
        sizes.downlink = (scheme_downlink){.users = layout.users, .user = user};
    for (unsigned k = 0; k < sizes.downlink.users; k++)
        sizes.downlink.shares[k] =
            (scheme_share){frames * layout.user[k].rate, frames * layout.user[k].symbols};
    return sizes;
}

static void set_mode(scheme *base, scheme_mode mode)
{
    mc_cdma *self = (mc_cdma *)base;
    mc_cdma_user *user = &self->users[base->user];
    self->powers.solved &= user->modulation == mode.modulation;
    user->modulation = mode.modulation;
    user->unit_bits = base->unit_bits;
    user->coded_bits = base->unit_symbols * mccdma_bits_per_symbol(mode.modulation);
    if (user->code)
        inner_code_set_lengths(user->code, user->unit_bits, user->coded_bits);
    for (unsigned i = 0; i < user->symbols; i++)
        self->modulations[user->column + i] = mode.modulation;
    sic_set_modulations(self->detector, self->modulations);
    self->dyadic.config.modulation = mode.modulation;
    if (self->powers.control)
        mccdma_power_control_set_modulation(self->powers.control, base->user, mode.modulation);
}

static void release(scheme *base)
{
    mc_cdma *self = (mc_cdma *)base;
    mc_cdma_downlink_release(self);
    for (unsigned k = 0; k < self->user_count; k++)
        inner_code_destroy(self->users[k].code);
    mccdma_power_control_destroy(self->powers.control);
    mccdma_sic_destroy(self->detector);
    mccdma_sic_destroy(self->high_rate.detector);
    mccdma_multicarrier_destroy(self->carriers);
}

static void list_users(mc_cdma *self, const mccdma_settings *settings)
{
    const bool uplink = is_uplink(settings);
    const mccdma_multicarrier_user *listed =
        self->layout->user + (uplink ? 0 : settings_whole(settings, "user"));
    self->user_count = scheme_users(&self->base.sizes);
    self->range = (symbol_range){listed->first, 0};
    for (unsigned k = 0; k < self->user_count; k++) {
        self->users[k] = (mc_cdma_user){
            .rate = listed[k].rate, .column = self->range.count, .symbols = listed[k].symbols};
        self->range.count += listed[k].symbols;
    }
    if (is_multiplexed(settings))
        self->range.count = self->layout->symbols;
}

static bool take_buffers(mc_cdma *self, mccdma_error *error)
{
    pool *memory = &self->base.memory;
    const size_t rows = (size_t)self->rx_antennas * self->layout->subcarriers;
    const size_t columns = self->range.count, bits = BATCH_FRAMES * columns * MOST_BITS_PER_SYMBOL;
    self->modulations = pool_take(memory, columns, sizeof *self->modulations);
    self->amplitudes = pool_take(memory, columns, sizeof *self->amplitudes);
    self->sinrs = pool_take(memory, columns, sizeof *self->sinrs);
    self->seen_gains = pool_take(memory, rows * self->layout->users, sizeof *self->seen_gains);
    self->signatures = pool_take(memory, rows * columns, sizeof *self->signatures);
    self->vectors = pool_take(memory, BATCH_FRAMES * rows, sizeof *self->vectors);
    self->symbols = pool_take(memory, BATCH_FRAMES * columns, sizeof *self->symbols);
    self->llrs = pool_take(memory, bits, sizeof *self->llrs);
    self->coded_llrs = pool_take(memory, bits, sizeof *self->coded_llrs);
    self->bits = pool_take(memory, bits, sizeof *self->bits);
    return pool_check(memory, error);
}

/* One user's Walsh rows are all alike if they start at a multiple of their count, a power of two.
 */
static bool is_dyadic(const mc_cdma *self, const mccdma_settings *settings,
                      const mccdma_sic_config *config)
{
    const unsigned codes = config->columns;
    return settings_choice(settings, "access") == MCCDMA_MFSL && self->user_count == 1 &&
           !is_multiplexed(settings) && config->detector == MCCDMA_DETECTOR_MMSE_SIC &&
           config->ordering == MCCDMA_ORDERING_NONE && codes >= DYADIC_LEAST_COLUMNS &&
           is_power_of_two(codes) &&
           self->layout->user[settings_whole(settings, "user")].row % codes == 0;
}

static bool create_decoders(mc_cdma *self, const mccdma_settings *settings, mccdma_error *error)
{
    for (mc_cdma_user *user = self->users; user < self->users + self->user_count; user++) {
        if (user->rate == user->symbols)
            continue;
        user->code =
            inner_code_create(settings, self->frames * user->rate * MOST_BITS_PER_SYMBOL, error);
        if (!user->code)
            return false;
    }
    const mccdma_sic_config config = {
        .rows = self->rx_antennas * self->layout->subcarriers,
        .columns = self->range.count,
        .detector = (mccdma_sic_method)settings_choice(settings, "detector"),
        .ordering = (mccdma_ordering)settings_choice(settings, "ordering"),
        .soft_feedback = settings_choice(settings, "decisions") == SOFT_DECISIONS};
    if (settings_choice(settings, "receiver_mode") == HIGH_RATE &&
        !mc_cdma_high_rate_init(self, config, error))
        return false;
    self->detector = mccdma_sic_create(&config, error);
    if (self->user_count > 1 && self->frames > 1 && config.detector >= MCCDMA_DETECTOR_MF_SIC)
        mc_cdma_redetection_init(self);
    if (is_dyadic(self, settings, &config))
        dyadic_init(&self->dyadic, &config, &self->base.memory);
    return self->detector && pool_check(&self->base.memory, error);
}

static bool create_parts(mc_cdma *self, const mccdma_settings *settings, mccdma_error *error)
{
    unsigned rates[MAX_LIST];
    const mccdma_multicarrier_config config = carriers_of(settings, rates);
    self->carriers = mccdma_multicarrier_create(&config, error);
    if (!self->carriers)
        return false;
    self->layout = mccdma_multicarrier_get_layout(self->carriers);
    if (is_uplink(settings) && settings_choice(settings, "scrambling") == SCRAMBLE_UPLINK)
        multicarrier_scramble(self->carriers);
    list_users(self, settings);
    self->frames = unit_frames(self->layout);
    self->rx_antennas = settings_whole(settings, "rx_antennas");
    return take_buffers(self, error) && create_decoders(self, settings, error) &&
           mc_cdma_powers_init(self, settings, error) &&
           (!is_multiplexed(settings) || mc_cdma_downlink_init(self, settings, error));
}

static scheme *create(const mccdma_settings *settings, mccdma_error *error)
{
    mc_cdma *self = scheme_allocate(settings, sizeof *self, error);
    if (!self)
        return NULL;
    if (!create_parts(self, settings, error)) {
        scheme_destroy(&self->base);
        return NULL;
    }
    return &self->base;
}

static void modulate(scheme *base, const uint8_t *bits, uint64_t first, size_t units,
                     mccdma_complex *const *chips)
{
    (void)first;
    mc_cdma *self = (mc_cdma *)base;
    const mc_cdma_user *user = &self->users[self->base.user];
    const symbol_range own = {self->range.first + user->column, user->symbols};
    const size_t batch = BATCH_FRAMES / self->frames;
    for (size_t done = 0; done < units; done += batch) {
        const size_t count = min_size(batch, units - done);
        const uint8_t *message = bits + done * user->unit_bits;
        for (size_t unit = 0; user->code && unit < count; unit++)
            inner_code_encode(user->code, message + unit * user->unit_bits,
                              self->bits + unit * user->coded_bits);
        mccdma_map(user->modulation, user->code ? self->bits : message, count * base->unit_symbols,
                   self->symbols);
        multicarrier_modulate_range(self->carriers, own, self->amplitudes + user->column,
                                    self->symbols, count * self->frames,
                                    chips[0] + done * base->unit_chips);
    }
}

static const scheme_feedback feedback_hooks = {mc_cdma_make_feedback, mc_cdma_precode,
                                               mc_cdma_precode_exactly, mc_cdma_forget};

const scheme_type mc_cdma_scheme = {
    .name = "mc-cdma",
    .settings = keys,
    .setting_count = COUNT_OF(keys),
    .check = check,
    .sizes = sizes_of,
    .create = create,
    .release = release,
    .set_mode = set_mode,
    .modulate = modulate,
    .prepare = mc_cdma_prepare,
    .detect = mc_cdma_detect,
    .extra_cost = {0.7, 0.7},
    .fold = mc_cdma_fold,
    .feedback = &feedback_hooks,
    .multiplex = &mc_cdma_multiplex,
    .paper = &mc_cdma_paper,
};
