/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/retry/other_users.h"

#include "dsp/modulation.h"
#include <string.h>

/* Outweighs any LLR of a burst that needs a retry. */
static const float CERTAIN = 1e6F;

size_t other_users_max_bits(const frame_format *format)
{
    return codec_max_bits(format) * (format->sizes.downlink.users > 1 ? 2 : 1);
}

void other_users_init(other_users *self, const frame_format *format, scheme *air, codec *coder,
                      pool *memory)
{
    *self = (other_users){.format = format, .air = air, .codec = coder};
    if (!frame_is_multiplexed(format))
        return;
    size_t symbols = 0;
    for (unsigned k = 0; k < format->sizes.downlink.users; k++)
        symbols += format->sizes.downlink.shares[k].data_symbols;
    self->priors = pool_take(memory, other_users_max_bits(format), sizeof *self->priors);
    self->listing_bits = pool_take(memory, codec_max_bits(format), 1);
    self->bits = pool_take(memory, burst_batch_units(format) * symbols, MOST_BITS_PER_SYMBOL);
}

bool other_users_begin(other_users *self, const burst *found, const directory *list)
{
    const frame_format *format = self->format;
    const scheme_downlink *link = &format->sizes.downlink;
    const header *shared = &found->leader->fields;
    size_t total = 0;
    for (unsigned i = 0; i < link->users; i++) {
        const unsigned k = (link->user + i) % link->users;
        codeword_span *span = &self->layout.spans[k];
        const bool present = list->users[k].length > 0;
        *span = present ? directory_packet(format, shared, list, k) : (codeword_span){0};
        if (present && span->first + span->units < found->to.unit)
            return false;
        self->settled[k] = !present || k == link->user;
        self->layout.offsets[k] = total;
        total += codeword_bits(span);
    }
    if (found->from.unit > 0 || total > other_users_max_bits(format))
        return false;
    uint8_t bytes[MAX_DOWNLINK_USERS * DIRECTORY_ENTRY_BYTES];
    directory_pack(list, bytes);
    directory_powers(format, list, self->powers);
    self->listing = directory_span(format, shared);
    const size_t listed = codeword_bits(&self->listing);
    memcpy(self->listing_bits, codec_encode(self->codec, &self->listing.fields, bytes, listed),
           listed);
    return true;
}

const float *other_users_priors(other_users *self, const float *llrs, const float *own)
{
    const scheme_downlink *link = &self->format->sizes.downlink;
    memcpy(self->priors, own, codeword_bits(&self->layout.spans[link->user]) * sizeof *own);
    for (unsigned k = 0; k < link->users; k++) {
        if (self->settled[k])
            continue;
        const header *fields = &self->layout.spans[k].fields;
        const size_t count = codeword_bits(&self->layout.spans[k]);
        float *priors = self->priors + self->layout.offsets[k];
        self->settled[k] = codec_decode(self->codec, fields, llrs + self->layout.offsets[k], count);
        if (self->settled[k]) {
            const uint8_t *bits = codec_reencode(self->codec, fields, count);
            for (size_t n = 0; n < count; n++)
                priors[n] = bits[n] ? -CERTAIN : CERTAIN;
        } else {
            memcpy(priors, codec_extrinsic(self->codec, fields, count), count * sizeof *priors);
        }
    }
    return self->priors;
}

double other_users_pending(const other_users *self)
{
    double bits = 0;
    for (unsigned k = 0; k < self->format->sizes.downlink.users; k++)
        bits += self->settled[k] ? 0 : 8.0 * (self->layout.spans[k].fields.length + CRC_BYTES);
    return bits;
}

void other_users_modulate(other_users *self, const float *llrs, const float *priors,
                          float threshold, size_t first, size_t units, mccdma_complex *chips)
{
    const scheme_type *type = self->air->type;
    const codeword_span *listing = &self->listing;
    if (first < listing->units) {
        const size_t listed = min_size(units, listing->units - first);
        type->multiplex->load_directory(self->air);
        type->modulate(self->air, self->listing_bits + first * listing->unit.bits, first, listed,
                       &chips);
        type->multiplex->load_users(self->air, listing->fields.mode.modulation, self->powers);
        chips += listed * self->format->unit_chips;
        first = listing->units;
        units -= listed;
    }
    const uint8_t *bits[MAX_DOWNLINK_USERS] = {0};
    uint8_t *next = self->bits;
    for (unsigned k = 0; k < self->format->sizes.downlink.users; k++) {
        const size_t each = self->layout.spans[k].unit.bits;
        const size_t from = self->layout.offsets[k] + (first - listing->units) * each;
        bits[k] = each > 0 ? next : NULL;
        for (size_t n = from; n < from + units * each; n++)
            *next++ = llrs[n] + (priors ? priors[n] : 0) < threshold;
    }
    type->multiplex->modulate_users(self->air, bits, units, &chips);
}
