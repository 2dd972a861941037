/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/protocol/packet.h"

#include "link/varint.h"
#include <string.h>

enum { FROM_STATION = 0x80, DATA = 0x40, STATION_MASK = 0x3F };
enum { CLOSING = 0x80, DONE = 0x40, HURRY = 0x20, UNTIMED = 0x10 };
enum { LONG_FIELD = 15, STEPS_PER_DB = 3, LEAST_SNR_DB = -20 };
enum { SHARED = 0x80, LOCKED = 0x80, POLL_SLOT = 11, ANSWER_SLOT = 1, STAMP_BYTES = 4 };
enum { ADVANCE_STEPS = 8, CARRIER_STEPS = 1 << 24 };

static uint8_t *put_number(uint8_t *out, uint32_t value, unsigned bytes)
{
    while (bytes-- > 0)
        *out++ = (uint8_t)(value >> 8 * bytes);
    return out;
}

static uint32_t number_at(const uint8_t *in, unsigned bytes)
{
    uint32_t value = 0;
    while (bytes-- > 0)
        value = value << 8 | *in++;
    return value;
}

/* An empty field is left out. */
static uint8_t *put_field(uint8_t *out, packet_field type, const uint8_t *bytes, size_t length)
{
    if (length == 0)
        return out;
    *out++ = (uint8_t)(type << 4 | min_size(length, LONG_FIELD));
    if (length >= LONG_FIELD)
        out = put_number(out, length, 2);
    memcpy(out, bytes, length);
    return out + length;
}

/* NaN gives 0. */
static uint8_t steps_of(float db)
{
    return (uint8_t)lrintf(fminf(fmaxf(db * STEPS_PER_DB, 0), UINT8_MAX));
}

static size_t put_runs(const packet_control *control, uint8_t *runs)
{
    size_t length = 0;
    for (size_t i = 0; i < control->count; i++) {
        if (i == 0 || control->numbers[i] != (uint8_t)(control->numbers[i - 1] + 1)) {
            runs[length++] = control->numbers[i];
            runs[length++] = 0;
        }
        runs[length - 1]++;
    }
    return length;
}

static size_t put_slot(const packet_slot *slot, bool from_station, uint8_t *out)
{
    if (from_station) {
        *out = slot->locked * LOCKED;
        return ANSWER_SLOT;
    }
    *out++ = (uint8_t)(slot->shared * SHARED | slot->attenuation_db);
    out = put_number(out, (uint32_t)lrint(slot->advance * ADVANCE_STEPS), 3);
    out = put_number(out, (uint32_t)lrint(slot->carrier * CARRIER_STEPS), 3);
    put_number(out, slot->stamp, STAMP_BYTES);
    return POLL_SLOT;
}

void packet_put_header(const packet_header *head, uint8_t *bytes)
{
    bytes[0] = PACKET_VERSION;
    bytes[1] = (uint8_t)(head->from_station * FROM_STATION | head->data * DATA | head->station);
    put_number(bytes + 2, head->pairing, 3);
}

size_t packet_put_control(const packet_header *head, const packet_control *control, uint8_t *bytes)
{
    packet_put_header(head, bytes);
    uint8_t *out = bytes + PACKET_HEADER;
    *out++ = control->turn;
    *out++ = (uint8_t)(control->closing * CLOSING | control->done * DONE | control->hurry * HURRY |
                       control->untimed * UNTIMED | min_size(control->misses, PACKET_MOST_MISSES));
    out = put_varint(out, control->rest);
    out = put_varint(out, control->answer);
    if (!head->from_station)
        out = put_varint(out, control->delay);
    out = put_number(out, control->ack.next, 2);

    uint8_t session[4], runs[2 * PROTOCOL_BURSTS], slot[POLL_SLOT];
    put_number(session, control->session, sizeof session);
    const uint8_t report[] = {steps_of(control->report.snr_db - LEAST_SNR_DB),
                              steps_of(control->report.loss_db)};
    out = put_field(out, FIELD_SESSION, session, control->session ? sizeof session : 0);
    out = put_field(out, FIELD_REPORT, report, control->has_report ? sizeof report : 0);
    out = put_field(out, FIELD_BITMAP, control->ack.bitmap, control->ack.length);
    out = put_field(out, FIELD_NUMBERS, runs, put_runs(control, runs));
    out = put_field(out, FIELD_FEEDBACK, control->feedback, control->feedback_length);
    if (control->has_slot)
        out = put_field(out, FIELD_SLOT, slot, put_slot(&control->slot, head->from_station, slot));
    out = put_field(out, FIELD_NO_FILE, (const uint8_t[]){1}, control->no_file);
    return (size_t)(out - bytes);
}

bool packet_parse_header(const uint8_t *bytes, size_t length, packet_header *head)
{
    if (length < PACKET_HEADER || bytes[0] != PACKET_VERSION)
        return false;
    *head = (packet_header){.from_station = bytes[1] & FROM_STATION,
                            .data = bytes[1] & DATA,
                            .station = bytes[1] & STATION_MASK,
                            .pairing = number_at(bytes + 2, 3)};
    return head->station < MCCDMA_LINK_STATIONS;
}

