/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/decoder.h"

#include "modem/retry/retry.h"
#include <string.h>

bool decoder_keep_peers(mccdma_decoder *self, unsigned count, mccdma_error *error)
{
    const size_t total = (size_t)count * self->format.slots;
    decoder_user *peers = pool_take(&self->memory, total, sizeof *peers);
    for (size_t i = 0; peers && i < total; i++)
        feedback_log_init(&peers[i].feedback, self->air, &self->memory);
    if (!pool_check(&self->memory, error))
        return false;
    self->users = self->peers = peers;
    self->peer_count = count;
    return true;
}

void decoder_choose_peer(mccdma_decoder *self, unsigned peer)
{
    if (peer < self->peer_count)
        self->users = self->peers + (size_t)peer * self->format.slots;
}

static bool assemble(mccdma_decoder *self, const mccdma_settings *settings, mccdma_error *error)
{
    self->air = scheme_create(settings, error);
    if (!self->air)
        return false;
    frame_format *format = &self->format;
    frame_format_init(format, settings, &self->memory);
    self->retries = settings_whole(settings, "retries");
    self->iterations = settings_whole(settings, "iterations");
    self->log_map = settings_choice(settings, "decoder") == 1;
    demodulator_init(&self->demodulator, format, self->air, other_users_max_bits(format),
                     &self->memory);
    retracker_init(&self->retracker, format, self->air, &self->memory);
    reestimator_init(&self->reestimator, format, &self->memory);
    if (!self->air->type->takes_priors)
        chip_canceller_init(&self->canceller, format, &self->memory);
    user_canceller_init(&self->user_canceller, format, &self->memory);
    self->sent_symbols =
        pool_take(&self->memory, KEPT_SYMBOLS + scheme_largest_unit(&format->sizes).symbols,
                  sizeof(mccdma_complex));
    self->codec = codec_create(codec_max_bits(format), settings, error);
    other_users_init(&self->other_users, format, self->air, self->codec, &self->memory);
    return self->codec && decoder_keep_peers(self, 1, error);
}

mccdma_decoder *mccdma_decoder_create(const mccdma_settings *settings,
                                      mccdma_report_callback callback, void *context,
                                      mccdma_error *error)
{
    mccdma_decoder *self = pool_object(sizeof *self, error);
    if (!self || !assemble(self, settings, error)) {
        mccdma_decoder_destroy(self);
        return NULL;
    }
    self->callback = callback;
    self->context = context;
    return self;
}

void mccdma_decoder_destroy(mccdma_decoder *decoder)
{
    if (!decoder)
        return;
    chip_canceller_release(&decoder->canceller);
    codec_destroy(decoder->codec);
    scheme_destroy(decoder->air);
    pool_release(&decoder->memory);
}

void mccdma_decoder_on_feedback(mccdma_decoder *decoder, mccdma_feedback_callback callback)
{
    decoder->on_feedback = callback;
}

bool mccdma_decoder_expect_test(mccdma_decoder *decoder, uint64_t seed, mccdma_error *error)
{
    if (!decoder->meter)
        decoder->meter =
            error_meter_create(codec_max_bits(&decoder->format), &decoder->memory, error);
    if (decoder->meter)
        decoder->meter->seed = seed;
    return decoder->meter != NULL;
}

bool decoder_combine(mccdma_decoder *self, const combiner_config *config, mccdma_error *error)
{
    self->combiner = combiner_create(config, codec_max_bits(&self->format), &self->memory, error);
    return self->combiner != NULL;
}

void decoder_restart(mccdma_decoder *self)
{
    const scheme_feedback *feedback = self->air->type->feedback;
    if (feedback && feedback->forget)
        feedback->forget(self->air);
    if (self->combiner)
        combiner_empty(self->combiner);
    const size_t total = (size_t)self->peer_count * self->format.slots;
    for (decoder_user *user = self->peers; user < self->peers + total; user++) {
        user->budget = (effort_budget){0};
        for (size_t i = 0; i < FEEDBACK_KEPT; i++)
            user->feedback.kept[i].valid = false;
    }
}

/* Puts the scheme in each sender's mode and precoding. False if it has no such mode. */
static bool take_headers(mccdma_decoder *self, const burst *found)
{
    FOR_EACH_SENDER (one, found) {
        const size_t slot = burst_slot(found, one);
        decoder_user *user = &self->users[slot];
        scheme_choose_user(self->air, slot);
        if (!scheme_set_mode(self->air, one->fields.mode) ||
            self->air->unit_bits != one->unit.bits || self->air->unit_symbols != one->unit.symbols)
            return false;
        const feedback_report *used =
            self->plans ? &self->plans[slot].used : feedback_used(&user->feedback, &one->fields);
        user->unknown_feedback =
            !feedback_recall(used && used->valid ? used : NULL, self->air, &one->fields);
    }
    return true;
}

