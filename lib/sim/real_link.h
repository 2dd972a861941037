/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Every user's transmitter and amplifiers, the channel and user 0's receiver. The other users send
 * burst after burst, each with its own timing and carrier. */
#ifndef SIM_REAL_LINK_H
#define SIM_REAL_LINK_H

#include "sim/experiment.h"
#include "sim/random.h"
#include <mccdma/amplifier.h>
#include <mccdma/receiver.h>
#include <mccdma/transmitter.h>

typedef struct {
    mccdma_transmitter *transmitter;
    random_stream random;
    double phase, frequency; /* of its carrier, in radians and radians a sample */
} station;

typedef struct {
    mccdma_channel_model *model;
    mccdma_receiver *receiver;
    mccdma_amplifier amplifier; /* of every transmit antenna */
    station stations[MAX_USERS];
    unsigned users, tx_antennas, rx_antennas, sps;
    size_t bytes;          /* in a packet */
    double carrier_offset; /* radians a sample */
    size_t burst_samples;
    size_t tail;                                /* samples of silence in which a burst dies away */
    mccdma_complex *burst[MCCDMA_MAX_ANTENNAS]; /* user 0's, whole */
    mccdma_complex *sent[MAX_USERS * MCCDMA_MAX_ANTENNAS];
    mccdma_complex *received[MCCDMA_MAX_ANTENNAS];
    uint8_t *payload; /* an interferer's */
} real_link;

/* Starts zeroed but for `bytes` and `receiver`, and needs real_link_free even after a failure. */
bool real_link_init(real_link *self, const mccdma_settings *settings, pool *memory,
                    mccdma_error *error);
void real_link_free(real_link *self);

/* Forgets everything, and draws a new channel and new interferers. */
void real_link_draw(real_link *self, uint64_t seed, uint64_t draw);

/* Sends `lead_in` samples of silence and a burst. The noise variance per sample is the burst's
 * energy per payload bit, after the amplifiers, over `eb_n0`. */
void real_link_send(real_link *self, const uint8_t *payload, size_t lead_in, double eb_n0);

void random_bytes(random_stream *random, uint8_t *bytes, size_t count);

#endif
