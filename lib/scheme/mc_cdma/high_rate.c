/* SPDX-License-Identifier: GPL-3.0-or-later */
/* UFSL's high-rate-mode receiver. It detects each slot alone, as if every repeat of a slow user's
 * symbol were a symbol of its own, and then adds up the repeats. */
#include "scheme/mc_cdma/state.h"

#include "detect/sic/sic.h"
#include "dsp/modulation.h"
#include <string.h>

/* The slots that a column's symbol fills. */
static symbol_range slots_of(const mc_cdma *self, unsigned column)
{
    const unsigned place = self->downlink.places
                               ? self->downlink.places[column]
                               : (self->range.first + column) % self->layout->symbols;
    const mccdma_multicarrier_user *user = self->layout->user;
    while (place >= user->first + user->symbols)
        user++;
    const unsigned repeats = self->layout->slots / user->symbols;
    return (symbol_range){(place - user->first) * repeats, repeats};
}

bool mc_cdma_high_rate_init(mc_cdma *self, mccdma_sic_config config, mccdma_error *error)
{
    mc_cdma_high_rate *high = &self->high_rate;
    pool *memory = &self->base.memory;
    for (unsigned column = 0; column < self->range.count; column++)
        high->repeats += slots_of(self, column).count;
    config.columns = high->repeats;
    high->signatures =
        pool_take(memory, (size_t)config.rows * high->repeats, sizeof *high->signatures);
    high->sinrs = pool_take(memory, high->repeats, sizeof *high->sinrs);
    const size_t symbols = (size_t)BATCH_FRAMES * high->repeats;
    high->symbols = pool_take(memory, symbols, sizeof *high->symbols);
    high->llrs = pool_take(memory, symbols * MOST_BITS_PER_SYMBOL, sizeof *high->llrs);
    high->detector = mccdma_sic_create(&config, error);
    return high->detector && pool_check(memory, error);
}

void mc_cdma_high_rate_prepare(mc_cdma *self)
{
    mc_cdma_high_rate *high = &self->high_rate;
    const size_t size = self->layout->subcarriers, width = size / self->layout->slots;
    mccdma_modulation modulations[MCCDMA_MAX_SUBCARRIERS];
    for (unsigned column = 0, repeat = 0; column < self->range.count; column++) {
        const symbol_range slots = slots_of(self, column);
        for (size_t slot = slots.first; slot < slots.first + slots.count; slot++, repeat++) {
            modulations[repeat] = self->modulations[column];
            for (size_t row = 0; row < self->rx_antennas * size; row++)
                high->signatures[row * high->repeats + repeat] =
                    row % size / width == slot
                        ? self->amplitudes[column] *
                              self->signatures[row * self->range.count + column]
                        : 0;
        }
    }
    sic_set_modulations(high->detector, modulations);
    mccdma_sic_set_channel(high->detector, high->signatures, NULL, self->seen.noise, NULL);
    mccdma_sic_sinr(high->detector, high->sinrs);
    for (unsigned column = 0, repeat = 0; column < self->range.count; column++) {
        self->sinrs[column] = 0;
        for (unsigned n = slots_of(self, column).count; n > 0; n--)
            self->sinrs[column] += high->sinrs[repeat++];
    }
}

void mc_cdma_high_rate_detect(mc_cdma *self, const mccdma_complex *vectors, size_t frames,
                              mccdma_complex *symbols, float *llrs)
{
    const mc_cdma_high_rate *high = &self->high_rate;
    mccdma_sic_detect(high->detector, vectors, frames, high->symbols, high->llrs, NULL);
    memset(llrs, 0, frames * sic_bits_per_vector(self->detector) * sizeof *llrs);
    const float *parts = high->llrs;
    for (size_t frame = 0; frame < frames; frame++) {
        for (unsigned column = 0, repeat = 0; column < self->range.count; column++) {
            const size_t bits = mccdma_bits_per_symbol(self->modulations[column]);
            mccdma_complex sum = 0;
            for (unsigned n = slots_of(self, column).count; n > 0; n--, repeat++) {
                sum += high->sinrs[repeat] * high->symbols[frame * high->repeats + repeat];
                for (size_t bit = 0; bit < bits; bit++)
                    llrs[bit] += *parts++;
            }
            llrs += bits;
            if (symbols)
                *symbols++ = self->sinrs[column] > 0 ? sum / self->sinrs[column] : 0;
        }
    }
}