static const header *packet_header(const mccdma_decoder *self, const sender *one)
{
    return frame_is_multiplexed(&self->format) ? &self->demultiplexer.packet.fields : &one->fields;
}

static size_t packet_bits(const mccdma_decoder *self, const burst *found, const sender *one)
{
    const codeword_span *own = &self->demultiplexer.packet;
    return frame_is_multiplexed(&self->format) ? codeword_bits(own)
                                               : found->layout.units * one->unit.bits;
}

/* In samples of the stream. */
static int64_t end_of(const burst *found)
{
    return found->leader->report.packet.start +
           (found->layout.end - found->layout.first) * found->format->sps;
}

/* The stream's samples count towards the budget of whoever sends the next burst. */
static effort_allowance allow(mccdma_decoder *self, const burst *found, const sender *one)
{
    if (self->retries == 0)
        return (effort_allowance){0};
    return retry_allow(self, &self->users[burst_slot(found, one)].budget, found,
                       packet_header(self, one), end_of(found) - self->last_end);
}

static void decode(mccdma_decoder *self, const burst *found, const sender *one,
                   mccdma_packet *packet, mccdma_report *report)
{
    const size_t slot = burst_slot(found, one);
    const phase_track *pilots = &found->leader->tracker.phase;
    attempt now = {found,
                   packet_header(self, one),
                   self->demodulator.outputs[slot].llrs,
                   packet_bits(self, found, one),
                   self->plans ? self->plans[slot].effort : allow(self, found, one),
                   pilots,
                   false,
                   NULL};
    codec_copies *copies = self->combiner ? combiner_choose(self->combiner, now.fields) : NULL;
    if (self->meter) {
        const unsigned streams = self->air->type->multiplexes ? self->format.streams : 1;
        error_meter_begin(self->meter, self->codec, now.fields, packet->user, streams, now.llrs,
                          now.bits);
        report->errors = &self->meter->errors;
    }
    report->rescued = retry_decode(self, &now, copies);
    if (self->plans)
        self->plans[slot].effort = now.effort;
    else if (self->retries > 0)
        effort_book(&self->users[slot].budget, &now.effort);
    packet->payload = now.payload;
    if (now.payload && now.phase != pilots)
        packet->carrier_offset =
            (float)(now.phase->points[now.phase->count - 1].frequency / (2 * PI));
    if (now.payload && now.pulled) /* That is what the pilots took for wander. */
        report->linewidth = report->drift = 0;
}

/* The parts of a long burst are gone by the time that its CRC fails. So where the pilots show that
 * the carrier wanders, each is retracked at once. */
static void demodulate(mccdma_decoder *self, const burst *found)
{
    const phase_track *phase = &found->leader->tracker.phase;
    demodulator_run(&self->demodulator, found, phase, NULL);
    const mccdma_report *report = &found->leader->report.shown;
    if ((found->shown.first && found->shown.last) || found->from.unit == found->to.unit ||
        self->retries == 0 || report->linewidth == 0 || !retracker_takes(found))
        return;
    phase = retracker_run(&self->retracker, found, phase, (phase_pull){0},
                          self->demodulator.outputs[0].llrs, NULL);
    demodulator_run(&self->demodulator, found, phase, NULL);
}

/* For the packet that has just been decoded. */
static float error_vector_magnitude(mccdma_decoder *self, const burst *found, const sender *one)
{
    const soft_output *soft = &self->demodulator.outputs[burst_slot(found, one)];
    const size_t count = soft->symbol_count;
    if (count == 0)
        return 0;
    const uint8_t *bits =
        codec_reencode(self->codec, packet_header(self, one), packet_bits(self, found, one));
    scheme_reference(self->air, bits, soft->symbols, count, self->sent_symbols);
    return sqrtf(found->kernels->distance(self->sent_symbols, soft->symbols, count) / (float)count);
}

static mccdma_channel last_channel(mccdma_decoder *self, const burst *found)
{
    return burst_channel(found, (double)found->layout.end, self->demodulator.gains);
}

/* Returns the length of the message in the sender's log. */
static size_t make_feedback(mccdma_decoder *self, const burst *found, const sender *one)
{
    const mccdma_channel channel = last_channel(self, found);
    return feedback_give(&self->users[burst_slot(found, one)].feedback, self->air, &one->fields,
                         &channel);
}

static void give_feedback(mccdma_decoder *self, const burst *found, const sender *one)
{
    const size_t slot = burst_slot(found, one);
    const sender_plan *plan = self->plans ? &self->plans[slot] : NULL;
    const size_t length = plan ? plan->message_length : make_feedback(self, found, one);
    if (self->on_feedback)
        self->on_feedback(plan ? plan->message : self->users[slot].feedback.message, length,
                          self->context);
}

