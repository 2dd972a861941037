/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The receiver is a set of steps, each of which needs the input up to a known sample. Input is
 * taken in only as far as the next step needs, so how it is cut into calls cannot matter. */
#include "modem/diagnosis.h"
#include "modem/receiver_state.h"
#include "modem/restart.h"

static bool assemble(mccdma_receiver *self, const mccdma_settings *settings, mccdma_error *error)
{
    self->air = scheme_create(settings, error);
    if (!self->air)
        return false;
    frame_format *format = &self->format;
    frame_format_init(format, settings, &self->memory);

    const unsigned longest = frame_header(format, settings).stretch;
    self->detector_count = preamble_detectors_init(
        self->detectors, format, longest, settings_number(settings, "false_alarm"), &self->memory);

    self->feedback_logs = pool_take(&self->memory, format->slots, sizeof *self->feedback_logs);
    for (unsigned slot = 0; self->feedback_logs && slot < format->slots; slot++)
        feedback_log_init(&self->feedback_logs[slot], self->air, &self->memory);
    estimator_init(&self->estimator, format, longest, &self->memory);
    if (!header_reader_init(&self->headers, format, &self->memory, error) ||
        !payload_init(&self->payload, format, self->air, longest, settings, &self->memory, error))
        return false;
    const size_t lookback =
        2 * (size_t)COMB_CHIPS * longest + 8 * format->taps + 64 + (size_t)earlier_slots(format);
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

static bool calling_slots(const mccdma_receiver *self)
{
    return self->payload.next_slot < self->format.slots;
}

static void step_detector(mccdma_receiver *self, preamble_detector *one)
{
    switch (one->stage) {
    case SEEKING_COMB:
        if (comb_step(&one->comb, self->input, &one->seen))
            one->stage = SEEKING_MARKER;
        if (self->header_missed && search_time(self) > self->missed_at + self->lookback)
            count_missed_header(self);
        break;
    case SEEKING_MARKER:
        one->stage = marker_find(&one->marker, self->input, &one->seen, &one->offsets)
                         ? READING_HEADER
                         : SEEKING_COMB;
        self->stats.stray_combs +=
            one->stage == SEEKING_COMB && one->seen.strength > one->comb.threshold;
        break;
    case READING_HEADER:
        one->stage = SEEKING_COMB;
        receiver_read_header(self, one);
        break;
    }
}

static int64_t header_needs(const mccdma_receiver *self, const burst_offsets *offsets,
                            unsigned stretch)
{
    const double end = (double)header_reach(&self->headers, stretch);
    return history_needed(self->input, offsets->anchor + llround(offsets_time(offsets, end)));
}

static int64_t detector_needs(const mccdma_receiver *self, const preamble_detector *one)
{
    if (one->stage == SEEKING_COMB)
        return history_needed(self->input, one->comb.next + (int64_t)one->comb.length);
    if (one->stage == SEEKING_MARKER)
        return history_needed(self->input, marker_reach(&one->marker, &one->seen));
    return header_needs(self, &one->offsets, one->marker.stretch);
}

static int64_t burst_needs(const mccdma_receiver *self)
{
    if (!calling_slots(self))
        return payload_needed(&self->payload, self->input);
    const burst_offsets offsets = payload_slot_offsets(&self->payload);
    return header_needs(self, &offsets, self->format.min_stretch);
}

/* Runs every step that the history allows, and returns how many samples the next one lacks. */
static size_t catch_up(mccdma_receiver *self)
{
    for (;;) {
        preamble_detector *first = NULL;
        int64_t needed = self->in_burst ? burst_needs(self) : INT64_MAX;
        for (size_t i = 0; !self->in_burst && i < self->detector_count; i++) {
            const int64_t needs = detector_needs(self, &self->detectors[i]);
            if (needs < needed) {
                needed = needs;
                first = &self->detectors[i];
            }
        }
        if (needed > history_size(self->input))
            return (size_t)(needed - history_size(self->input));
        if (first)
            step_detector(self, first);
        else if (calling_slots(self))
            receiver_call_slot(self);
        else
            receiver_step_payload(self);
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
    for (size_t i = 0; i < self->detector_count; i++)
        if (self->detectors[i].stage != SEEKING_COMB || self->detectors[i].comb.next < time)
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
            receiver_lose_packet(self);
        else
            history_append(self->input, NULL, 0, lacking, search_time(self) - self->lookback);
    }
    count_missed_header(self);
    self->origin = (int64_t)self->stats.samples;
    self->lost_until = self->read_until = 0;
    history_reset(self->input);
    search_from(self, 0);
}

unsigned receiver_antennas(const mccdma_receiver *receiver)
{
    return receiver->format.rx_antennas;
}

const mccdma_receiver_stats *mccdma_receiver_get_stats(const mccdma_receiver *receiver)
{
    return &receiver->stats;
}

void receiver_restart(mccdma_receiver *receiver)
{
    receiver->payload.failures = 0;
    const scheme_feedback *feedback = receiver->air->type->feedback;
    if (feedback && feedback->forget)
        feedback->forget(receiver->air);
    for (unsigned slot = 0; slot < receiver->format.slots; slot++)
        for (size_t i = 0; i < FEEDBACK_KEPT; i++)
            receiver->feedback_logs[slot].kept[i].valid = false;
}
