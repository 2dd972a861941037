/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The receiver is a set of steps, each of which needs the input up to a known sample. Input is
 * taken in only as far as the next step needs, so how it is cut into calls cannot matter. */
#include <mccdma/receiver.h>

#include "link/diagnosis.h"
#include "link/feedback.h"
#include "link/header_reader.h"
#include "link/listener.h"
#include "link/payload.h"
#include "link/restart.h"

/* After a lost packet the search goes back this far, for a burst that began inside it. */
enum { RESCAN_CHIPS = 2 * PAYLOAD_PATIENCE };

struct mccdma_receiver {
    pool memory;
    mccdma_packet_callback callback;
    mccdma_feedback_callback on_feedback;
    void *context;
    mccdma_receiver_stats stats;
    scheme *air;
    frame_format format;
    history *input;
    int64_t origin;   /* samples before the history's first */
    int64_t lookback; /* how far before the search's place its later steps read */

    listener listeners[MAX_LISTENERS];
    size_t listener_count;
    sounder sounder;
    header_reader headers;
    payload_reader payload;
    bool in_burst;
    advisor *advisors; /* by turn */

    /* A header that one listener could not read is a failure only if no other can. */
    bool header_missed;
    int64_t missed_at;
    int64_t lost_until; /* the end of the last lost burst, whose units can pass for a preamble */
};

/* The most chips of other users' preambles that can come before one's own. */
static int64_t earlier_turns(const frame_format *format)
{
    return (int64_t)(format->turns - 1) * TURN_CHIPS * format->min_stretch;
}

static bool assemble(mccdma_receiver *self, const mccdma_settings *settings, mccdma_error *error)
{
    self->air = scheme_create(settings, error);
    if (!self->air)
        return false;
    frame_format *format = &self->format;
    frame_format_init(format, settings, self->air, &self->memory);

    const unsigned longest = frame_header(format, settings, self->air).stretch;
    self->listener_count = listeners_init(self->listeners, format, longest,
                                          settings_number(settings, "false_alarm"), &self->memory);

    self->advisors = pool_take(&self->memory, format->turns, sizeof *self->advisors);
    for (unsigned turn = 0; self->advisors && turn < format->turns; turn++)
        advisor_init(&self->advisors[turn], self->air, &self->memory);
    sounder_init(&self->sounder, format, longest, &self->memory);
    if (!header_reader_init(&self->headers, format, &self->memory, error) ||
        !payload_init(&self->payload, format, self->air, longest, settings, &self->memory, error))
        return false;
    const size_t lookback =
        2 * (size_t)COMB_CHIPS * longest + 8 * format->taps + 64 + (size_t)earlier_turns(format);
    self->lookback = (int64_t)lookback;
    self->input = history_create(format, RESCAN_CHIPS + payload_longest_step(format) + 3 * lookback,
                                 lookback, &self->memory);
    return pool_check(&self->memory, error);
}

mccdma_receiver *mccdma_receiver_create(const mccdma_settings *settings,
                                        mccdma_packet_callback callback, void *context,
                                        mccdma_error *error)
{
    mccdma_receiver *self = pool_object(sizeof *self, error);
    if (!self || !assemble(self, settings, error)) {
        mccdma_receiver_destroy(self);
        return NULL;
    }
    self->callback = callback;
    self->context = context;
    return self;
}

void mccdma_receiver_destroy(mccdma_receiver *receiver)
{
    if (!receiver)
        return;
    payload_free(&receiver->payload);
    header_reader_free(&receiver->headers);
    scheme_destroy(receiver->air);
    pool_release(&receiver->memory);
}

void mccdma_receiver_on_feedback(mccdma_receiver *receiver, mccdma_feedback_callback callback)
{
    receiver->on_feedback = callback;
}

static void search_from(mccdma_receiver *self, int64_t time)
{
    self->in_burst = false;
    history_rewind(self->input, time);
    for (size_t i = 0; i < self->listener_count; i++) {
        self->listeners[i].stage = SEEKING_COMB;
        comb_restart(&self->listeners[i].comb, time);
    }
}

