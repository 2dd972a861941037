/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Decodes a user's bursts, subtracts the good ones, and holds one report for each, however often it
 * is read. */
#include "modem/cancel/state.h"
#include "modem/transmitter.h"
#include "sync/synchronizer.h"

/* A fit leaves about this many chips' energy of whatever else was there, for each stream. That is
 * harmless while it is under this share of what remains, or 0.1 dB. */
static const float FIT_ERROR = 50, HARMLESS_ERROR = 0.025F;

void release_report(all_users *self, size_t index)
{
    held_report *one = self->held.all[index];
    heard_user *user = &self->users[one->packet.user];
    const bool good = one->shown.outcome == MCCDMA_BURST_OK;
    user->settled = max_place(user->settled, good ? end_of(one) - same_start(self)
                                                  : one->packet.start + same_start(self));
    one->packet.start += self->origin;
    synchronizer_count_outcome(&self->stats, one->shown.outcome);
    self->on_report(&one->shown, self->context);
    held_reports_remove(&self->held, index);
}

/* Best is a good packet with nothing of its user before it, since nothing can improve on that. */
static void make_room(all_users *self)
{
    bool waiting[MAX_USERS] = {false};
    size_t chosen = 0;
    for (size_t i = 0; i < self->held.count; i++) {
        const held_report *one = self->held.all[i];
        if (one->shown.outcome == MCCDMA_BURST_OK && !waiting[one->packet.user]) {
            chosen = i;
            break;
        }
        waiting[one->packet.user] = true;
    }
    release_report(self, chosen);
}

/* Whether two reports of one user are of one burst. Without a header, the start is only a guess. */
static bool same_burst(const all_users *self, const mccdma_report *a, const mccdma_report *b)
{
    const int64_t apart = b->packet->start - a->packet->start, near = same_start(self);
    if (a->has_header && b->has_header)
        return apart > -near && apart < near;
    if (!a->has_header && !b->has_header)
        return apart > -near - self->cell && apart < near + self->cell;
    const int64_t after = a->has_header ? apart : -apart;
    const int64_t length = (int64_t)(a->has_header ? a : b)->packet->samples;
    return after > -near - self->cell && after < length - near;
}

/* How much a report tells. */
static int rank(const mccdma_report *report)
{
    return report->outcome == MCCDMA_BURST_OK
               ? 3
               : report->has_header + (report->outcome != MCCDMA_BURST_HEADER);
}

/* Drops the held reports of the same burst, and notes whether it has had its last try. False if one
 * of them tells more than this one. */
static bool supersede(heard_user *user, const mccdma_report *report, bool *thorough)
{
    all_users *self = user->owner;
    for (size_t i = self->held.count; i-- > 0;) {
        const mccdma_report *old = &self->held.all[i]->shown;
        if (old->packet->user != user->number || !same_burst(self, old, report))
            continue;
        if (old->outcome == MCCDMA_BURST_OK || rank(old) > rank(report))
            return false;
        *thorough |= self->held.all[i]->thorough;
        held_reports_remove(&self->held, i);
    }
    return true;
}

static void subtract(heard_user *user, held_report *good)
{
    all_users *self = user->owner;
    const mccdma_packet *packet = &good->packet;
    good->left = 0;
    if (self->count == 1) /* Nobody is under it. */
        return;
    const feedback_report *feedback = feedback_used(&user->decoder->users->feedback, &good->fields);
    const size_t count =
        transmitter_repeat(user->transmitter, &good->fields, packet->payload, feedback);
    if (count > self->subtractor.longest)
        return;
    mccdma_transmitter_read(user->transmitter, self->subtractor.sent, count);
    const int64_t base = self->base * self->cell;
    subtractor_run(&self->subtractor, count, &good->offsets, packet->start - base, self->residual,
                   (size_t)(self->size - base));
    note_change(user, packet->start, end_of(good));
    good->left = power_over(self, good);
}

bool subtract_errors(all_users *self)
{
    bool any = false;
    for (size_t i = 0; i < self->held.count; i++) {
        held_report *one = self->held.all[i];
        if (one->shown.outcome != MCCDMA_BURST_OK)
            continue;
        const float chips = (float)one->packet.samples / (float)self->format->sps;
        const float error = FIT_ERROR * (float)self->format->streams * one->left / chips;
        const float power = power_over(self, one);
        if (error > HARMLESS_ERROR * power && one->left > 2 * power) {
            subtract(&self->users[one->packet.user], one);
            any = true;
        }
    }
    return any;
}

void take_finding(const mccdma_report *decoded, void *context)
{
    heard_user *user = context;
    all_users *self = user->owner;
    mccdma_packet packet = *decoded->packet;
    mccdma_report report = *decoded;
    report.packet = &packet;
    packet.user = user->number;
    bool thorough = user->thorough;
    if (packet.start < user->settled || !supersede(user, &report, &thorough))
        return;
    if (user->decoder->retries == self->retries || report.outcome == MCCDMA_BURST_OK)
        measure_symptoms(&self->echoes, self->decoding, &report);
    held_report *held = held_reports_add(&self->held, &report);
    held->thorough = thorough;
    clear_due(user, held);
    if (report.has_header) {
        user->level_db = report.level_db;
        held->fields = self->decoding->leader->fields;
        self->longest_comb = max_place(self->longest_comb, comb_of(self, &held->fields));
    }
    if (report.outcome == MCCDMA_BURST_OK) {
        held->offsets = offsets_reported(&report, self->format->sps);
        subtract(user, held);
        if (user->feedback_length > 0)
            self->on_feedback(user->decoder->users->feedback.message, user->feedback_length,
                              self->context);
    }
    if (self->held.count == self->held.capacity)
        make_room(self);
}

/* A burst in parts may be too long to be read again, so it has its retries at once. */
void decode_burst(heard_user *user, const mccdma_burst *found)
{
    all_users *self = user->owner;
    mccdma_decoder *decoder = user->decoder;
    decoder->retries = user->thorough || !(found->first && found->last) ? self->retries : 0;
    self->decoding = burst_of(found);
    user->feedback_length = 0;
    mccdma_decoder_process(decoder, found, NULL);
}
