/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What one end keeps of one peer, whichever is the base: sessions, queues, rate and closing. It
 * takes the peer's packets and fills the turns to it, and leaves to the caller when. */
#ifndef LINK_PROTOCOL_PEER_H
#define LINK_PROTOCOL_PEER_H

#include "link/protocol/packet.h"

static const double MOST_TURN = 1; /* seconds */
enum { CONTROL_BYTES = 32 };       /* a typical control packet without feedback */

/* What all the peers of one end share. */
typedef struct {
    mccdma_link_config config;
    protocol_hooks hooks;
    rate_ladder *ladder;
    unsigned sps;
    bool fixed_length; /* bursts hold no more than their mode's `bytes`, as on an uplink */
    bool uses_feedback;
    uint32_t session;
    int64_t now;
    int64_t busy_until; /* with IP messages */
    protocol_turn turn;
    uint8_t *payloads;  /* MCCDMA_MAX_PAYLOAD for each burst of the turn */
    size_t most_bursts; /* with data */
} link_end;

static inline int64_t samples_in(const link_end *end, double seconds)
{
    return llround(seconds * end->config.sample_rate);
}

typedef struct {
    link_end *end;
    unsigned station;
    mccdma_link_stats stats;
    arq *queues;
    rate_control rate;
    rate_meter meter;
    bool still;       /* the latest two reports agree */
    float need_db;    /* of the data mode after the latest report */
    double drift;     /* its recent changes, in dB a second */
    int64_t reported; /* when that report came, or 0 */
    uint32_t session; /* the peer's, or 0 */
    bool paired;      /* its latest control packet showed that it knows ours */
    bool no_file;     /* this end takes none from it */
    bool closed;      /* by this end's user */
    bool dismissed;   /* the latest poll said that all is done, which a station waits to hear */
    bool untimed;     /* the peer's radio */
    unsigned misses;  /* polls without an answer, in a row */
    int64_t heard;    /* when it was last known to be there */
    int64_t counted;  /* when the goodput was, and the bytes by then: */
    uint64_t acknowledged, delivered;
    uint64_t too_late; /* IP messages that came after the close */
} peer;

void peer_init(peer *self, link_end *end, unsigned station, pool *memory);

bool peer_send(peer *self, mccdma_link_flow flow, const uint8_t *message, size_t length,
               mccdma_error *error);

/* Whether both ends have closed, and have nothing more to send. */
bool peer_finished(const peer *self);

/* Brings the goodput up to date, and notices silence. */
void peer_advance(peer *self);

void peer_measure(peer *self, const mccdma_report *burst);
void peer_take_data(peer *self, const packet_header *head, const uint8_t *bytes, size_t length);

/* `current`: the peer made the packet after all that was sent to it. */
void peer_take_control(peer *self, const packet_header *head, const packet_control *control,
                       bool current);

/* The length of a control burst with `bytes` in the present mode, with its gap. */
int64_t peer_control_samples(const peer *self, size_t bytes);

/* How long a turn to it should be. `brief` puts delay before goodput. */
int64_t peer_turn_samples(const peer *self, bool brief);

/* Fills end->turn, but for its start. The caller sets `turn`, `hurry`, `misses`, `answer` and
 * `delay` in `control`. Data fill it up to `wanted` samples, and one burst may go on to `allowed`.
 * A station's `answer` is raised to what it needs for that one. */
void peer_fill_turn(peer *self, packet_control *control, int64_t wanted, int64_t allowed);

#endif
