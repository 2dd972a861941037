/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the receiver's parts share: receiver.c orders the steps, receiver_admit.c leads from a
 * marker to a burst, and receiver_deliver.c from a burst to its packets. */
#ifndef MODEM_RECEIVER_STATE_H
#define MODEM_RECEIVER_STATE_H

#include <mccdma/receiver.h>

#include "modem/feedback.h"
#include "modem/payload.h"
#include "sync/acquire/preamble.h"
#include "sync/estimate/header_reader.h"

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

    preamble_detector detectors[MAX_PREAMBLE_DETECTORS];
    size_t detector_count;
    channel_estimator estimator;
    header_reader headers;
    payload_reader payload;
    bool in_burst;
    feedback_log *feedback_logs; /* by slot */

    /* A header that one detector could not read is a failure only if no other can. */
    bool header_missed;
    int64_t missed_at;
    int64_t lost_until; /* the end of the last lost burst, whose units can pass for a preamble */
    int64_t read_until; /* markers before this have had their burst, and must not start it again */
};

/* The most chips of other users' preambles that can come before one's own. */
static inline int64_t earlier_slots(const frame_format *format)
{
    return (int64_t)(format->slots - 1) * SLOT_CHIPS * format->min_stretch;
}

static inline void search_from(mccdma_receiver *self, int64_t time)
{
    self->in_burst = false;
    history_rewind(self->input, time);
    for (size_t i = 0; i < self->detector_count; i++) {
        self->detectors[i].stage = SEEKING_COMB;
        comb_restart(&self->detectors[i].comb, time);
    }
}

/* The earliest time at which the search is, or might resume. */
static inline int64_t search_time(const mccdma_receiver *self)
{
    if (self->in_burst) {
        const payload_reader *reader = &self->payload;

        const int64_t back = reader->position - RESCAN_CHIPS;
        return payload_time(reader, back > reader->marker_end ? back : reader->marker_end);
    }
    int64_t time = INT64_MAX;
    for (size_t i = 0; i < self->detector_count; i++)
        time = self->detectors[i].comb.next < time ? self->detectors[i].comb.next : time;
    return time;
}

static inline void count_missed_header(mccdma_receiver *self)
{
    self->stats.header_failures += self->header_missed;
    self->header_missed = false;
}

/* Starts a burst if the marker that `one` found has a header of ours. */
void receiver_read_header(mccdma_receiver *self, const preamble_detector *one);
/* Adds an uplink's next user to the burst, if that one is there. */
void receiver_call_slot(mccdma_receiver *self);

/* Reads on in a burst. At its end, hands over its packets and goes back to searching. */
void receiver_step_payload(mccdma_receiver *self);
void receiver_lose_packet(mccdma_receiver *self);

#endif
