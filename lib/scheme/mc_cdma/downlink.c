/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A multiplexed downlink. Every user's symbols are columns of the detector, and those of `user`
 * come first. So SIC takes them last, when all the others have been cancelled; and the others go
 * from the strongest down. */
#include "scheme/mc_cdma/state.h"

#include "detect/sic/sic.h"
#include "dsp/modulation.h"
#include <string.h>

bool mc_cdma_downlink_init(mc_cdma *self, const mccdma_settings *settings, mccdma_error *error)
{
    mc_cdma_downlink *link = &self->downlink;
    pool *memory = &self->base.memory;
    const size_t columns = self->range.count;
    const size_t rows = (size_t)self->rx_antennas * self->layout->subcarriers;
    link->places = pool_take(memory, columns, sizeof *link->places);
    link->columns = pool_take(memory, columns, sizeof *link->columns);
    link->amplitudes = pool_take(memory, columns, sizeof *link->amplitudes);
    link->signatures = pool_take(memory, rows * columns, sizeof *link->signatures);
    link->symbols = pool_take(memory, BATCH_FRAMES * columns, sizeof *link->symbols);
    link->own = self->users[0];
    link->code = inner_code_create(settings, self->frames * columns * MOST_BITS_PER_SYMBOL, error);
    if (!link->code || !pool_check(memory, error))
        return false;
    for (unsigned i = 0; i < columns; i++)
        link->places[i] = (self->range.first + i) % columns;
    return true;
}

void mc_cdma_downlink_release(mc_cdma *self)
{
    if (self->downlink.own.code)
        self->users[0] = self->downlink.own;
    inner_code_destroy(self->downlink.code);
}

void mc_cdma_downlink_columns(mc_cdma *self)
{
    const mc_cdma_downlink *link = &self->downlink;
    const size_t columns = self->range.count;
    multicarrier_columns(self->carriers, (symbol_range){0, columns}, &self->seen, 1,
                         link->signatures);
    for (size_t row = 0; row < (size_t)self->rx_antennas * self->layout->subcarriers; row++)
        for (size_t i = 0; i < columns; i++)
            self->signatures[row * columns + i] = link->signatures[row * columns + link->places[i]];
}

void mc_cdma_downlink_deliver(mc_cdma *self, size_t done, size_t units, float *const *others)
{
    const mc_cdma_downlink *link = &self->downlink;
    const size_t bits = mccdma_bits_per_symbol(self->users[0].modulation);
    for (unsigned k = 0; k < self->layout->users; k++) {
        if (!others[k])
            continue;
        const mccdma_multicarrier_user *user = &self->layout->user[k];
        const size_t plain = self->frames * bits * user->rate;
        const size_t coded = self->frames * bits * user->symbols;
        float *llrs = others[k] + done * plain, *next = plain < coded ? self->coded_llrs : llrs;
        for (size_t frame = 0; frame < units * self->frames; frame++)
            for (size_t place = user->first; place < user->first + user->symbols; place++)
                for (size_t b = 0; b < bits; b++)
                    *next++ =
                        self->llrs[(frame * self->range.count + link->columns[place]) * bits + b];
        if (plain == coded)
            continue;
        inner_code_set_lengths(link->code, plain, coded);
        for (size_t unit = 0; unit < units; unit++)
            inner_code_decode(link->code, self->coded_llrs + unit * coded, llrs + unit * plain);
    }
}

/* One user without an inner code, who has every column. */
static void load_directory(scheme *base)
{
    mc_cdma *self = (mc_cdma *)base;
    const unsigned columns = self->range.count;
    const size_t bits = self->frames * columns * mccdma_bits_per_symbol(MCCDMA_QPSK);
    self->users[0] = (mc_cdma_user){columns, 0, columns, MCCDMA_QPSK, bits, bits, NULL};
    self->range.first = 0;
    base->unit_bits = bits;
    base->unit_symbols = self->frames * columns;
    for (unsigned i = 0; i < columns; i++) {
        self->downlink.places[i] = i;
        self->amplitudes[i] = sqrtf((float)self->layout->subcarriers / (float)columns);
        self->modulations[i] = MCCDMA_QPSK;
    }
    sic_set_modulations(self->detector, self->modulations);
}

static void load_users(scheme *base, mccdma_modulation modulation, const float *powers)
{
    mc_cdma *self = (mc_cdma *)base;
    mc_cdma_downlink *link = &self->downlink;
    const mccdma_multicarrier_layout *layout = self->layout;
    const mccdma_multicarrier_user *own = &layout->user[base->sizes.downlink.user];
    unsigned others = own->symbols;
    for (unsigned k = 0; k < layout->users; k++) {
        const mccdma_multicarrier_user *user = &layout->user[k];
        const float size = sqrtf(powers[k] * (float)layout->subcarriers / (float)user->symbols);
        for (unsigned i = 0; i < user->symbols; i++) {
            unsigned at = user == own ? i : others++;
            for (; at > own->symbols && link->amplitudes[link->places[at - 1]] > size; at--)
                link->places[at] = link->places[at - 1];
            link->places[at] = user->first + i;
            link->amplitudes[user->first + i] = size;
        }
    }
    for (unsigned i = 0; i < self->range.count; i++) {
        self->amplitudes[i] = link->amplitudes[link->places[i]];
        self->modulations[i] = modulation;
        link->columns[link->places[i]] = i;
    }
    self->users[0] = link->own;
    self->range.first = own->first;
    scheme_set_mode(base, (scheme_mode){modulation, 1});
}

/* Puts a user's symbols for some units in their places of each frame. */
static void map_user(mc_cdma *self, const mccdma_multicarrier_user *user, const uint8_t *bits,
                     size_t units)
{
    const mccdma_modulation modulation = self->users[0].modulation;
    const size_t each = self->frames * mccdma_bits_per_symbol(modulation);
    if (user->rate < user->symbols) {
        inner_code_set_lengths(self->downlink.code, each * user->rate, each * user->symbols);
        for (size_t unit = 0; unit < units; unit++)
            inner_code_encode(self->downlink.code, bits + unit * each * user->rate,
                              self->bits + unit * each * user->symbols);
        bits = self->bits;
    }
    mccdma_map(modulation, bits, units * self->frames * user->symbols, self->symbols);
    for (size_t frame = 0; frame < units * self->frames; frame++)
        memcpy(self->downlink.symbols + frame * self->range.count + user->first,
               self->symbols + frame * user->symbols, user->symbols * sizeof *self->symbols);
}

static void modulate_users(scheme *base, const uint8_t *const *bits, size_t units,
                           mccdma_complex *const *chips)
{
    mc_cdma *self = (mc_cdma *)base;
    const size_t batch = BATCH_FRAMES / self->frames;
    const size_t each = self->frames * mccdma_bits_per_symbol(self->users[0].modulation);
    for (size_t done = 0; done < units; done += batch) {
        const size_t count = min_size(batch, units - done);
        for (unsigned k = 0; k < self->layout->users; k++) {
            const mccdma_multicarrier_user *user = &self->layout->user[k];
            if (bits[k])
                map_user(self, user, bits[k] + done * each * user->rate, count);
        }
        multicarrier_modulate_range(self->carriers, (symbol_range){0, self->range.count},
                                    self->downlink.amplitudes, self->downlink.symbols,
                                    count * self->frames, chips[0] + done * base->unit_chips);
    }
}

const scheme_multiplex mc_cdma_multiplex = {load_directory, load_users, modulate_users};
