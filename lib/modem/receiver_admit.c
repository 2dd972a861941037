/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From a marker to a burst: whose header follows it, and who else sends. */
#include "modem/receiver_state.h"

/* Sets the scheme up for the burst that a header announces, or counts why it cannot be. */
static bool accept(mccdma_receiver *self, const header *fields)
{
    const frame_format *format = &self->format;
    const unsigned slot = frame_slot(format, fields);
    if (fields->version != FORMAT_VERSION) {
        self->stats.other_version++;
        return false;
    }
    const bool ours = slot < format->slots && fields->stretch >= format->min_stretch &&
                      (format->slots == 1 || fields->stretch == format->min_stretch);
    if (ours)
        scheme_choose_user(self->air, slot);
    if (!ours || !scheme_set_mode(self->air, fields->mode) ||
        fields->length > frame_capacity(format, fields)) {
        self->stats.other_profile++;
        return false;
    }
    self->stats.unknown_feedback += !feedback_recall(&self->feedback_logs[slot], self->air, fields);
    return true;
}

static bool hear_header(mccdma_receiver *self, const burst_offsets *rough, unsigned stretch,
                        bool pinned, header *fields)
{
    estimate_from_markers(&self->estimator, self->input, rough, stretch, pinned);
    return header_read(&self->headers, self->input, &self->estimator, fields);
}

/* An uplink's later users need no search: each is where its slot is, or is silent. */
void receiver_call_slot(mccdma_receiver *self)
{
    header fields;
    const burst_offsets rough = payload_slot_offsets(&self->payload);
    const bool present = hear_header(self, &rough, self->format.min_stretch, true, &fields) &&
                         frame_slot(&self->format, &fields) == self->payload.next_slot &&
                         accept(self, &fields);
    if (present)
        estimate_with_header(&self->estimator, self->input, self->headers.symbols);
    payload_take_slot(&self->payload, present ? &fields : NULL, &self->estimator);
}

/* A louder user who comes next can hide a marker from the search. So the slots before a header are
 * called too, and the first that answers leads the burst. */
static bool look_back(mccdma_receiver *self, header *fields)
{
    const unsigned found = frame_slot(&self->format, fields);
    if (found == 0 || found >= self->format.slots)
        return true;
    const burst_offsets last = self->estimator.estimate.offsets;
    for (unsigned slot = 0; slot <= found; slot++) {
        burst_offsets rough = last;
        rough.anchor -= (int64_t)(found - slot) * SLOT_CHIPS * self->format.min_stretch;
        if (slot < found && rough.anchor < self->read_until)
            continue;
        if (hear_header(self, &rough, self->format.min_stretch, false, fields) &&
            frame_slot(&self->format, fields) == slot)
            return true;
    }
    return false;
}

void receiver_read_header(mccdma_receiver *self, const preamble_detector *one)
{
    const burst_offsets *rough = &one->offsets;
    const unsigned stretch = one->marker.stretch;
    header fields;
    const bool read = hear_header(self, rough, stretch, false, &fields) && look_back(self, &fields);
    if (!read && preamble_is_doubtful(one, rough->anchor < self->lost_until))
        return;

    /* An earlier miss was no other burst if it lay at this marker, or earlier in this preamble. */
    const int64_t since = rough->anchor - self->missed_at;
    if (since < -COMB_CHIPS || since > (int64_t)COMB_CHIPS * (read ? fields.stretch + 1 : 1) +
                                           earlier_slots(&self->format))
        count_missed_header(self);
    self->header_missed = !read;
    self->missed_at = rough->anchor;
    if (!read)
        return;

    if (!accept(self, &fields)) {
        search_from(self, rough->anchor + REPEAT_CHIPS);
        return;
    }
    /* A strong, short preamble can be found by a detector for longer ones. */
    self->estimator.stretch = min_size(stretch, fields.stretch);
    estimate_with_header(&self->estimator, self->input, self->headers.symbols);
    payload_start(&self->payload, &fields, self->headers.symbols, &self->estimator);
    self->in_burst = true;
}