/* The earliest time at which the search is, or might resume. */
static int64_t search_time(const mccdma_receiver *self)
{
    if (self->in_burst) {
        const payload_reader *reader = &self->payload;

        const int64_t back = reader->position - RESCAN_CHIPS;
        return payload_time(reader, back > reader->header_end ? back : reader->header_end);
    }
    int64_t time = INT64_MAX;
    for (size_t i = 0; i < self->listener_count; i++)
        time = self->listeners[i].comb.next < time ? self->listeners[i].comb.next : time;
    return time;
}

static void count_missed_header(mccdma_receiver *self)
{
    self->stats.header_failures += self->header_missed;
    self->header_missed = false;
}

static void search_lost_burst(mccdma_receiver *self)
{
    self->lost_until = payload_time(&self->payload, self->payload.position);
    search_from(self, search_time(self));
}

static void lose_packet(mccdma_receiver *self)
{
    FOR_EACH_SENDER (one, &self->payload.demodulator)
        self->stats.crc_failures++;
    search_lost_burst(self);
}

static void give_feedback(mccdma_receiver *self, const header *fields)
{
    const unsigned turn = frame_turn(&self->format, fields);
    const mccdma_channel channel =
        demodulator_channel(&self->payload.demodulator, (double)self->payload.position);
    scheme_choose_user(self->air, turn);
    const size_t length = advisor_give(&self->advisors[turn], self->air, fields, &channel);
    if (self->on_feedback)
        self->on_feedback(self->advisors[turn].message, length, self->context);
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
    if (self->air->max_advice > 0)
        give_feedback(self, &one->fields);
    self->stats.crc_failures += !good;
    self->stats.inseparable += !good && inseparable(self);
    if (!good)
        return false;
    self->stats.packets_ok++;
    self->stats.rescued += self->payload.rescued;
    self->stats.mirrored += one->tracker.tune.mirrored;
    self->payload.packet.start += self->origin;
    if (self->callback)
        self->callback(&self->payload.packet, self->context);
    return true;
}

static void step_payload(mccdma_receiver *self)
{
    const payload_state state = payload_step(&self->payload, self->input);
    if (state == PAYLOAD_VANISHED)
        lose_packet(self);
    if (state != PAYLOAD_READ)
        return;
    bool any = false;
    FOR_EACH_SENDER (one, &self->payload.demodulator)
        any |= deliver(self, one);
    if (any)
        search_from(self, payload_time(&self->payload, self->payload.layout.end));
    else
        search_lost_burst(self);
}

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

static bool calling_turns(const mccdma_receiver *self)
{
    return self->payload.next_turn < self->format.turns;
}

static bool hear_header(mccdma_receiver *self, const tuning *rough, unsigned stretch, bool pinned,
                        header *fields)
{
    sound_markers(&self->sounder, self->input, rough, stretch, pinned);
    return header_read(&self->headers, self->input, &self->sounder, fields);
}

/* An uplink's later users need no search: each is where its turn is, or is silent. */
static void call_turn(mccdma_receiver *self)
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
        if (hear_header(self, &rough, self->format.min_stretch, false, fields) &&
            frame_turn(&self->format, fields) == turn)
            return true;
    }
    return false;
}

static void read_header(mccdma_receiver *self, const listener *one)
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

static void step_listener(mccdma_receiver *self, listener *one)
{
    switch (one->stage) {
    case SEEKING_COMB:
        if (comb_step(&one->comb, self->input, &one->seen))
            one->stage = SEEKING_MARKER;
        if (self->header_missed && search_time(self) > self->missed_at + self->lookback)
            count_missed_header(self);
        break;
    case SEEKING_MARKER:
        one->stage = marker_find(&one->marker, self->input, &one->seen, &one->tune) ? READING_HEADER
                                                                                    : SEEKING_COMB;
        self->stats.stray_combs +=
            one->stage == SEEKING_COMB && one->seen.strength > one->comb.threshold;
        break;
    case READING_HEADER:
        one->stage = SEEKING_COMB;
        read_header(self, one);
        break;
    }
}

static int64_t header_needs(const mccdma_receiver *self, const tuning *tune, unsigned stretch)
{
    const double end = (double)header_reach(&self->headers, stretch);
    return history_needed(self->input, tune->anchor + llround(tuning_time(tune, end)));
}

