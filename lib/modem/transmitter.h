/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a link needs of a transmitter: a mode for each burst, and feedback for each peer. */
#ifndef MODEM_TRANSMITTER_H
#define MODEM_TRANSMITTER_H

#include "modem/feedback.h"
#include <mccdma/fec.h>
#include <mccdma/transmitter.h>

/* The preamble follows the mode as it would follow the settings. */
typedef struct {
    unsigned codes;
    mccdma_modulation modulation;
    mccdma_fec_code fec;
    mccdma_code_rate code_rate;
    bool open_loop; /* the feedback in use is kept for later bursts */
} burst_mode;

/* The mode of the settings. scheme_sizes_of tells which others they allow. */
burst_mode transmitter_mode(const mccdma_transmitter *self);

/* As mccdma_transmitter_capacity; 0 if the settings do not allow the mode. */
size_t transmitter_capacity_in(const mccdma_transmitter *self, burst_mode mode);

/* What transmitter_begin_in would return, without making the burst. Not for multiplex=on. */
size_t transmitter_samples_in(const mccdma_transmitter *self, burst_mode mode, size_t length);

/* As mccdma_transmitter_begin. The sequence number is the stats' `bursts` before the call, modulo
 * 65536. Feedback that was measured in one mode serves every other. */
size_t transmitter_begin_in(mccdma_transmitter *self, burst_mode mode, const uint8_t *payload,
                            size_t length, mccdma_error *error);

/* Starts the burst that a receiver has decoded, shaped by `feedback` unless that is NULL. Returns
 * its samples. */
size_t transmitter_repeat(mccdma_transmitter *self, const header *fields, const uint8_t *payload,
                          const feedback_report *feedback);

/* Before the first burst, allocates the feedback of `count` peers, at least 1. */
bool transmitter_keep_peers(mccdma_transmitter *self, unsigned count, mccdma_error *error);

/* Makes bursts and all calls about feedback concern one of them; at first it is 0. An age counts
 * the bursts to all peers. */
void transmitter_choose_peer(mccdma_transmitter *self, unsigned peer);

/* Opens the loop until more feedback is taken. */
void transmitter_drop_feedback(mccdma_transmitter *self);

#endif
