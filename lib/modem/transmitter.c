/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A burst is made a piece at a time as it is read, so memory does not depend on its length. */
#include "modem/transmitter.h"

#include "frame/codec.h"
#include "frame/shaper.h"
#include "modem/feedback.h"
#include "modem/multiplexer.h"
#include "modem/restart.h"
#include <string.h>

enum { PIECE_CHIPS = 1024 };

/* The shaper's sums of squares stay finite under this. */
static const float LARGEST_CHIP = 1e12F;

struct mccdma_transmitter {
    pool memory;
    mccdma_settings *settings; /* as at creation; only the fixed keys are read again */
    scheme *air;               /* like the codec, NULL for a user's own chips */
    codec *codec;
    mccdma_fec *header_code;
    frame_format format;
    shaper shaper;
    multiplexer multiplexer;
    mccdma_transmitter_stats stats;

    /* For the next burst. */
    header next;
    unsigned preamble;
    float amplitude;
    unsigned max_feedback_age;
    feedback_report *peers;
    unsigned peer_count;
    feedback_report *feedback; /* the chosen peer's */

    /* The burst being read. */
    unsigned stretch;
    frame_layout layout;
    mccdma_complex header_symbols[HEADER_CHIPS];
    const uint8_t *coded;
    const mccdma_complex *own[MCCDMA_MAX_ANTENNAS]; /* in its place */
    int64_t position;                               /* of the next chip to make */
    size_t segment;
    size_t unit;
    size_t unread;     /* samples of the whole burst */
    size_t piece_size; /* samples in the shaper */
    size_t piece_read;
};

static void take_live_settings(mccdma_transmitter *self, const mccdma_settings *settings)
{
    self->next = frame_header(&self->format, settings);
    self->preamble = settings_whole(settings, "preamble");
    self->amplitude = (float)pow(10, -settings_number(settings, "backoff") / 20);
    self->max_feedback_age = settings_whole(settings, "feedback_age");
    if (frame_is_multiplexed(&self->format) &&
        settings_list(settings, "user_backoff", self->multiplexer.backoffs) == 0)
        memset(self->multiplexer.backoffs, 0, sizeof self->multiplexer.backoffs);
}

bool transmitter_keep_peers(mccdma_transmitter *self, unsigned count, mccdma_error *error)
{
    feedback_report *peers = pool_take(&self->memory, count, sizeof *peers);
    for (unsigned i = 0; peers && i < count; i++)
        peers[i].bytes = pool_take(&self->memory, self->format.sizes.max_feedback, 1);
    if (!pool_check(&self->memory, error))
        return false;
    self->feedback = self->peers = peers;
    self->peer_count = count;
    return true;
}

void transmitter_choose_peer(mccdma_transmitter *self, unsigned peer)
{
    if (peer < self->peer_count)
        self->feedback = self->peers + peer;
}

static bool assemble(mccdma_transmitter *self, const mccdma_settings *settings, mccdma_error *error)
{
    if (!mccdma_settings_check(settings, error))
        return false;
    frame_format *format = &self->format;
    frame_format_init(format, settings, &self->memory);
    if (!format->sizes.carries_chips) {
        self->air = scheme_create(settings, error);
        self->codec = self->air ? codec_create(codec_max_bits(format), settings, error) : NULL;
        if (!self->codec)
            return false;
    }
    multiplexer_init(&self->multiplexer, format, self->air, self->codec, &self->memory);
    shaper_init(&self->shaper, format,
                PIECE_CHIPS + format->unit_chips + format->slots * format->pilot_chips,
                &self->memory);
    self->settings = mccdma_settings_copy(settings, error);
    self->header_code = header_code_create(error);
    return self->settings && self->header_code && transmitter_keep_peers(self, 1, error);
}

mccdma_transmitter *mccdma_transmitter_create(const mccdma_settings *settings, mccdma_error *error)
{
    mccdma_transmitter *self = pool_object(sizeof *self, error);
    if (!self || !assemble(self, settings, error)) {
        mccdma_transmitter_destroy(self);
        return NULL;
    }
    take_live_settings(self, settings);
    return self;
}

