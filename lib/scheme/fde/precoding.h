/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The transmit weights in use, and their form as feedback. The calls do what their namesakes in
 * scheme/scheme.h describe. */
#ifndef SCHEME_FDE_PRECODING_H
#define SCHEME_FDE_PRECODING_H

#include "detect/transmit_fde.h"

typedef struct {
    mccdma_transmit_fde *transmit; /* NULL if the receiver equalises alone */
    mccdma_fde_ends ends;
    size_t bins, feedback_bytes;
    mccdma_complex *weights, *proposed;
    transmit_shape shape; /* zeroed while the loop is open */
} fde_precoding;

size_t fde_feedback_bytes(mccdma_fde_ends ends, size_t bins);

/* The block must be a power of two, and at least BIN_GROUP. */
bool fde_precoding_init(fde_precoding *self, const mccdma_equalizer_config *receiver,
                        mccdma_fde_ends ends, pool *memory, mccdma_error *error);
void fde_precoding_release(fde_precoding *self);

size_t fde_make_feedback(fde_precoding *self, const mccdma_channel *channel, uint8_t *feedback);
bool fde_precode(fde_precoding *self, const uint8_t *feedback, size_t length);
void fde_precode_exactly(fde_precoding *self, const mccdma_channel *channel);

/* Weighs blocks without prefixes, in place, if the loop is closed. */
void fde_shape_blocks(fde_precoding *self, mccdma_complex *chips, size_t blocks);

#endif