static bool inseparable(mccdma_decoder *self, const burst *found)
{
    if (!self->air->type->separates)
        return false;
    const mccdma_channel channel = last_channel(self, found);
    return !self->air->type->separates(&channel);
}

static void finish(mccdma_decoder *self, const burst *found, const sender *one)
{
    const size_t slot = burst_slot(found, one);
    mccdma_packet packet = one->report.packet;
    mccdma_report report = one->report.shown;
    report.packet = &packet;
    if (frame_is_multiplexed(&self->format) && report.has_header &&
        !demultiplexer_report(&self->demultiplexer, &packet, &report))
        return;
    self->combined = false;
    report.unknown_feedback = report.has_header && self->users[slot].unknown_feedback;
    if (report.outcome == MCCDMA_BURST_FOUND) {
        scheme_choose_user(self->air, slot);
        decode(self, found, one, &packet, &report);
        packet.symbols = self->demodulator.outputs[slot].symbols;
        packet.symbol_count = self->demodulator.outputs[slot].symbol_count;
        packet.evm = packet.payload ? error_vector_magnitude(self, found, one) : 0;
        report.outcome = packet.payload ? MCCDMA_BURST_OK : MCCDMA_BURST_CRC;
        report.inseparable = !packet.payload && inseparable(self, found);
        if (self->air->sizes.max_feedback > 0)
            give_feedback(self, found, one);
    }
    if (self->callback)
        self->callback(&report, self->context);
}

static void note_end(mccdma_decoder *self, const burst *found)
{
    if (found->shown.last && found->leader->report.shown.has_header && self->retries > 0)
        self->last_end = end_of(found);
}

bool mccdma_decoder_process(mccdma_decoder *decoder, const mccdma_burst *part, mccdma_error *error)
{
    mccdma_decoder *self = decoder;
    const burst *found = burst_of(part);
    if (!burst_follow(&self->follower, &self->format, found, error))
        return false;
    const bool multiplexed = frame_is_multiplexed(&self->format);
    if (found->shown.first && found->leader->report.shown.has_header && !multiplexed &&
        !take_headers(self, found)) {
        self->follower.unfinished = NULL;
        return fail(error, OTHER_SETTINGS);
    }
    if (multiplexed)
        demultiplexer_run(&self->demultiplexer, &self->demodulator, self->codec, found);
    else
        demodulate(self, found);
    FOR_EACH_SENDER (one, found)
        if (found->shown.last)
            finish(self, found, one);
    note_end(self, found);
    return true;
}

void sender_plan_init(sender_plan *self, const scheme *air, pool *memory)
{
    self->used.bytes = pool_take(memory, air->sizes.max_feedback, 1);
    self->message = pool_take(memory, FEEDBACK_OVERHEAD + air->sizes.max_feedback, 1);
}

static void plan_sender(mccdma_decoder *self, const burst *found, const sender *one,
                        sender_plan *plan)
{
    const size_t slot = burst_slot(found, one);
    const feedback_log *log = &self->users[slot].feedback;
    const feedback_report *used = feedback_used(log, &one->fields);
    if (used) {
        plan->used = (feedback_report){true, used->sequence, used->length, plan->used.bytes};
        memcpy(plan->used.bytes, used->bytes, used->length);
    }
    plan->decodes =
        one->report.shown.outcome == MCCDMA_BURST_FOUND &&
        (!frame_is_multiplexed(&self->format) || self->demultiplexer.state == USER_PRESENT);
    if (!plan->decodes)
        return;
    scheme_choose_user(self->air, slot);
    plan->effort = allow(self, found, one);
    if (self->air->sizes.max_feedback > 0) {
        plan->message_length = make_feedback(self, found, one);
        memcpy(plan->message, log->message, plan->message_length);
    }
}

void decoder_plan(mccdma_decoder *self, const burst *found, sender_plan *plans)
{
    for (unsigned slot = 0; slot < self->format.slots; slot++)
        plans[slot].decodes = plans[slot].used.valid = false;
    if (!found->leader->report.shown.has_header)
        return;
    if (frame_is_multiplexed(&self->format))
        demultiplexer_look(&self->demultiplexer, &self->demodulator, self->codec, found);
    else if (!take_headers(self, found))
        return;
    FOR_EACH_SENDER (one, found)
        plan_sender(self, found, one, &plans[burst_slot(found, one)]);
    note_end(self, found);
}

void decoder_book(mccdma_decoder *self, const sender_plan *plans)
{
    for (unsigned slot = 0; self->retries > 0 && slot < self->format.slots; slot++)
        if (plans[slot].decodes)
            effort_book(&self->users[slot].budget, &plans[slot].effort);
}
