/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/cancel/held_reports.h"

#include "modem/demodulator.h"
#include <string.h>

void held_reports_init(held_reports *self, const frame_format *format, size_t capacity,
                       pool *memory)
{
    *self = (held_reports){pool_take(memory, capacity, sizeof(held_report *)), 0, capacity};
    held_report *reports = pool_take(memory, capacity, sizeof *reports);
    for (size_t i = 0; !memory->failed && i < capacity; i++) {
        held_report *one = self->all[i] = &reports[i];
        one->payload = pool_take(memory, MCCDMA_MAX_PAYLOAD, 1);
        one->gains = pool_take(memory, burst_gain_count(format), sizeof *one->gains);
        one->symbols = pool_take(memory, KEPT_SYMBOLS, sizeof *one->symbols);
    }
}

bool held_reports_keep_errors(held_reports *self, size_t max_bits, pool *memory,
                              mccdma_error *error)
{
    for (size_t i = 0; i < self->capacity && !self->all[i]->llrs; i++) {
        self->all[i]->llrs = pool_take(memory, max_bits, sizeof(float));
        self->all[i]->coded = pool_take(memory, max_bits, 1);
        self->all[i]->decided = pool_take(memory, MCCDMA_MAX_PAYLOAD, 1);
    }
    return pool_check(memory, error);
}

static const void *keep(void *to, const void *from, size_t count, size_t size)
{
    return from ? memcpy(to, from, count * size) : NULL;
}

static void copy_report(held_report *one, const mccdma_report *report)
{
    const mccdma_packet *packet = report->packet;
    const mccdma_channel *channel = &packet->channel;
    one->shown = *report;
    one->shown.packet = &one->packet;
    one->packet = *packet;
    one->packet.payload = keep(one->payload, packet->payload, packet->length, 1);
    one->packet.symbols =
        keep(one->symbols, packet->symbols, packet->symbol_count, sizeof *one->symbols);
    one->packet.channel.gains =
        keep(one->gains, channel->gains,
             (size_t)channel->rx_antennas * channel->streams * channel->taps, sizeof *one->gains);
    const mccdma_burst_errors *errors = report->errors;
    if (!errors)
        return;
    one->shown.errors = &one->errors;
    one->errors = *errors;
    one->errors.llrs = keep(one->llrs, errors->llrs, errors->raw_bits, sizeof *one->llrs);
    one->errors.coded = keep(one->coded, errors->coded, errors->raw_bits, 1);
    one->errors.decided = keep(one->decided, errors->decided, packet->length, 1);
}

held_report *held_reports_add(held_reports *self, const mccdma_report *report)
{
    size_t at = self->count++;
    held_report *one = self->all[at];
    copy_report(one, report);
    for (; at > 0 && self->all[at - 1]->packet.start > one->packet.start; at--)
        self->all[at] = self->all[at - 1];
    return self->all[at] = one;
}

void held_reports_remove(held_reports *self, size_t index)
{
    held_report *one = self->all[index];
    for (self->count--; index < self->count; index++)
        self->all[index] = self->all[index + 1];
    self->all[index] = one;
}
