/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From a burst to its packets, its feedback and its counts. */
#include "modem/receiver_state.h"

/* Another burst may have begun inside this one, from the position `doubtful` on. */
static void resume_search(mccdma_receiver *self, int64_t doubtful)
{
    const payload_reader *reader = &self->payload;
    const int64_t earliest = search_time(self), from = payload_time(reader, doubtful);
    if (doubtful < reader->position)
        self->lost_until = payload_time(reader, reader->position);
    self->read_until = payload_time(reader, reader->marker_end);
    search_from(self, from > earliest ? from : earliest);
}

void receiver_lose_packet(mccdma_receiver *self)
{
    FOR_EACH_SENDER (one, &self->payload.demodulator)
        self->stats.crc_failures++;
    resume_search(self, 0);
}

static void give_feedback(mccdma_receiver *self, const header *fields)
{
    const unsigned slot = frame_slot(&self->format, fields);
    const mccdma_channel channel =
        demodulator_channel(&self->payload.demodulator, (double)self->payload.position);
    scheme_choose_user(self->air, slot);
    const size_t length = feedback_give(&self->feedback_logs[slot], self->air, fields, &channel);
    if (self->on_feedback)
        self->on_feedback(self->feedback_logs[slot].message, length, self->context);
}

static bool inseparable(mccdma_receiver *self)
{
    if (!self->air->type->separates)
        return false;
    const mccdma_channel channel =
        demodulator_channel(&self->payload.demodulator, (double)self->payload.position);
    return !self->air->type->separates(&channel);
}

static bool deliver(mccdma_receiver *self, sender *one)
{
    const bool good = payload_decode(&self->payload, one);
    if (self->air->sizes.max_feedback > 0)
        give_feedback(self, &one->fields);
    self->stats.crc_failures += !good;
    self->stats.inseparable += !good && inseparable(self);
    if (!good)
        return false;
    self->stats.packets_ok++;
    self->stats.rescued += self->payload.rescued;
    self->stats.mirrored += one->tracker.offsets.mirrored;
    self->payload.packet.start += self->origin;
    if (self->callback)
        self->callback(&self->payload.packet, self->context);
    return true;
}

void receiver_step_payload(mccdma_receiver *self)
{
    const payload_state state = payload_step(&self->payload, self->input);
    if (state == PAYLOAD_VANISHED)
        receiver_lose_packet(self);
    if (state != PAYLOAD_READ)
        return;
    bool any = false;
    FOR_EACH_SENDER (one, &self->payload.demodulator)
        any |= deliver(self, one);
    /* The code can make up for a tail that was cut off, so a good packet proves no whole burst. */
    resume_search(self, any ? self->payload.intact_end : 0);
}
