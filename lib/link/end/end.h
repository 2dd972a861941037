/* SPDX-License-Identifier: GPL-3.0-or-later */
/* One end of a link: the protocol, with a receiver in hearing.c, a transmitter in sending.c, and
 * the feedback between them in loop.c. Times count received samples, lost ones included. */
#ifndef LINK_END_END_H
#define LINK_END_END_H

#include "link/end/corrector.h"
#include "link/end/fading.h"
#include "link/protocol/protocol.h"
#include "modem/feedback.h"
#include "modem/transmitter.h"

/* Zeros after each burst, for its echoes, and around a turn, while the radio switches. */
enum { GAP_CHIPS = 16, PAD_CHIPS = 64 };

typedef struct {
    /* Of its channel to us. */
    fading_meter fading;
    uint8_t message[1 + FEEDBACK_OVERHEAD + MAX_FEEDBACK]; /* a lifetime, then the modem's */
    size_t length;                                         /* 0 once it has been sent */
    /* Of our channel to it. */
    bool closed;
    int64_t expiry;
} feedback_loop;

/* What one of the decoder's buffers holds the failed copies of. */
typedef struct {
    bool used;
    unsigned station;
    uint16_t number;
    int64_t time;
} kept_copy;

struct mccdma_link {
    pool memory;
    protocol *protocol;
    const mccdma_link_config *config;
    mccdma_link_callback on_message;
    mccdma_report_callback on_report;
    void *context;
    unsigned sps, tx_antennas, rx_antennas;
    int64_t now;

    mccdma_receiver *receiver;
    int64_t deaf_from, deaf_until; /* our own turn, or another station's */
    /* The receiver's count is behind by `missed` since its sample `splice`. */
    int64_t splice, missed, missed_before;
    unsigned users;   /* of the uplink that a base hears; otherwise 1 */
    unsigned speaker; /* whose turn it is */
    int announced;    /* the station that announced the burst being decoded, or -1 */
    kept_copy copies[PROTOCOL_BURSTS];

    mccdma_transmitter *transmitter;
    const protocol_turn *due, *turn; /* not yet begun, and being read; either may be NULL */
    size_t next_burst;
    size_t sounding, silence, unread; /* samples left: of a burst, of zeros after it, of the turn */
    int64_t place;                    /* of the next sample to be read */
    bool corrected;
    corrector corrector;

    bool gives_feedback, takes_feedback;
    feedback_loop loops[MCCDMA_LINK_STATIONS];
    int64_t burst_ends[FEEDBACK_KEPT]; /* ours, by sequence number */
};

/* hearing.c */
bool hearing_init(mccdma_link *self, const mccdma_settings *receiving, mccdma_error *error);
void hearing_forget(mccdma_link *self, unsigned station);

/* sending.c */
bool sending_init(mccdma_link *self, const mccdma_settings *sending, mccdma_error *error);
/* Takes the protocol's next turn, if it has one. */
void sending_plan(mccdma_link *self);

/* loop.c. The last two are the protocol's hooks. */
void loop_keep(feedback_loop *loop, const uint8_t *message, size_t length);
/* Opens the loop if its feedback would be stale at `time`. */
void loop_check(mccdma_link *self, unsigned station, int64_t time);
void loop_forget(mccdma_link *self, unsigned station);
size_t loop_give(void *link, unsigned station, const uint8_t **message);
void loop_take(void *link, unsigned station, const uint8_t *message, size_t length);

#endif
