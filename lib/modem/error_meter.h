/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Compares what a decoder makes of a burst with the test payload. */
#ifndef MODEM_ERROR_METER_H
#define MODEM_ERROR_METER_H

#include "frame/codec.h"
#include <mccdma/receiver.h>
#include <mccdma/transmitter.h>

typedef struct {
    uint64_t seed;
    float *llrs;
    uint8_t *coded;
    uint8_t sent[MCCDMA_MAX_PAYLOAD], decided[MCCDMA_MAX_PAYLOAD];
    mccdma_burst_errors errors;
} error_meter;

/* The meter is the pool's. NULL on failure. */
error_meter *error_meter_create(size_t max_bits, pool *memory, mccdma_error *error);

/* Takes a sender's first pass, in which the symbols go to `streams` in turn. It uses the codec, so
 * it must come before codec_decode. */
void error_meter_begin(error_meter *self, codec *coder, const header *fields, unsigned user,
                       unsigned streams, const float *llrs, size_t count);

/* Takes the decoder's decisions, in place of any before. */
void error_meter_decide(error_meter *self, const uint8_t *payload);

#endif
