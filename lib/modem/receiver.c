/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/receiver.h"

#include "modem/restart.h"
#include "sync/synchronizer.h"

static void take_report(const mccdma_report *report, void *context)
{
    mccdma_receiver *self = context;
    mccdma_receiver_stats *stats = synchronizer_stats(self->synchronizer);
    const bool good = report->outcome == MCCDMA_BURST_OK;
    stats->packets_ok += good;
    stats->crc_failures += report->outcome == MCCDMA_BURST_CRC;
    stats->inseparable += report->inseparable;
    stats->rescued += report->rescued;
    stats->unknown_feedback += report->unknown_feedback;
    stats->mirrored += good && report->mirrored;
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
    if (!self->synchronizer) {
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

void receiver_restart(mccdma_receiver *receiver)
{
    decoder_restart(receiver->decoder);
}
