/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The decoder's state, which the receiver and the fuzzers reach into. */
#ifndef MODEM_DECODER_H
#define MODEM_DECODER_H

#include "frame/codec.h"
#include "modem/demodulator.h"
#include "modem/error_meter.h"
#include "modem/feedback.h"
#include "modem/retracker.h"
#include <mccdma/decoder.h>

/* What the decoder remembers of one user. */
typedef struct {
    feedback_log feedback;
    bool unknown_feedback; /* in the burst under way */
    unsigned failures;     /* of the CRC, since the last good packet */
} decoder_user;

struct mccdma_decoder {
    pool memory;
    mccdma_report_callback callback;
    mccdma_feedback_callback on_feedback;
    void *context;
    scheme *air;
    frame_format format;
    codec *codec;
    unsigned retries;
    demodulator demodulator;
    retracker retracker;
    decoder_user *users; /* by slot */
    mccdma_complex *sent_symbols;
    burst_follower follower;
    error_meter *meter; /* NULL unless the test payload is expected */
};

/* Drops the record of the feedback given and of recent failures. */
void decoder_restart(mccdma_decoder *self);

#endif
