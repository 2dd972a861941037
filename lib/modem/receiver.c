/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/receiver.h"

#include "base/checks.h"
#include "modem/diagnosis/diagnosis.h"
#include "modem/restart.h"
#include "modem/variant.h"

static void update_stats(mccdma_receiver *self)
{
    mccdma_receiver_stats *stats = &self->stats;
    if (self->everyone)
        *stats = *all_users_stats(self->everyone);
    else if (self->first->stats_then)
        *stats = *self->first->stats_then;
    else
        *stats = *mccdma_synchronizer_get_stats(self->first->synchronizer);
    stats->packets_ok = self->decoded.packets_ok;
    stats->crc_failures += self->decoded.crc_failures;
    stats->header_failures += self->decoded.header_failures;
    stats->inseparable = self->decoded.inseparable;
    stats->rescued = self->decoded.rescued;
    stats->unknown_feedback = self->decoded.unknown_feedback;
    stats->mirrored = self->decoded.mirrored;
}

static void deliver(const mccdma_report *report, void *context)
{
    mccdma_receiver *self = context;
    mccdma_receiver_stats *stats = &self->decoded;
    const bool good = report->outcome == MCCDMA_BURST_OK;
    stats->packets_ok += good;
    stats->crc_failures += report->outcome == MCCDMA_BURST_CRC;
    stats->header_failures +=
        report->outcome == MCCDMA_BURST_HEADER && report->chips > 0; /* a directory */
    stats->inseparable += report->inseparable;
    stats->rescued += report->rescued;
    stats->unknown_feedback += report->unknown_feedback;
    stats->mirrored += good && report->mirrored;
    update_stats(self);
    mccdma_diagnosis_add(self->diagnosis, report);
    if (good && self->on_packet)
        self->on_packet(report->packet, self->context);
    if (self->on_report)
        self->on_report(report, self->context);
}

static void take_report(const mccdma_report *decoded, void *context)
{
    mccdma_receiver *self = context;
    mccdma_report whole = *decoded;
    measure_symptoms(&self->echoes, self->decoding, &whole);
    deliver(&whole, self);
}

static void take_feedback(const uint8_t *message, size_t length, void *context)
{
    const mccdma_receiver *self = context;
    if (self->on_feedback)
        self->on_feedback(message, length, self->context);
}

static void release(mccdma_receiver *self)
{
    mccdma_synchronizer_destroy(self->synchronizer);
    mccdma_settings_destroy(self->settings);
    mccdma_diagnosis_destroy(self->diagnosis);
    team_destroy(self->team);
    mccdma_decoder_destroy(self->decoder);
    all_users_destroy(self->everyone);
    pool_release(&self->memory);
}

static bool make_team(mccdma_receiver *self, mccdma_error *error)
{
    self->team = team_create(self->decoder, self->settings, self->first->threads, error);
    return self->team != NULL;
}

/* With a synchroniser of its own, unless it is a variant. */
static bool follow_one_user(mccdma_receiver *self, mccdma_error *error)
{
    self->decoder = mccdma_decoder_create(self->settings, take_report, self, error);
    if (!self->decoder)
        return false;
    mccdma_decoder_on_feedback(self->decoder, take_feedback);
    late_echo_meter_init(&self->echoes, &self->decoder->format, &self->memory);
    if (self->first == self)
        self->synchronizer = mccdma_synchronizer_create(self->settings, NULL, error);
    return self->first->synchronizer && (!self->first->queue || make_team(self, error));
}

static mccdma_receiver *assemble(mccdma_receiver *first, const mccdma_settings *settings,
                                 bool everyone, mccdma_packet_callback callback, void *context,
                                 mccdma_error *error)
{
    mccdma_receiver *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    self->first = first ? first : self;
    self->on_packet = callback;
    self->context = context;
    self->settings = mccdma_settings_copy(settings, error);
    if (self->settings && everyone)
        self->everyone = all_users_create(settings, deliver, take_feedback, self, error);
    if (self->everyone || (self->settings && !everyone && follow_one_user(self, error))) {
        update_stats(self);
        self->diagnosis = mccdma_diagnosis_create(settings, &self->stats, error);
    }
    if (!self->diagnosis || !pool_check(&self->memory, error)) {
        release(self);
        return NULL;
    }
    if (everyone)
        diagnosis_follow_users(self->diagnosis, settings_whole(settings, "users"));
    return self;
}

