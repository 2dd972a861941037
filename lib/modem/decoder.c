/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/decoder.h"

/* The stronger decoder takes tens of times as long as a good burst. After this many failures in
 * a row it gets only one burst in THOROUGH_SHARE, so that a dead link does not stall the stream. */
enum { THOROUGH_FAILURES = 8, THOROUGH_SHARE = 32 };

static bool assemble(mccdma_decoder *self, const mccdma_settings *settings, mccdma_error *error)
{
    self->air = scheme_create(settings, error);
    if (!self->air)
        return false;
    frame_format *format = &self->format;
    frame_format_init(format, settings, &self->memory);
    self->retries = settings_whole(settings, "retries");
    self->users = pool_take(&self->memory, format->slots, sizeof *self->users);
    for (unsigned slot = 0; self->users && slot < format->slots; slot++)
        feedback_log_init(&self->users[slot].feedback, self->air, &self->memory);
    demodulator_init(&self->demodulator, format, self->air, codec_max_bits(format), &self->memory);
    self->sent_symbols =
        pool_take(&self->memory, KEPT_SYMBOLS + scheme_largest_unit(&format->sizes).symbols,
                  sizeof(mccdma_complex));
    self->codec = codec_create(codec_max_bits(format), settings, error);
    return self->codec && pool_check(&self->memory, error);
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
    codec_destroy(decoder->codec);
    scheme_destroy(decoder->air);
    pool_release(&decoder->memory);
}

void mccdma_decoder_on_feedback(mccdma_decoder *decoder, mccdma_feedback_callback callback)
{
    decoder->on_feedback = callback;
}

void decoder_restart(mccdma_decoder *self)
{
    const scheme_feedback *feedback = self->air->type->feedback;
    if (feedback && feedback->forget)
        feedback->forget(self->air);
    for (decoder_user *user = self->users; user < self->users + self->format.slots; user++) {
        user->failures = 0;
        for (size_t i = 0; i < FEEDBACK_KEPT; i++)
            user->feedback.kept[i].valid = false;
    }
}

/* Puts the scheme in each sender's mode and precoding. False if it has no such mode. */
static bool take_headers(mccdma_decoder *self, const burst *found)
{
    FOR_EACH_SENDER (one, found) {
        decoder_user *user = &self->users[burst_slot(found, one)];
        scheme_choose_user(self->air, burst_slot(found, one));
        if (!scheme_set_mode(self->air, one->fields.mode) ||
            self->air->unit_bits != one->unit.bits || self->air->unit_symbols != one->unit.symbols)
            return false;
        user->unknown_feedback = !feedback_recall(&user->feedback, self->air, &one->fields);
    }
    return true;
}

/* Turbo equalisation: what the decoder learnt of each bit lets the scheme cancel interference.
 * The last resort is a stronger decoder. Returns the payload, or NULL. */
static const uint8_t *decode(mccdma_decoder *self, const burst *found, const sender *one,
                             bool *rescued)
{
    const header *fields = &one->fields;
    const size_t bits = found->layout.units * one->unit.bits;
    const float *llrs = self->demodulator.outputs[burst_slot(found, one)].llrs;
    unsigned *failures = &self->users[burst_slot(found, one)].failures;
    const uint8_t *payload = codec_decode(self->codec, fields, llrs, bits);
    const bool failed = !payload;
    bool promising = found->from.unit == 0 && self->air->type->takes_priors;
    for (unsigned pass = 0; !payload && promising && pass < self->retries; pass++) {
        promising =
            demodulator_run(&self->demodulator, found, codec_extrinsic(self->codec, fields, bits));
        payload = codec_decode(self->codec, fields, llrs, bits);
    }
    const bool due = *failures < THOROUGH_FAILURES || *failures % THOROUGH_SHARE == 0;
    if (!payload && self->retries > 0 && due)
        payload = codec_decode_thoroughly(self->codec, fields, bits);
    *failures = payload ? 0 : *failures + 1;
    *rescued = failed && payload;
    return payload;
}

/* For the packet that has just been decoded. */
static float error_vector_magnitude(mccdma_decoder *self, const burst *found, const sender *one)
{
    const soft_output *soft = &self->demodulator.outputs[burst_slot(found, one)];
    const size_t count = soft->symbol_count;
    if (count == 0)
        return 0;
    const uint8_t *bits =
        codec_reencode(self->codec, &one->fields, found->layout.units * one->unit.bits);
    scheme_reference(self->air, bits, soft->symbols, count, self->sent_symbols);
    return sqrtf(found->kernels->distance(self->sent_symbols, soft->symbols, count) / (float)count);
}

static mccdma_channel last_channel(mccdma_decoder *self, const burst *found)
{
    return burst_channel(found, (double)found->layout.end, self->demodulator.gains);
}

static void give_feedback(mccdma_decoder *self, const burst *found, const sender *one)
{
    feedback_log *log = &self->users[burst_slot(found, one)].feedback;
    const mccdma_channel channel = last_channel(self, found);
    const size_t length = feedback_give(log, self->air, &one->fields, &channel);
    if (self->on_feedback)
        self->on_feedback(log->message, length, self->context);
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
    report.unknown_feedback = report.has_header && self->users[slot].unknown_feedback;
    if (report.outcome == MCCDMA_BURST_FOUND) {
        scheme_choose_user(self->air, slot);
        packet.payload = decode(self, found, one, &report.rescued);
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

bool mccdma_decoder_process(mccdma_decoder *decoder, const mccdma_burst *part, mccdma_error *error)
{
    mccdma_decoder *self = decoder;
    const burst *found = burst_of(part);
    if (!burst_follow(&self->follower, &self->format, found, error))
        return false;
    if (found->shown.first && found->leader->report.shown.has_header &&
        !take_headers(self, found)) {
        self->follower.unfinished = NULL;
        return fail(error, OTHER_SETTINGS);
    }
    demodulator_run(&self->demodulator, found, NULL);
    FOR_EACH_SENDER (one, found)
        if (found->shown.last)
            finish(self, found, one);
    return true;
}
