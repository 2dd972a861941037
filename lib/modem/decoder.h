/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The decoder's state, which the receiver, the link and the fuzzers reach into. */
#ifndef MODEM_DECODER_H
#define MODEM_DECODER_H

#include "modem/combiner.h"
#include "modem/demodulator.h"
#include "modem/error_meter.h"
#include "modem/feedback.h"
#include "modem/multiplexer.h"
#include "modem/retry/chip_canceller.h"
#include "modem/retry/effort.h"
#include "modem/retry/reestimator.h"
#include "modem/retry/user_canceller.h"
#include <mccdma/decoder.h>

/* What the decoder remembers of one user. */
typedef struct {
    feedback_log feedback;
    bool unknown_feedback; /* in the burst under way */
    effort_budget budget;
} decoder_user;

/* All that one sender's packet takes from the bursts before it, and leaves to those after it. */
typedef struct {
    feedback_report used; /* what shaped it, if `valid` */
    bool decodes;         /* whether there is a packet to decode, and so what follows */
    effort_allowance effort;
    uint8_t *message; /* the feedback to give, if the scheme has any */
    size_t message_length;
} sender_plan;

struct mccdma_decoder {
    pool memory;
    mccdma_report_callback callback;
    mccdma_feedback_callback on_feedback;
    void *context;
    scheme *air;
    frame_format format;
    codec *codec;
    unsigned retries, iterations;
    bool log_map;
    demodulator demodulator;
    demultiplexer demultiplexer;
    retracker retracker;
    reestimator reestimator;
    chip_canceller canceller;
    user_canceller user_canceller;
    other_users other_users;
    int64_t last_end;    /* the sample up to which the budgets are filled */
    decoder_user *peers; /* by peer and slot */
    unsigned peer_count;
    decoder_user *users; /* the chosen peer's, by slot */
    sender_plan *plans;  /* by slot; if not NULL, they stand in for the users' memory */
    mccdma_complex *sent_symbols;
    burst_follower follower;
    error_meter *meter; /* NULL unless the test payload is expected */
    combiner *combiner; /* NULL unless copies are combined */
    bool combined; /* during the callbacks: the packet failed alone, and passed with its copies */
};

/* Makes the decoder combine copies; call it once. A burst that would pass alone still does,
 * whatever its buffer holds. A receiver's decoder is in modem/receiver.h. */
bool decoder_combine(mccdma_decoder *self, const combiner_config *config, mccdma_error *error);

/* Before the first burst, allocates a record of the feedback given for each of `count` peers, at
 * least 1. Peers need their own because their sequence numbers overlap. */
bool decoder_keep_peers(mccdma_decoder *self, unsigned count, mccdma_error *error);

/* Says whose bursts come next; at first it is 0. */
void decoder_choose_peer(mccdma_decoder *self, unsigned peer);

void sender_plan_init(sender_plan *self, const scheme *air, pool *memory);

/* In place of mccdma_decoder_process for a whole burst, leaves its decoding to another decoder, to
 * which `plans` are then given. Book them afterwards, before EFFORT_LAG more bursts are planned. */
void decoder_plan(mccdma_decoder *self, const burst *found, sender_plan *plans);
void decoder_book(mccdma_decoder *self, const sender_plan *plans);

/* Drops the record of the feedback given, of the effort spent and of failed bursts' LLRs. */
void decoder_restart(mccdma_decoder *self);

#endif