void mccdma_transmitter_destroy(mccdma_transmitter *transmitter)
{
    if (!transmitter)
        return;
    mccdma_fec_destroy(transmitter->header_code);
    codec_destroy(transmitter->codec);
    scheme_destroy(transmitter->air);
    mccdma_settings_destroy(transmitter->settings);
    pool_release(&transmitter->memory);
}

bool mccdma_transmitter_update(mccdma_transmitter *transmitter, const mccdma_settings *settings,
                               mccdma_error *error)
{
    if (!settings_same_fixed(transmitter->settings, settings, error) ||
        !mccdma_settings_check(settings, error))
        return false;
    take_live_settings(transmitter, settings);
    return true;
}

static bool take_feedback(mccdma_transmitter *self, const uint8_t *message, size_t length,
                          mccdma_error *error)
{
    feedback_report found = {0};
    if (self->format.sizes.max_feedback == 0)
        return fail(error, "these settings use no feedback");
    if (!feedback_parse(self->next.profile, message, length, &found, error))
        return false;
    if (found.length > self->format.sizes.max_feedback)
        return fail(error, "the feedback is too long for these settings");
    const unsigned next = (uint16_t)self->stats.bursts;
    const unsigned age = feedback_age_at(&found, next);
    if (age == 0 || age > self->stats.bursts || age > self->max_feedback_age)
        return fail(error,
                    "the feedback is late: burst %u is not among the last feedback_age (%u) sent",
                    found.sequence, self->max_feedback_age);
    if (self->feedback->valid && age > feedback_age_at(self->feedback, next))
        return fail(error, "the feedback is older than that in use");
    found.bytes = memcpy(self->feedback->bytes, found.bytes, found.length);
    *self->feedback = found;
    return true;
}

/* The users of an uplink may all listen to one stream of feedback. */
static bool for_a_neighbour(const frame_format *format, const uint8_t *message, size_t length)
{
    feedback_report found;
    for (unsigned slot = 0; slot < format->slots; slot++)
        if (slot != format->slot &&
            feedback_parse((format->profile + slot) & PROFILE_MASK, message, length, &found, NULL))
            return true;
    return false;
}

bool mccdma_transmitter_feedback(mccdma_transmitter *transmitter, const uint8_t *message,
                                 size_t length, mccdma_error *error)
{
    if (for_a_neighbour(&transmitter->format, message, length))
        return true;
    const bool taken = take_feedback(transmitter, message, length, error);
    transmitter->stats.feedback_taken += taken;
    transmitter->stats.feedback_refused += !taken;
    return taken;
}

unsigned mccdma_transmitter_feedback_age(const mccdma_transmitter *transmitter)
{
    const feedback_report *feedback = transmitter->feedback;
    return feedback->valid ? feedback_age_at(feedback, (uint16_t)transmitter->stats.bursts) : 0;
}

void transmitter_drop_feedback(mccdma_transmitter *self)
{
    self->feedback->valid = false;
}

/* Returns the age of the feedback that the burst will follow, or 0. */
static unsigned precode(mccdma_transmitter *self, unsigned sequence, bool open_loop)
{
    if (self->format.sizes.max_feedback == 0)
        return 0;
    /* For every peer, or an age could wrap unseen. */
    for (feedback_report *one = self->peers; one < self->peers + self->peer_count; one++)
        one->valid &= feedback_age_at(one, sequence) <= self->max_feedback_age;
    const feedback_report *given = self->feedback;
    const size_t length = given->valid && !open_loop ? given->length : 0;
    return self->air->type->feedback->precode(self->air, given->bytes, length) && length > 0
               ? feedback_age_at(given, sequence)
               : 0;
}

burst_mode transmitter_mode(const mccdma_transmitter *self)
{
    const header *next = &self->next;
    return (burst_mode){next->mode.codes, next->mode.modulation, next->fec, next->code_rate, false};
}