static int64_t listener_needs(const mccdma_receiver *self, const listener *one)
{
    if (one->stage == SEEKING_COMB)
        return history_needed(self->input, one->comb.next + (int64_t)one->comb.length);
    if (one->stage == SEEKING_MARKER)
        return history_needed(self->input, marker_reach(&one->marker, &one->seen));
    return header_needs(self, &one->tune, one->marker.stretch);
}

static int64_t burst_needs(const mccdma_receiver *self)
{
    if (!calling_turns(self))
        return payload_needed(&self->payload, self->input);
    const tuning tune = payload_turn_tuning(&self->payload);
    return header_needs(self, &tune, self->format.min_stretch);
}

/* Runs every step that the history allows, and returns how many samples the next one lacks. */
static size_t catch_up(mccdma_receiver *self)
{
    for (;;) {
        listener *first = NULL;
        int64_t needed = self->in_burst ? burst_needs(self) : INT64_MAX;
        for (size_t i = 0; !self->in_burst && i < self->listener_count; i++) {
            const int64_t needs = listener_needs(self, &self->listeners[i]);
            if (needs < needed) {
                needed = needs;
                first = &self->listeners[i];
            }
        }
        if (needed > history_size(self->input))
            return (size_t)(needed - history_size(self->input));
        if (first)
            step_listener(self, first);
        else if (calling_turns(self))
            call_turn(self);
        else
            step_payload(self);
    }
}

void mccdma_receiver_process(mccdma_receiver *receiver, const mccdma_complex *const *samples,
                             size_t count)
{
    size_t lacking = catch_up(receiver);
    for (size_t done = 0; done < count; lacking = catch_up(receiver)) {
        const size_t run = min_size(lacking, count - done);
        history_append(receiver->input, samples, done, run,
                       search_time(receiver) - receiver->lookback);
        receiver->stats.samples += run;
        done += run;
    }
    const input_levels *levels = history_levels(receiver->input);
    receiver->stats.clipped = levels->clipped;
    receiver->stats.invalid = levels->invalid;
    receiver->stats.energy = levels->energy;
    receiver->stats.peak = levels->peak;
}

static bool searching_before(const mccdma_receiver *self, int64_t time)
{
    for (size_t i = 0; i < self->listener_count; i++)
        if (self->listeners[i].stage != SEEKING_COMB || self->listeners[i].comb.next < time)
            return true;
    return false;
}

void mccdma_receiver_flush(mccdma_receiver *receiver)
{
    mccdma_receiver *self = receiver;
    const int64_t end = history_size(self->input) / self->format.sps;
    for (size_t lacking = catch_up(self); self->in_burst || searching_before(self, end);
         lacking = catch_up(self)) {
        const frame_layout *layout = &self->payload.layout;
        /* Silence can stand in for a missing tail, but not for most of a payload. */
        if (self->in_burst &&
            payload_time(&self->payload, (layout->payload + layout->end) / 2) > end)
            lose_packet(self);
        else
            history_append(self->input, NULL, 0, lacking, search_time(self) - self->lookback);
    }
    count_missed_header(self);
    self->origin = (int64_t)self->stats.samples;
    self->lost_until = 0;
    history_reset(self->input);
    search_from(self, 0);
}

const char *mccdma_receiver_diagnose(const mccdma_receiver *receiver,
                                     const mccdma_receiver_stats *since)
{
    return diagnose(&receiver->stats, since ? since : &(const mccdma_receiver_stats){0},
                    receiver->format.rx_antennas);
}

const mccdma_receiver_stats *mccdma_receiver_get_stats(const mccdma_receiver *receiver)
{
    return &receiver->stats;
}

void receiver_restart(mccdma_receiver *receiver)
{
    if (receiver->air->type->forget)
        receiver->air->type->forget(receiver->air);
    for (unsigned turn = 0; turn < receiver->format.turns; turn++)
        for (size_t i = 0; i < FEEDBACK_KEPT; i++)
            receiver->advisors[turn].kept[i].valid = false;
}