mccdma_receiver *mccdma_receiver_create(const mccdma_settings *settings,
                                        mccdma_packet_callback callback, void *context,
                                        mccdma_error *error)
{
    return assemble(NULL, settings, false, callback, context, error);
}

mccdma_receiver *mccdma_receiver_create_all_users(const mccdma_settings *settings,
                                                  mccdma_packet_callback callback, void *context,
                                                  mccdma_error *error)
{
    if (!mccdma_settings_check(settings, error))
        return NULL;
    if (scheme_sizes_of(settings).downlink.users > 0) {
        fail(error, "with multiplex=on, each user needs a receiver of its own: set user");
        return NULL;
    }
    const bool uplink = scheme_sizes_of(settings).uplink.users > 0;
    return assemble(NULL, settings, !uplink, callback, context, error);
}

mccdma_receiver *mccdma_receiver_add_variant(mccdma_receiver *receiver,
                                             const mccdma_settings *settings,
                                             mccdma_packet_callback callback, void *context,
                                             mccdma_error *error)
{
    mccdma_receiver *first = receiver->first, *last = first;
    unsigned variants = 1;
    for (; last->next; last = last->next)
        variants++;
    if (first->stats.samples > 0) {
        fail(error, "a variant must be added before the first sample");
        return NULL;
    }
    if (!check_range("variants", variants, 1, MCCDMA_MAX_VARIANTS, error) ||
        !variant_check(first->settings, settings, error))
        return NULL;
    last->next = assemble(first, settings, first->everyone != NULL, callback, context, error);
    return last->next;
}

void mccdma_receiver_destroy(mccdma_receiver *receiver)
{
    if (!receiver || receiver->first != receiver)
        return;
    work_queue_destroy(receiver->queue);
    for (mccdma_receiver *next; receiver; receiver = next) {
        next = receiver->next;
        release(receiver);
    }
}

static void decode_queued(void *context, unsigned thread, size_t place)
{
    for (const mccdma_receiver *self = context; self; self = self->next)
        team_decode(self->team, place, thread);
}

static void stop_threads(mccdma_receiver *first)
{
    work_queue_destroy(first->queue);
    first->queue = NULL;
    for (mccdma_receiver *self = first; self; self = self->next) {
        team_destroy(self->team);
        self->team = NULL;
    }
}

static bool start_threads(mccdma_receiver *first, mccdma_error *error)
{
    /* One more burst is read while the queue is full. */
    const mccdma_synchronizer_config config = {.bursts = TEAM_PLACES + 1};
    mccdma_synchronizer *roomier = mccdma_synchronizer_create(first->settings, &config, error);
    if (!roomier)
        return false;
    mccdma_synchronizer_destroy(first->synchronizer);
    first->synchronizer = roomier;
    for (mccdma_receiver *self = first; self; self = self->next)
        if (!make_team(self, error))
            return false;
    first->queue = work_queue_create(first->threads, TEAM_PLACES, decode_queued, first, error);
    return first->queue != NULL;
}

bool mccdma_receiver_set_threads(mccdma_receiver *receiver, unsigned threads, mccdma_error *error)
{
    mccdma_receiver *first = receiver->first;
    if (first->stats.samples > 0)
        return fail(error, "threads must be set before the first sample");
    if (!check_range("threads", threads, 1, MCCDMA_MAX_THREADS, error))
        return false;
    stop_threads(first);
    first->threads = threads;
    if (threads == 1 || first->everyone || start_threads(first, error))
        return true;
    stop_threads(first);
    return false;
}

void mccdma_receiver_on_feedback(mccdma_receiver *receiver, mccdma_feedback_callback callback)
{
    receiver->on_feedback = callback;
}

void mccdma_receiver_on_report(mccdma_receiver *receiver, mccdma_report_callback callback)
{
    receiver->on_report = callback;
}

