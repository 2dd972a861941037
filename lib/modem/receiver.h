/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The receiver's state, which the fuzzers reach into. */
#ifndef MODEM_RECEIVER_H
#define MODEM_RECEIVER_H

#include "base/work_queue.h"
#include "modem/cancel/all_users.h"
#include "modem/decoder_team.h"
#include "modem/diagnosis/symptoms.h"
#include <mccdma/diagnosis.h>

struct mccdma_receiver {
    pool memory;
    mccdma_packet_callback on_packet;
    mccdma_feedback_callback on_feedback;
    mccdma_report_callback on_report;
    void *context;
    mccdma_receiver *first, *next;     /* a receiver and its variants; the first owns the rest */
    mccdma_synchronizer *synchronizer; /* NULL in a variant */
    mccdma_settings *settings;
    mccdma_receiver_stats stats; /* the synchroniser's, with the counts of `decoded` */
    mccdma_receiver_stats decoded;
    mccdma_decoder *decoder;
    mccdma_diagnosis *diagnosis;
    late_echo_meter echoes;
    const burst *decoding;
    all_users *everyone; /* if not NULL, in place of the synchroniser and the decoder */

    /* With several threads, each variant has a team, and the first has the rest. */
    decoder_team *team;
    unsigned threads;
    work_queue *queue;
    struct {
        const mccdma_burst *found;
        mccdma_receiver_stats stats; /* the synchroniser's, when it handed the burst over */
    } queued[TEAM_PLACES];
    const mccdma_receiver_stats *stats_then; /* one of those, while its burst is delivered */
};

#endif