static bool take_time(const uint8_t **in, const uint8_t *end, int64_t *time)
{
    uint64_t value;
    const bool taken = take_varint(in, end, &value);
    *time = (int64_t)value;
    return taken;
}

static bool take_runs(const uint8_t *runs, size_t length, packet_control *control)
{
    for (; length >= 2; runs += 2, length -= 2) {
        if (runs[1] == 0 || runs[1] > PROTOCOL_BURSTS - control->count)
            return false;
        for (unsigned i = 0; i < runs[1]; i++)
            control->numbers[control->count++] = (uint8_t)(runs[0] + i);
    }
    return length == 0;
}

/* Of three bytes. */
static double signed_at(const uint8_t *in)
{
    return (double)(number_at(in, 3) ^ 0x800000) - 0x800000;
}

static bool take_slot(const uint8_t *in, size_t length, bool from_station, packet_slot *slot)
{
    if (length != (from_station ? ANSWER_SLOT : POLL_SLOT))
        return false;
    if (from_station)
        slot->locked = in[0] & LOCKED;
    else
        *slot = (packet_slot){.shared = in[0] & SHARED,
                              .attenuation_db = in[0] & PACKET_MOST_ATTENUATION,
                              .advance = signed_at(in + 1) / ADVANCE_STEPS,
                              .carrier = signed_at(in + 4) / CARRIER_STEPS,
                              .stamp = number_at(in + 7, STAMP_BYTES)};
    return true;
}

static bool take_field(unsigned type, const uint8_t *in, size_t length, bool from_station,
                       packet_control *control)
{
    switch (type) {
    case FIELD_SESSION:
        control->session = length == 4 ? number_at(in, 4) : 0;
        return control->session != 0;
    case FIELD_REPORT:
        control->has_report = length == 2;
        if (control->has_report)
            control->report = (rate_report){(float)in[0] / STEPS_PER_DB + LEAST_SNR_DB,
                                            (float)in[1] / STEPS_PER_DB};
        return control->has_report;
    case FIELD_BITMAP:
        if (length > ARQ_BITMAP)
            return false;
        control->ack.length = (uint8_t)length;
        memcpy(control->ack.bitmap, in, length);
        return true;
    case FIELD_NUMBERS:
        return take_runs(in, length, control);
    case FIELD_FEEDBACK:
        control->feedback = in;
        control->feedback_length = length;
        return length <= PROTOCOL_FEEDBACK;
    case FIELD_SLOT:
        control->has_slot = true;
        return take_slot(in, length, from_station, &control->slot);
    case FIELD_NO_FILE:
        control->no_file = length == 1 && *in == 1;
        return control->no_file;
    default:
        return true;
    }
}

static bool take_fields(const uint8_t *in, const uint8_t *end, bool from_station,
                        packet_control *control)
{
    for (unsigned last = 0; in < end;) {
        const unsigned type = *in >> 4;
        size_t length = *in++ & LONG_FIELD;
        if (length == LONG_FIELD) {
            if (end - in < 2)
                return false;
            length = number_at(in, 2);
            in += 2;
        }
        if (type <= last || length > (size_t)(end - in) ||
            !take_field(type, in, length, from_station, control))
            return false;
        last = type;
        in += length;
    }
    return true;
}

bool packet_parse_control(const uint8_t *bytes, size_t length, packet_control *control)
{
    packet_header head;
    if (!packet_parse_header(bytes, length, &head) || head.data || length < PACKET_HEADER + 2)
        return false;
    const uint8_t *in = bytes + PACKET_HEADER + 2, *end = bytes + length;
    const uint8_t flags = bytes[PACKET_HEADER + 1];
    *control = (packet_control){.turn = bytes[PACKET_HEADER],
                                .closing = flags & CLOSING,
                                .done = flags & DONE,
                                .hurry = flags & HURRY,
                                .untimed = flags & UNTIMED,
                                .misses = flags & PACKET_MOST_MISSES};
    if (!take_time(&in, end, &control->rest) || !take_time(&in, end, &control->answer) ||
        (!head.from_station && !take_time(&in, end, &control->delay)) || end - in < 2)
        return false;
    control->ack.next = (uint16_t)number_at(in, 2);
    return take_fields(in + 2, end, head.from_station, control);
}

void packet_put_stamp(uint32_t stamp, uint8_t *bytes, size_t length)
{
    packet_header head;
    packet_control control;
    uint8_t stamped[PACKET_MOST_CONTROL];
    if (!packet_parse_header(bytes, length, &head) ||
        !packet_parse_control(bytes, length, &control))
        return;
    control.slot.stamp = stamp;
    memcpy(bytes, stamped, packet_put_control(&head, &control, stamped));
}