bool mccdma_receiver_expect_test(mccdma_receiver *receiver, uint64_t seed, mccdma_error *error)
{
    if (receiver->everyone)
        return all_users_expect_test(receiver->everyone, seed, error);
    if (receiver->team)
        work_queue_settle(receiver->first->queue);
    return mccdma_decoder_expect_test(receiver->decoder, seed, error) &&
           (!receiver->team || team_follow_test(receiver->team, error));
}

/* Delivers the queued bursts that are done, in order, and waits until at most `left` remain. */
static void deliver_queued(mccdma_receiver *first, size_t left)
{
    work_queue *queue = first->queue;
    for (size_t place; queue && work_queue_take(queue, work_queue_count(queue) > left, &place);) {
        first->stats_then = &first->queued[place].stats;
        for (mccdma_receiver *self = first; self; self = self->next) {
            update_stats(self);
            team_deliver(self->team, place, deliver, take_feedback, self);
        }
        first->stats_then = NULL;
        mccdma_synchronizer_release(first->synchronizer, first->queued[place].found);
    }
}

static void queue_burst(mccdma_receiver *first, const mccdma_burst *found)
{
    deliver_queued(first, TEAM_PLACES - 1);
    const size_t place = work_queue_next(first->queue);
    first->queued[place].found = found;
    first->queued[place].stats = *mccdma_synchronizer_get_stats(first->synchronizer);
    for (mccdma_receiver *self = first; self; self = self->next)
        team_plan(self->team, place, burst_of(found));
    work_queue_add(first->queue);
}

/* No decoder can refuse these bursts: it has the same fixed settings, and they do not overlap.
 * The synchroniser waits for each part of a long one, so threads would gain nothing there. At most
 * `left` bursts stay queued. */
static void decode_bursts(mccdma_receiver *first, size_t left)
{
    for (const mccdma_burst *found; (found = mccdma_synchronizer_next(first->synchronizer));) {
        if (first->queue && found->first && found->last) {
            queue_burst(first, found);
            continue;
        }
        deliver_queued(first, 0);
        for (mccdma_receiver *self = first; self; self = self->next) {
            update_stats(self);
            self->decoding = burst_of(found);
            mccdma_decoder_process(self->decoder, found, NULL);
        }
        mccdma_synchronizer_release(first->synchronizer, found);
    }
    deliver_queued(first, left);
    for (mccdma_receiver *self = first; self; self = self->next)
        update_stats(self);
}

void mccdma_receiver_process(mccdma_receiver *receiver, const mccdma_complex *const *samples,
                             size_t count)
{
    if (receiver->everyone) {
        for (mccdma_receiver *self = receiver->first; self; self = self->next) {
            all_users_process(self->everyone, samples, count);
            update_stats(self);
        }
        return;
    }
    mccdma_synchronizer_push(receiver->first->synchronizer, samples, count);
    decode_bursts(receiver->first, TEAM_PLACES);
}

void mccdma_receiver_drain(mccdma_receiver *receiver)
{
    if (receiver->first->queue)
        decode_bursts(receiver->first, 0);
}

void mccdma_receiver_flush(mccdma_receiver *receiver)
{
    if (receiver->everyone) {
        for (mccdma_receiver *self = receiver->first; self; self = self->next) {
            all_users_flush(self->everyone);
            update_stats(self);
        }
        return;
    }
    mccdma_synchronizer_flush(receiver->first->synchronizer);
    decode_bursts(receiver->first, 0);
}

const mccdma_receiver_stats *mccdma_receiver_get_stats(const mccdma_receiver *receiver)
{
    return &receiver->stats;
}

mccdma_diagnosis *mccdma_receiver_diagnosis(mccdma_receiver *receiver)
{
    return receiver->diagnosis;
}

mccdma_cause mccdma_receiver_cause(const mccdma_receiver *receiver,
                                   const mccdma_receiver_stats *since)
{
    return diagnosis_since(receiver->diagnosis, since);
}

const char *mccdma_receiver_diagnose(const mccdma_receiver *receiver,
                                     const mccdma_receiver_stats *since)
{
    return mccdma_cause_text(mccdma_receiver_cause(receiver, since));
}

void receiver_restart(mccdma_receiver *receiver)
{
    if (receiver->everyone)
        all_users_restart(receiver->everyone);
    else
        decoder_restart(receiver->decoder);
}
