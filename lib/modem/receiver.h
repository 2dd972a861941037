/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The receiver's state, which the fuzzers reach into. */
#ifndef MODEM_RECEIVER_H
#define MODEM_RECEIVER_H

#include "modem/decoder.h"
#include "modem/diagnosis/late_echo.h"
#include <mccdma/diagnosis.h>

struct mccdma_receiver {
    pool memory;
    mccdma_packet_callback on_packet;
    mccdma_feedback_callback on_feedback;
    mccdma_report_callback on_report;
    void *context;
    mccdma_synchronizer *synchronizer;
    mccdma_decoder *decoder;
    mccdma_diagnosis *diagnosis;
    late_echo_meter echoes;
    const burst *decoding;
};

#endif
