/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Every user's transmitter and amplifiers, the channel and user 0's receiver. The other users send
 * burst after burst, each with its own timing and carrier. On an uplink they all send together
 * instead, a little apart in time and frequency, and the receiver is everyone's. A multiplexed
 * downlink has one transmitter, and the receiver is that of `listener`. */
#ifndef SIM_REAL_LINK_H
#define SIM_REAL_LINK_H

#include "base/random.h"
#include "sim/experiment.h"
#include <mccdma/amplifier.h>
#include <mccdma/receiver.h>
#include <mccdma/transmitter.h>

typedef struct {
    mccdma_transmitter *transmitter;
    random_stream random;
    double phase, frequency; /* of its carrier, in radians and radians a sample */
    /* For a sender. */
    size_t bytes;                               /* in a packet */
    size_t delay;                               /* samples */
    mccdma_complex *burst[MCCDMA_MAX_ANTENNAS]; /* whole, with `most_delay` samples of silence */
} station;

typedef struct {
    mccdma_channel_model *model;
    mccdma_receiver *receiver;
    mccdma_amplifier amplifier; /* of every transmit antenna */
    station stations[MAX_USERS];
    unsigned users, tx_antennas, rx_antennas, sps;
    unsigned senders;             /* the first stations, whose packets are for the receiver */
    size_t bytes;                 /* in the longest packet */
    unsigned listeners, listener; /* the users of a multiplexed downlink, or 0; one of them */
    size_t most_delay;            /* samples by which a sender may be late */
    double carrier_offset;        /* radians a sample */
    size_t burst_samples;
    size_t tail;      /* samples of silence in which a burst dies away */
    size_t listening; /* samples for which the receiver hears the interference before a draw's first
                         burst */
    mccdma_complex *sent[MAX_USERS * MCCDMA_MAX_ANTENNAS];
    mccdma_complex *received[MCCDMA_MAX_ANTENNAS];
    uint8_t *payload; /* an interferer's, or one for each listener */
} real_link;

/* Starts zeroed but for `receiver`, and needs real_link_free even after a failure. With 0 `bytes`,
 * each sender's packets are as long as they can be. */
bool real_link_init(real_link *self, const mccdma_settings *settings, const scheme *air,
                    size_t bytes, pool *memory, mccdma_error *error);
void real_link_free(real_link *self);

/* Forgets everything, and draws a new channel and new interferers. */
void real_link_draw(real_link *self, uint64_t seed, uint64_t draw);

/* Sends `lead_in` samples of silence and each sender's burst, whose payloads lie `bytes` apart. The
 * noise variance per sample is the bursts' energy per payload bit, after the amplifiers, over
 * `eb_n0`, and interference is set against a burst's mean power there. */
void real_link_send(real_link *self, const uint8_t *payloads, size_t lead_in, double eb_n0);

void random_bytes(random_stream *random, uint8_t *bytes, size_t count);

#endif
