/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/rate/ladder.h"

#include "dsp/modulation.h"
#include "link/rate/need.h"
#include "settings/settings.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* Modes with a longer preamble, for under about -15 dB, are left out unless the settings ask
     * for one: every receiver would pay for the search, and every silence for their length. */
    LONGEST_STRETCH = 32,
    /* A data burst's length in preambles. A longer one gains little, and is slow to repeat. */
    FEWEST_PREAMBLES = 10,
    MOST_PREAMBLES = 32,
    MOST_CHIPS = 1 << 17,
    FEWEST_BYTES = 64, /* leaves room for data after the link's own fields */
    LONG_CONTROL = 48, /* bytes: a control packet with the longest bitmap */
    CODE_RATES = MCCDMA_RATE_5_6 + 1,
};

/* The least gain in speed that earns a mode its place. */
static const double LEAST_STEP = 1.04;

unsigned rate_longest_preamble(const mccdma_settings *settings)
{
    pool memory = {0};
    frame_format format;
    frame_format_init(&format, settings, &memory);
    const unsigned own = frame_header(&format, settings).stretch;
    pool_release(&memory);
    return format.sizes.uplink.users > 0 ? 0 : max_size(LONGEST_STRETCH, own);
}

size_t rate_burst_chips(const rate_ladder *ladder, const rate_mode *mode, size_t bytes)
{
    header fields = mode->fields;
    fields.length = bytes;
    const frame_layout layout = frame_lay_out(&ladder->format, &fields);
    return (size_t)(layout.end - layout.first) + 2 * (size_t)ladder->format.pulse_chips;
}

/* The most that fit in a burst of the right length, so that its last unit is full. */
static size_t suitable_bytes(const rate_ladder *self, const rate_mode *mode)
{
    const size_t preamble = (size_t)mode->fields.stretch * SLOT_CHIPS;
    const size_t wanted = max_size(min_size(self->burst_chips, MOST_PREAMBLES * preamble),
                                   FEWEST_PREAMBLES * preamble);
    const size_t chips = max_size(wanted, rate_burst_chips(self, mode, FEWEST_BYTES));
    const size_t most = frame_capacity(&self->format, &mode->fields);
    size_t bytes = 0;
    for (size_t step = MCCDMA_MAX_PAYLOAD; step > 0; step /= 2)
        if (bytes + step <= most && rate_burst_chips(self, mode, bytes + step) <= chips)
            bytes += step;
    return bytes;
}

/* `symbol_db` is the symbol_need_db of the fields. */
static rate_mode mode_of(const rate_ladder *self, header fields, double symbol_db)
{
    rate_mode mode = {.fields = fields};
    mode.bytes = suitable_bytes(self, &mode);
    const double symbols = (double)frame_lay_out(&self->format, &fields).unit.bits /
                           mccdma_bits_per_symbol(fields.mode.modulation);
    mode.need_db = (float)(symbol_db + 10 * log10(symbols / (double)self->format.unit_chips));
    return mode;
}

static double speed(const rate_ladder *self, const rate_mode *mode)
{
    return (double)mode->bytes / (double)rate_burst_chips(self, mode, mode->bytes);
}

/* Sets a key to its choice number `index`, if it has so many. */
static bool choose(mccdma_settings *settings, const char *key, unsigned index)
{
    const mccdma_setting_info *info;
    for (size_t i = 0; strcmp((info = mccdma_settings_info(settings, i))->key, key) != 0;)
        i++;
    const char *word = info->choices;
    for (; word && index > 0; index--)
        word = strchr(word + 1, ' ');
    char text[16];
    return word && sscanf(word, "%15s", text) == 1 &&
           mccdma_settings_set(settings, key, text, NULL);
}

static bool ask_for_coding(mccdma_settings *settings, const scheme_sizes *sizes,
                           const header *fields)
{
    return choose(settings, "fec", fields->fec) &&
           choose(settings, "code_rate", fields->code_rate) &&
           (sizes->any_modulation ? choose(settings, "modulation", fields->mode.modulation)
                                  : fields->mode.modulation == sizes->mode.modulation);
}

static bool ask_for_codes(mccdma_settings *settings, const scheme_sizes *sizes, unsigned codes)
{
    char text[16];
    (void)snprintf(text, sizeof text, "%u", codes);
    return (sizes->max_codes == 0 || mccdma_settings_set(settings, "codes", text, NULL)) &&
           mccdma_settings_check(settings, NULL);
}

bool rate_ask_for(mccdma_settings *settings, const header *fields)
{
    const scheme_sizes sizes = scheme_sizes_of(settings);
    return ask_for_coding(settings, &sizes, fields) &&
           ask_for_codes(settings, &sizes, fields->mode.codes);
}

/* Adds a modulation and code, at each rate and each number of codes that is worth trying. Settings
 * are slow to check, and no scheme limits the rate, so one rate stands for all. */
