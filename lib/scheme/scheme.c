/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/scheme.h"

#include "dsp/modulation.h"

scheme_sizes scheme_sizes_of(const mccdma_settings *settings)
{
    return settings_scheme(settings)->sizes(settings);
}

bool mccdma_settings_uses_feedback(const mccdma_settings *settings, bool *uses, mccdma_error *error)
{
    if (!mccdma_settings_check(settings, error))
        return false;
    *uses = scheme_sizes_of(settings).max_feedback > 0;
    return true;
}

bool scheme_unit_of(const scheme_sizes *sizes, unsigned user, scheme_mode mode, scheme_unit *unit)
{
    const size_t bits = mccdma_bits_per_symbol(mode.modulation);
    const bool codes_fit = sizes->max_codes > 0 ? mode.codes >= 1 && mode.codes <= sizes->max_codes
                                                : mode.codes == sizes->mode.codes;
    if (user >= scheme_users(sizes) || bits == 0 || !codes_fit ||
        !(sizes->any_modulation || mode.modulation == sizes->mode.modulation))
        return false;
    const size_t shares = sizes->max_codes > 0 ? mode.codes : 1;
    *unit = (scheme_unit){shares * sizes->shares[user].data_symbols * bits,
                          shares * sizes->shares[user].symbols};
    return true;
}

scheme_unit scheme_largest_unit(const scheme_sizes *sizes)
{
    const size_t shares = max_size(1, sizes->max_codes);
    const size_t bits = sizes->any_modulation ? MOST_BITS_PER_SYMBOL
                                              : mccdma_bits_per_symbol(sizes->mode.modulation);
    scheme_unit most = {0};
    for (unsigned k = 0; k < scheme_users(sizes); k++) {
        most.bits = max_size(most.bits, shares * sizes->shares[k].data_symbols * bits);
        most.symbols = max_size(most.symbols, shares * sizes->shares[k].symbols);
    }
    size_t all = 0; /* A downlink's directory has every user's symbols. */
    for (unsigned k = 0; k < sizes->downlink.users; k++)
        all += sizes->downlink.shares[k].symbols;
    most = (scheme_unit){max_size(most.bits, all * bits), max_size(most.symbols, all)};
    return most;
}

void scheme_choose_user(scheme *self, unsigned user)
{
    scheme_unit unit = {0};
    self->user = self->sizes.uplink.users > 0 ? user : 0;
    scheme_unit_of(&self->sizes, self->user, self->modes[self->user], &unit);
    self->unit_bits = unit.bits;
    self->unit_symbols = unit.symbols;
}

bool scheme_set_mode(scheme *self, scheme_mode mode)
{
    if (!scheme_unit_of(&self->sizes, self->user, mode, &(scheme_unit){0}))
        return false;
    self->modes[self->user] = mode;
    scheme_choose_user(self, self->user);
    if (self->type->set_mode)
        self->type->set_mode(self, mode);
    return true;
}

void *scheme_allocate(const mccdma_settings *settings, size_t size, mccdma_error *error)
{
    scheme *self = pool_object(size, error);
    if (!self)
        return NULL;
    self->type = settings_scheme(settings);
    self->sizes = scheme_sizes_of(settings);
    self->unit_chips = self->sizes.unit_chips;
    self->delay_spread = self->sizes.delay_spread;
    for (unsigned k = 0; k < scheme_users(&self->sizes); k++)
        self->modes[k] = self->sizes.mode;
    scheme_choose_user(self, self->sizes.uplink.user);
    return self;
}

scheme *scheme_create(const mccdma_settings *settings, mccdma_error *error)
{
    if (!mccdma_settings_check(settings, error))
        return NULL;
    scheme *self = settings_scheme(settings)->create(settings, error);
    if (!self)
        return NULL;
    for (unsigned k = 0; k < scheme_users(&self->sizes); k++) {
        scheme_choose_user(self, k);
        scheme_set_mode(self, self->sizes.mode);
    }
    scheme_choose_user(self, self->sizes.uplink.user);
    return self;
}

void scheme_destroy(scheme *self)
{
    if (!self)
        return;
    if (self->type->release)
        self->type->release(self);
    pool_release(&self->memory);
}

void scheme_demodulate(scheme *self, const mccdma_complex *const *chips, uint64_t first,
                       size_t units, float *llrs, mccdma_complex *symbols)
{
    scheme_output outputs[MAX_UPLINK_USERS] = {0};
    outputs[self->user].llrs = llrs;
    outputs[self->user].symbols = symbols;
    self->type->detect(self, &(scheme_job){chips, first, units, .outputs = outputs});
}

/* For a scheme with a code of its own, whose symbols do not follow from the bits alone. */
static void nearest_points(mccdma_modulation modulation, const mccdma_complex *symbols,
                           size_t count, mccdma_complex *points)
{
    for (size_t n = 0; n < count; n++) {
        float llrs[MOST_BITS_PER_SYMBOL] = {0};
        uint8_t bits[MOST_BITS_PER_SYMBOL];
        mccdma_demap(modulation, symbols + n, 1, 1, llrs);
        for (size_t i = 0; i < MOST_BITS_PER_SYMBOL; i++)
            bits[i] = llrs[i] < 0;
        mccdma_map(modulation, bits, 1, points + n);
    }
}

void scheme_reference(scheme *self, const uint8_t *bits, const mccdma_complex *symbols,
                      size_t count, mccdma_complex *sent)
{
    const mccdma_modulation modulation = self->modes[self->user].modulation;
    if (self->type->reference)
        self->type->reference(self, bits, divide_up(count, self->unit_symbols), sent);
    else if (self->unit_bits < self->unit_symbols * mccdma_bits_per_symbol(modulation))
        nearest_points(modulation, symbols, count, sent);
    else
        mccdma_map(modulation, bits, count, sent);
}
