/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/receiver.h"

#include "modem/diagnosis/diagnosis.h"
#include "modem/restart.h"
#include "sync/synchronizer.h"

/* Too few pilots to fit a Doppler spread still show that the gains moved. Clarke's fading changes
 * the share (2 pi doppler T)^2 / 2 of them in T chips, and never more, so this is a lower bound. */
static float least_doppler(const tracker *track)
{
    const double clear_change = 0.15; /* 8 deviations of one estimate's noise */
    const double change = track->changed / fmax((double)track->changes, 1);
    return change > clear_change ? (float)(sqrt(2 * fmin(change, 1)) / (2 * PI * track->spacing))
                                 : 0;
}

static void take_report(const mccdma_report *decoded, void *context)
{
    mccdma_receiver *self = context;
    mccdma_report whole = *decoded;
    const mccdma_report *report = &whole;
    if (whole.outcome == MCCDMA_BURST_OK || whole.outcome == MCCDMA_BURST_CRC)
        whole.erased = self->decoding->mean_erasure;
    if (whole.outcome == MCCDMA_BURST_CRC) {
        const size_t slot = whole.packet->user - self->decoder->format.user;
        if (whole.echo_chips == 0)
            whole.echo_chips = late_echo_measure(&self->echoes, self->decoding);
        if (whole.doppler == 0)
            whole.doppler = least_doppler(&self->decoding->senders[slot].tracker);
    }
    mccdma_receiver_stats *stats = synchronizer_stats(self->synchronizer);
    const bool good = report->outcome == MCCDMA_BURST_OK;
    stats->packets_ok += good;
    stats->crc_failures += report->outcome == MCCDMA_BURST_CRC;
    stats->inseparable += report->inseparable;
    stats->rescued += report->rescued;
    stats->unknown_feedback += report->unknown_feedback;
    stats->mirrored += good && report->mirrored;
    mccdma_diagnosis_add(self->diagnosis, report);
    if (good && self->on_packet)
        self->on_packet(report->packet, self->context);
    if (self->on_report)
        self->on_report(report, self->context);
}

static void take_feedback(const uint8_t *message, size_t length, void *context)
{
    const mccdma_receiver *self = context;
    if (self->on_feedback)
        self->on_feedback(message, length, self->context);
}

mccdma_receiver *mccdma_receiver_create(const mccdma_settings *settings,
                                        mccdma_packet_callback callback, void *context,
                                        mccdma_error *error)
{
    mccdma_receiver *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    self->on_packet = callback;
    self->context = context;
    self->decoder = mccdma_decoder_create(settings, take_report, self, error);
    self->synchronizer = self->decoder ? mccdma_synchronizer_create(settings, NULL, error) : NULL;
    if (self->synchronizer) {
        self->diagnosis = mccdma_diagnosis_create(settings, mccdma_receiver_get_stats(self), error);
        late_echo_meter_init(&self->echoes, &self->decoder->format, &self->memory);
    }
    if (!self->diagnosis || !pool_check(&self->memory, error)) {
        mccdma_receiver_destroy(self);
        return NULL;
    }
    mccdma_decoder_on_feedback(self->decoder, take_feedback);
    return self;
}

void mccdma_receiver_destroy(mccdma_receiver *receiver)
{
    if (!receiver)
        return;
    mccdma_diagnosis_destroy(receiver->diagnosis);
    mccdma_synchronizer_destroy(receiver->synchronizer);
    mccdma_decoder_destroy(receiver->decoder);
    pool_release(&receiver->memory);
}

void mccdma_receiver_on_feedback(mccdma_receiver *receiver, mccdma_feedback_callback callback)
{
    receiver->on_feedback = callback;
}

void mccdma_receiver_on_report(mccdma_receiver *receiver, mccdma_report_callback callback)
{
    receiver->on_report = callback;
}

/* The decoder cannot refuse these bursts: it has the same settings, and they do not overlap. */
static void decode_bursts(mccdma_receiver *self)
{
    for (const mccdma_burst *found; (found = mccdma_synchronizer_next(self->synchronizer));) {
        self->decoding = burst_of(found);
        mccdma_decoder_process(self->decoder, found, NULL);
        mccdma_synchronizer_release(self->synchronizer, found);
    }
}

void mccdma_receiver_process(mccdma_receiver *receiver, const mccdma_complex *const *samples,
                             size_t count)
{
    mccdma_synchronizer_push(receiver->synchronizer, samples, count);
    decode_bursts(receiver);
}

void mccdma_receiver_flush(mccdma_receiver *receiver)
{
    mccdma_synchronizer_flush(receiver->synchronizer);
    decode_bursts(receiver);
}

const mccdma_receiver_stats *mccdma_receiver_get_stats(const mccdma_receiver *receiver)
{
    return mccdma_synchronizer_get_stats(receiver->synchronizer);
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
    decoder_restart(receiver->decoder);
}