static void add_modes(const rate_ladder *self, mccdma_settings *trial, header asked,
                      mode_list *list)
{
    const scheme_sizes *sizes = &self->format.sizes;
    asked.code_rate = MCCDMA_RATE_1_2;
    if (!ask_for_coding(trial, sizes, &asked))
        return;
    const unsigned longest = max_size(LONGEST_STRETCH, self->own.fields.stretch);
    const unsigned preamble = settings_whole(trial, "preamble");
    const unsigned rates = asked.fec == MCCDMA_FEC_NONE ? 1 : CODE_RATES;
    double symbol_db[CODE_RATES];
    for (unsigned r = 0; r < rates; r++) {
        asked.code_rate = (mccdma_code_rate)r;
        const bool exists = mccdma_fec_coded_bits(asked.fec, asked.code_rate, 8) > 0;
        symbol_db[r] = exists ? symbol_need_db(&asked) : NAN;
    }
    for (unsigned codes = max_size(sizes->max_codes, 1); codes > 0; codes = codes * 15 / 16) {
        if (!ask_for_codes(trial, sizes, codes))
            continue;
        header fields = frame_header(&self->format, trial);
        for (unsigned r = 0; r < rates; r++) {
            fields.code_rate = (mccdma_code_rate)r;
            fields.stretch = frame_stretch(&self->format, &fields, preamble);
            if (!isnan(symbol_db[r]) && fields.stretch <= longest &&
                frame_capacity(&self->format, &fields) >= FEWEST_BYTES)
                list->modes[list->count++] = mode_of(self, fields, symbol_db[r]);
        }
    }
}

static int by_need(const void *a, const void *b)
{
    const rate_mode *first = a, *second = b;
    if (first->need_db != second->need_db)
        return first->need_db < second->need_db ? -1 : 1;
    return (int)second->fields.mode.modulation - (int)first->fields.mode.modulation;
}

/* Lists the modes with one code that no sturdier mode matches in speed, or else `own` alone. */
static void list_modes(rate_ladder *self, mccdma_settings *trial, mccdma_fec_code fec,
                       mode_list *list)
{
    const rate_mode *own = &self->own;
    enum { CODE_COUNTS = 96 }; /* more than add_modes takes from 1024 to 1 */
    list->modes =
        pool_take(&self->memory, (size_t)MODULATIONS * CODE_RATES * CODE_COUNTS, sizeof *own);
    if (!list->modes)
        return;
    for (unsigned m = 0; m < MODULATIONS; m++)
        add_modes(self, trial, (header){.mode = {(mccdma_modulation)m}, .fec = fec}, list);
    if (list->count == 0)
        list->modes[list->count++] = *own;
    qsort(list->modes, list->count, sizeof *own, by_need);
    size_t kept = 1;
    for (size_t i = 1; i < list->count; i++)
        if (speed(self, &list->modes[i]) > LEAST_STEP * speed(self, &list->modes[kept - 1]))
            list->modes[kept++] = list->modes[i];
    list->count = kept;
}

/* A control burst is mostly preamble, so sturdiness is cheap until the burst doubles. */
static void drop_fast_control(rate_ladder *self)
{
    mode_list *list = &self->control;
    const size_t shortest = rate_burst_chips(self, &list->modes[list->count - 1], LONG_CONTROL);
    while (list->count > 1 &&
           rate_burst_chips(self, &list->modes[list->count - 2], LONG_CONTROL) <= 2 * shortest)
        list->count--;
}

static bool fill(rate_ladder *self, mccdma_settings *trial, bool fixed, mccdma_error *error)
{
    frame_format_init(&self->format, trial, &self->memory);
    if (self->format.sizes.carries_chips)
        return fail(error, "a link needs a profile that carries packets, not chips of your own");
    if (frame_is_multiplexed(&self->format))
        return fail(error, "multiplex must be off in a link, which sends to one peer at a time");
    const header fields = frame_header(&self->format, trial);
    self->own = mode_of(self, fields, symbol_need_db(&fields));
    list_modes(self, trial, MCCDMA_FEC_TURBO, &self->control);
    if (fixed)
        self->data = (mode_list){.modes = &self->own, .count = 1};
    else if (fields.fec == MCCDMA_FEC_TURBO)
        self->data = self->control;
    else
        list_modes(self, trial, fields.fec, &self->data);
    if (!pool_check(&self->memory, error))
        return false;
    drop_fast_control(self);
    return true;
}

rate_ladder *rate_ladder_create(const mccdma_settings *settings, size_t burst_chips, bool fixed,
                                mccdma_error *error)
{
    mccdma_settings *trial = mccdma_settings_copy(settings, error);
    rate_ladder *self = trial ? pool_object(sizeof *self, error) : NULL;
    if (self) {
        self->burst_chips = min_size(burst_chips, MOST_CHIPS);
        if (!fill(self, trial, fixed, error)) {
            rate_ladder_destroy(self);
            self = NULL;
        }
    }
    mccdma_settings_destroy(trial);
    return self;
}

void rate_ladder_destroy(rate_ladder *ladder)
{
    if (ladder)
        pool_release(&ladder->memory);
}

const rate_mode *rate_ladder_mode(const rate_ladder *ladder, size_t index)
{
    return index < ladder->data.count ? &ladder->data.modes[index] : NULL;
}