static header header_in(const mccdma_transmitter *self, burst_mode mode)
{
    header fields = self->next;
    fields.mode = (scheme_mode){mode.modulation, mode.codes};
    fields.fec = mode.fec;
    fields.code_rate = mode.code_rate;
    return fields;
}

size_t transmitter_capacity_in(const mccdma_transmitter *self, burst_mode mode)
{
    if ((unsigned)mode.code_rate > MCCDMA_RATE_5_6 ||
        mccdma_fec_coded_bits(mode.fec, mode.code_rate, 8) == 0)
        return 0;
    const header fields = header_in(self, mode);
    return frame_capacity(&self->format, &fields);
}

size_t mccdma_transmitter_capacity(const mccdma_transmitter *transmitter)
{
    return transmitter_capacity_in(transmitter, transmitter_mode(transmitter));
}

/* Fills in a packet's header, but for its sequence number and feedback. */
static bool plan_burst(const mccdma_transmitter *self, burst_mode mode, size_t length,
                       header *fields, mccdma_error *error)
{
    if (!self->air)
        return fail(error, CHIPS_ARE_NO_PACKETS);
    const size_t capacity = transmitter_capacity_in(self, mode);
    if (capacity == 0 && self->format.sizes.uplink.users == 0)
        return fail(error, "these settings allow no such codes, modulation or code rate");
    if (length < 1 || length > capacity)
        return fail(error, "a payload must have 1 to %zu bytes%s, not %zu", capacity,
                    capacity < MCCDMA_MAX_PAYLOAD ? " to fit this user's share of the slot" : "",
                    length);
    *fields = header_in(self, mode);
    fields->length = (unsigned)length;
    fields->stretch = frame_stretch(&self->format, fields, self->preamble);
    return true;
}

static size_t burst_samples(const frame_format *format, const frame_layout *layout)
{
    return ((size_t)(layout->end - layout->first) + 2 * format->pulse_chips) * format->sps;
}

size_t transmitter_samples_in(const mccdma_transmitter *self, burst_mode mode, size_t length)
{
    header fields = {0};
    if (!plan_burst(self, mode, length, &fields, NULL))
        return 0;
    const frame_layout layout = frame_lay_out(&self->format, &fields);
    return burst_samples(&self->format, &layout);
}

/* Returns the burst's samples. */
static size_t start_burst(mccdma_transmitter *self, const header *fields)
{
    self->stretch = fields->stretch;
    self->layout = frame_lay_out(&self->format, fields);
    header_encode(self->header_code, fields, self->header_symbols);
    shaper_start(&self->shaper, self->amplitude);
    self->position = self->layout.first;
    self->segment = self->unit = self->piece_size = self->piece_read = 0;
    self->unread = burst_samples(&self->format, &self->layout);
    return self->unread;
}

static size_t begin_users(mccdma_transmitter *self, header fields, const uint8_t *const *payloads,
                          const size_t *lengths)
{
    const directory list = multiplexer_list(&self->multiplexer, lengths);
    fields.sequence = (uint16_t)self->stats.bursts++;
    directory_announce(&self->format, &list, self->preamble, &fields);
    multiplexer_begin(&self->multiplexer, &fields, &list, payloads);
    return start_burst(self, &fields);
}

size_t mccdma_transmitter_begin_users(mccdma_transmitter *transmitter,
                                      const uint8_t *const *payloads, const size_t *lengths,
                                      mccdma_error *error)
{
    if (!frame_is_multiplexed(&transmitter->format))
        return fail(error, "packets for several users need a profile with multiplex=on");
    bool any = false;
    for (unsigned k = 0; k < transmitter->format.sizes.downlink.users; k++) {
        if (lengths[k] > MCCDMA_MAX_PAYLOAD)
            return fail(error, "a payload must have at most %d bytes, but user %u's has %zu",
                        MCCDMA_MAX_PAYLOAD, k, lengths[k]);
        any |= lengths[k] > 0;
    }
    return any ? begin_users(transmitter, transmitter->next, payloads, lengths)
               : fail(error, "a burst must have a packet for at least one user");
}

