/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Who sends when. A turn is a control burst and then data bursts; the base's turn polls a station,
 * whose turn begins a fixed time after it. This knows packets and the time, which is a count of
 * received samples that never goes back, but no samples.
 *
 *   protocol_hear(p, report);      for every burst, good or bad
 *   protocol_advance(p, now);      once all that ended before `now` has been heard
 *   if ((turn = protocol_next_turn(p)))
 *       ...send its bursts, with consecutive frame sequence numbers, from turn->start... */
#ifndef LINK_PROTOCOL_PROTOCOL_H
#define LINK_PROTOCOL_PROTOCOL_H

#include "link/rate/rate.h"
#include <mccdma/link.h>

enum {
    PROTOCOL_BURSTS = 64,    /* the most with data in a turn */
    PROTOCOL_FEEDBACK = 4096 /* bytes; longer feedback is not sent */
};

typedef struct protocol protocol;

/* Any function may be NULL. */
typedef struct {
    mccdma_link_callback deliver;
    /* Asked for each control packet to that station: points at feedback for it, and returns the
     * length, or 0. */
    size_t (*give_feedback)(void *context, unsigned station, const uint8_t **message);
    /* Untrusted bytes that the peer's give_feedback gave. */
    void (*take_feedback)(void *context, unsigned station, const uint8_t *message, size_t length);
    /* The peer has a new session, or its first: copies and feedback from before are void. */
    void (*restart)(void *context, unsigned station);
    void *context;
    size_t gap; /* samples of silence that the caller puts after each burst */
} protocol_hooks;

/* Takes checked settings. Checks the config, and fills in its defaults. */
protocol *protocol_create(const mccdma_settings *sending, const mccdma_settings *receiving,
                          const mccdma_link_config *config, const protocol_hooks *hooks,
                          mccdma_error *error);
void protocol_destroy(protocol *p);

/* With its defaults, except that `turn` stays 0 if the protocol chooses it. */
const mccdma_link_config *protocol_config(const protocol *p);

/* As their namesakes in <mccdma/link.h>. The caller counts `precoded`, `stale` and `combined`. */
bool protocol_set_slots(protocol *p, bool one_by_one, double power_spread, mccdma_error *error);
size_t protocol_room(const protocol *p, unsigned station, mccdma_link_flow flow);
bool protocol_send(protocol *p, unsigned station, mccdma_link_flow flow, const uint8_t *message,
                   size_t length, mccdma_error *error);
void protocol_close(protocol *p, unsigned station);
void protocol_refuse_file(protocol *p, unsigned station);
mccdma_link_stats *protocol_stats(protocol *p, unsigned station);

/* Takes any burst, also one's own. It uses `outcome`, `has_header` and the packet's `payload`,
 * `length`, `sequence`, `start` and `samples`, and gives the report to rate_measure. Returns the
 * station of the peer that sent it, judged by its time if it failed, or -1 if no peer did. */
int protocol_hear(protocol *p, const mccdma_report *burst);

/* Whether the latest control packet announced a data burst with this frame sequence number, `user`
 * and start. Bursts with the same station, number and length are copies, until protocol_has says
 * that the number has arrived or the peer restarts. */
bool protocol_expects(const protocol *p, unsigned sequence, unsigned user, int64_t start,
                      unsigned *station, uint16_t *number);
bool protocol_has(const protocol *p, unsigned station, uint16_t number);

void protocol_advance(protocol *p, int64_t now);

typedef struct {
    const rate_mode *mode;
    const uint8_t *payload;
    size_t length;
    size_t samples; /* without the gap */
    unsigned tries; /* earlier sendings of this payload */
    unsigned station;
    bool control;
} protocol_burst;

/* What a station does to its samples, so that they arrive as if made by the base's crystal. */
typedef struct {
    bool needed;
    double delay;   /* a fraction of a sample */
    double clock;   /* the share by which the turn is stretched */
    double carrier; /* cycles a chip */
    unsigned attenuation_db;
} protocol_correction;

typedef struct {
    unsigned station;
    int64_t start;  /* of the first burst; later than now */
    size_t samples; /* with the gaps */
    size_t count;
    protocol_burst bursts[1 + PROTOCOL_BURSTS]; /* each station's begin with control */
    protocol_correction correction;
} protocol_turn;

/* The turn that is due, or NULL. It lasts until the next one is returned. */
const protocol_turn *protocol_next_turn(protocol *p);

#endif
