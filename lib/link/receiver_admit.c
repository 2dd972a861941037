/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From a marker to a burst: whose header follows it, and who else sends. */
#include "link/receiver_state.h"

/* Sets the scheme up for the burst that a header announces, or counts why it cannot be. */
static bool accept(mccdma_receiver *self, const header *fields)
{
    const frame_format *format = &self->format;
    const unsigned turn = frame_turn(format, fields);
    if (fields->version != FORMAT_VERSION) {
        self->stats.other_version++;
        return false;
    }
    const bool ours = turn < format->turns && fields->stretch >= format->min_stretch &&
                      (format->turns == 1 || fields->stretch == format->min_stretch);
    if (ours)
        scheme_choose_user(self->air, turn);
    if (!ours || !self->air->type->set_mode(self->air, fields->mode) ||
        fields->length > frame_capacity(format, fields, self->air)) {
        self->stats.other_profile++;
        return false;
    }
    self->stats.unknown_feedback += !advisor_recall(&self->advisors[turn], self->air, fields);
    return true;
}

static bool hear_header(mccdma_receiver *self, const tuning *rough, unsigned stretch, bool pinned,
                        header *fields)
{
    sound_markers(&self->sounder, self->input, rough, stretch, pinned);
    return header_read(&self->headers, self->input, &self->sounder, fields);
}

/* An uplink's later users need no search: each is where its turn is, or is silent. */
void receiver_call_turn(mccdma_receiver *self)
{
    header fields;
    const tuning rough = payload_turn_tuning(&self->payload);
    const bool present = hear_header(self, &rough, self->format.min_stretch, true, &fields) &&
                         frame_turn(&self->format, &fields) == self->payload.next_turn &&
                         accept(self, &fields);
    if (present)
        sound_header(&self->sounder, self->input, self->headers.symbols);
    payload_take_turn(&self->payload, present ? &fields : NULL, &self->sounder);
}

/* A louder user who comes next can hide a marker from the search. So the turns before a header are
 * called too, and the first that answers leads the burst. */
static bool look_back(mccdma_receiver *self, header *fields)
{
    const unsigned found = frame_turn(&self->format, fields);
    if (found == 0 || found >= self->format.turns)
        return true;
    const tuning last = self->sounder.estimate.tune;
    for (unsigned turn = 0; turn <= found; turn++) {
        tuning rough = last;
        rough.anchor -= (int64_t)(found - turn) * TURN_CHIPS * self->format.min_stretch;
        if (turn < found && rough.anchor < self->read_until)
            continue;
        if (hear_header(self, &rough, self->format.min_stretch, false, fields) &&
            frame_turn(&self->format, fields) == turn)
            return true;
    }
    return false;
}

void receiver_read_header(mccdma_receiver *self, const listener *one)
{
    const tuning *rough = &one->tune;
    const unsigned stretch = one->marker.stretch;
    header fields;
    const bool read = hear_header(self, rough, stretch, false, &fields) && look_back(self, &fields);
    if (!read && listener_doubts(one, rough->anchor < self->lost_until))
        return;

    /* An earlier miss was no other burst if it lay at this marker, or earlier in this preamble. */
    const int64_t since = rough->anchor - self->missed_at;
    if (since < -COMB_CHIPS || since > (int64_t)COMB_CHIPS * (read ? fields.stretch + 1 : 1) +
                                           earlier_turns(&self->format))
        count_missed_header(self);
    self->header_missed = !read;
    self->missed_at = rough->anchor;
    if (!read)
        return;

    if (!accept(self, &fields)) {
        search_from(self, rough->anchor + REPEAT_CHIPS);
        return;
    }
    /* A strong, short preamble can be found by a listener for longer ones. */
    self->sounder.stretch = min_size(stretch, fields.stretch);
    sound_header(&self->sounder, self->input, self->headers.symbols);
    payload_start(&self->payload, &fields, self->headers.symbols, &self->sounder);
    self->in_burst = true;
}