size_t transmitter_begin_in(mccdma_transmitter *self, burst_mode mode, const uint8_t *payload,
                            size_t length, mccdma_error *error)
{
    header fields = {0};
    if (!plan_burst(self, mode, length, &fields, error))
        return 0;
    if (frame_is_multiplexed(&self->format)) {
        const uint8_t *payloads[MAX_DOWNLINK_USERS] = {0};
        size_t lengths[MAX_DOWNLINK_USERS] = {0};
        payloads[self->format.user] = payload;
        lengths[self->format.user] = length;
        return begin_users(self, fields, payloads, lengths);
    }
    fields.sequence = (uint16_t)self->stats.bursts++;

    scheme_set_mode(self->air, fields.mode);
    fields.feedback_age = precode(self, fields.sequence, mode.open_loop);
    self->stats.precoded += fields.feedback_age > 0;
    const size_t samples = start_burst(self, &fields);
    self->coded = codec_encode(self->codec, &fields, payload, self->layout.coded_bits);
    return samples;
}

size_t transmitter_repeat(mccdma_transmitter *self, const header *fields, const uint8_t *payload,
                          const feedback_report *feedback)
{
    scheme_set_mode(self->air, fields->mode);
    if (self->format.sizes.max_feedback > 0)
        feedback_precode(self->air, feedback);
    const size_t samples = start_burst(self, fields);
    self->coded = codec_encode(self->codec, fields, payload, self->layout.coded_bits);
    return samples;
}

size_t mccdma_transmitter_begin(mccdma_transmitter *transmitter, const uint8_t *payload,
                                size_t length, mccdma_error *error)
{
    return transmitter_begin_in(transmitter, transmitter_mode(transmitter), payload, length, error);
}

size_t mccdma_transmitter_begin_chips(mccdma_transmitter *transmitter,
                                      const mccdma_complex *const *chips, size_t count,
                                      unsigned sequence, mccdma_error *error)
{
    mccdma_transmitter *self = transmitter;
    if (self->air)
        return fail(error, PACKETS_ARE_NO_CHIPS, self->air->type->name);
    if (count < 1 || count > MCCDMA_MAX_CHIPS)
        return fail(error, "a burst must have 1 to %d chips, not %zu", MCCDMA_MAX_CHIPS, count);
    for (unsigned s = 0; s < self->format.streams; s++)
        for (size_t n = 0; n < count; n++)
            if (!(power_of(chips[s][n]) < LARGEST_CHIP * LARGEST_CHIP))
                return fail(error, "chip %zu of antenna %u is NaN, infinite or beyond 1e12", n, s);
    memcpy(self->own, chips, self->format.streams * sizeof *self->own);
    header fields = self->next;
    fields.sequence = (uint16_t)sequence;
    frame_announce_chips(&fields, count);
    self->stats.bursts++;
    return start_burst(self, &fields);
}

/* Each make_* puts the burst's next chips in the shaper and returns how many. */

static size_t make_silence(mccdma_transmitter *self, size_t from, size_t count)
{
    for (unsigned s = 0; s < self->format.streams; s++)
        memset(self->shaper.chips[s] + from, 0, count * sizeof(mccdma_complex));
    return count;
}

/* For known chips that are in the shaper already. */
static size_t make_louder(mccdma_transmitter *self, size_t from, size_t count)
{
    for (unsigned s = 0; self->format.training_gain != 1 && s < self->format.streams; s++)
        for (size_t n = from; n < from + count; n++)
            self->shaper.chips[s][n] *= self->format.training_gain;
    return count;
}

