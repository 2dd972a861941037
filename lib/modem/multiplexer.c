/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/multiplexer.h"

#include <string.h>

void multiplexer_init(multiplexer *self, const frame_format *format, scheme *air, codec *coder,
                      pool *memory)
{
    *self = (multiplexer){.format = format, .air = air, .codec = coder};
    for (unsigned k = 0; k < format->sizes.downlink.users; k++)
        self->bits[k] = pool_take(memory, codec_max_bits(format), 1);
}

directory multiplexer_list(const multiplexer *self, const size_t *lengths)
{
    directory list = {0};
    for (unsigned k = 0; k < self->format->sizes.downlink.users; k++)
        list.users[k] = (directory_entry){lengths[k], self->sequences[k], self->backoffs[k]};
    return list;
}

void multiplexer_begin(multiplexer *self, const header *shared, const directory *list,
                       const uint8_t *const *payloads)
{
    for (unsigned k = 0; k < self->format->sizes.downlink.users; k++) {
        codeword_span *span = &self->spans[k];
        span->units = 0;
        if (list->users[k].length == 0)
            continue;
        *span = directory_packet(self->format, shared, list, k);
        memcpy(self->bits[k],
               codec_encode(self->codec, &span->fields, payloads[k], codeword_bits(span)),
               codeword_bits(span));
        self->sequences[k] = (uint16_t)(self->sequences[k] + 1);
    }
    uint8_t bytes[MAX_DOWNLINK_USERS * DIRECTORY_ENTRY_BYTES];
    directory_pack(list, bytes);
    directory_powers(self->format, list, self->powers);
    self->modulation = shared->mode.modulation;
    self->listing = directory_span(self->format, shared);
    self->listing_bits =
        codec_encode(self->codec, &self->listing.fields, bytes, codeword_bits(&self->listing));
    self->air->type->multiplex->load_directory(self->air);
}

size_t multiplexer_modulate(multiplexer *self, size_t first, size_t units,
                            mccdma_complex *const *chips)
{
    const scheme_type *type = self->air->type;
    const size_t listed = self->listing.units;
    if (first < listed) {
        units = min_size(units, listed - first);
        type->modulate(self->air, self->listing_bits + first * self->listing.unit.bits, first,
                       units, chips);
        return units;
    }
    if (first == listed)
        type->multiplex->load_users(self->air, self->modulation, self->powers);
    const uint8_t *bits[MAX_DOWNLINK_USERS] = {0};
    for (unsigned k = 0; k < self->format->sizes.downlink.users; k++) {
        const codeword_span *span = &self->spans[k];
        if (span->units == 0)
            continue;
        const size_t unit = (first - listed) % span->units;
        units = min_size(units, span->units - unit);
        bits[k] = self->bits[k] + unit * span->unit.bits;
    }
    type->multiplex->modulate_users(self->air, bits, units, chips);
    return units;
}

static directory_state read_directory(demultiplexer *self, demodulator *soft, codec *coder,
                                      const burst *found)
{
    const frame_format *format = found->format;
    const header *shared = &found->leader->fields;
    const codeword_span span = directory_span(format, shared);
    soft->air->type->multiplex->load_directory(soft->air);
    demodulator_run_span(soft, found, &span);
    if (found->to.unit < span.units)
        return DIRECTORY_UNREAD;
    const uint8_t *bytes =
        codec_decode(coder, &span.fields, soft->outputs[0].llrs, codeword_bits(&span));
    directory *list = &self->list;
    if (!bytes || !directory_unpack(format, shared, bytes, list))
        return DIRECTORY_LOST;
    const unsigned user = soft->air->sizes.downlink.user;
    if (list->users[user].length == 0)
        return USER_ABSENT;
    float powers[MAX_DOWNLINK_USERS];
    directory_powers(format, list, powers);
    soft->air->type->multiplex->load_users(soft->air, shared->mode.modulation, powers);
    self->packet = directory_packet(format, shared, list, user);
    return USER_PRESENT;
}

void demultiplexer_look(demultiplexer *self, demodulator *soft, codec *coder, const burst *found)
{
    if (found->shown.first)
        self->state = DIRECTORY_UNREAD;
    if (found->from.unit != found->to.unit && self->state == DIRECTORY_UNREAD)
        self->state = read_directory(self, soft, coder, found);
}

void demultiplexer_run(demultiplexer *self, demodulator *soft, codec *coder, const burst *found)
{
    demultiplexer_look(self, soft, coder, found);
    if (found->from.unit != found->to.unit && self->state == USER_PRESENT)
        demodulator_run_span(soft, found, &self->packet);
}

bool demultiplexer_report(const demultiplexer *self, mccdma_packet *packet, mccdma_report *report)
{
    /* In the burst's own header, these fields describe the burst and its directory. */
    const header own = self->state == USER_PRESENT ? self->packet.fields : (header){0};
    packet->length = own.length;
    packet->sequence = own.sequence;
    packet->codes = own.mode.codes;
    packet->feedback_age = own.feedback_age;
    if (self->state != USER_PRESENT) {
        report->has_header = false;
        if (report->outcome == MCCDMA_BURST_FOUND)
            report->outcome = MCCDMA_BURST_HEADER;
    }
    return self->state != USER_ABSENT;
}