static size_t make_preamble(mccdma_transmitter *self)
{
    const int64_t start = -(int64_t)self->stretch * COMB_CHIPS;
    const int64_t end = (int64_t)self->stretch * REPEAT_CHIPS;
    const int64_t until = self->position < start ? start
                          : self->position < end ? end
                                                 : self->layout.payload;
    const size_t count = min_size(PIECE_CHIPS, (size_t)(until - self->position));
    if (self->position < start || self->position >= end) /* other users' slots */
        return make_silence(self, 0, count);
    for (unsigned s = 0; s < self->format.streams; s++)
        frame_preamble(&self->format, s, self->header_symbols, self->position, count,
                       self->shaper.chips[s]);
    return make_louder(self, 0, count);
}

static void copy_own(mccdma_transmitter *self, size_t count)
{
    const size_t first = self->unit * self->format.unit_chips;
    const size_t own = first < self->layout.chips ? min_size(count, self->layout.chips - first) : 0;
    for (unsigned s = 0; s < self->format.streams; s++) {
        if (own > 0)
            memcpy(self->shaper.chips[s], self->own[s] + first, own * sizeof(mccdma_complex));
        frame_filling(&self->format, s, first + own, count - own, self->shaper.chips[s] + own);
    }
}

static size_t make_payload(mccdma_transmitter *self)
{
    const frame_format *format = &self->format;
    const size_t left = frame_first_unit(&self->layout, self->segment + 1) - self->unit;
    size_t units = min_size(left, divide_up(PIECE_CHIPS, format->unit_chips));
    if (frame_is_multiplexed(format))
        units = multiplexer_modulate(&self->multiplexer, self->unit, units, self->shaper.chips);
    else if (self->air)
        self->air->type->modulate(self->air, self->coded + self->unit * self->air->unit_bits,
                                  self->unit, units, self->shaper.chips);
    else
        copy_own(self, units * format->unit_chips);
    const size_t count = units * format->unit_chips;
    self->unit += units;
    if (units < left)
        return count;

    const size_t pilots = make_silence(self, count, format->slots * format->pilot_chips);
    for (unsigned s = 0; s < format->streams; s++)
        memcpy(self->shaper.chips[s] + count + format->slot * format->pilot_chips, format->pilot[s],
               format->pilot_chips * sizeof(mccdma_complex));
    self->segment++;
    return count + make_louder(self, count, pilots);
}

static void make_piece(mccdma_transmitter *self)
{
    const size_t count = self->position < self->layout.payload ? make_preamble(self)
                         : self->position < self->layout.end
                             ? make_payload(self)
                             : make_silence(self, 0, 2 * self->format.pulse_chips);
    self->position += (int64_t)count;
    self->stats.limited += shaper_run(&self->shaper, count);
    self->piece_size = count * self->format.sps;
    self->piece_read = 0;
}

size_t mccdma_transmitter_read(mccdma_transmitter *transmitter, mccdma_complex *const *samples,
                               size_t count)
{
    mccdma_transmitter *self = transmitter;
    count = min_size(count, self->unread);
    for (size_t done = 0; done < count;) {
        if (self->piece_read == self->piece_size)
            make_piece(self);
        const size_t run = min_size(count - done, self->piece_size - self->piece_read);
        for (unsigned s = 0; s < self->format.streams; s++)
            memcpy(samples[s] + done, self->shaper.samples[s] + self->piece_read,
                   run * sizeof(mccdma_complex));
        self->piece_read += run;
        done += run;
    }
    self->unread -= count;
    self->stats.samples += count;
    return count;
}

const mccdma_transmitter_stats *mccdma_transmitter_get_stats(const mccdma_transmitter *transmitter)
{
    return &transmitter->stats;
}

void transmitter_restart(mccdma_transmitter *transmitter)
{
    transmitter->stats = (mccdma_transmitter_stats){0};
    for (unsigned i = 0; i < transmitter->peer_count; i++)
        transmitter->peers[i].valid = false;
    memset(transmitter->multiplexer.sequences, 0, sizeof transmitter->multiplexer.sequences);
    transmitter->unread = 0;
}
