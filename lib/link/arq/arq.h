/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Selective repeat with one peer, in both directions. docs/reference/link-format.md has the format.
 *
 * Messages are joined into a stream of bytes for each flow, and a segment is a numbered run of one
 * stream, of any size. A segment that has become too long for the channel keeps its number and its
 * first bytes, and the rest gets new numbers. So a number and a length name the same bytes until
 * the numbers wrap or the peer restarts.
 *
 *   arq_begin_turn(a, now);
 *   for (arq_segment s; arq_peek(a, wanted, most, &s) && ...s.length fits in the turn...;)
 *       arq_take(a, &s, tag, packet + header);
 *
 * The caller must pass on only segments and acknowledgements that the peer's present session made
 * for this end's present session. */
#ifndef LINK_ARQ_ARQ_H
#define LINK_ARQ_ARQ_H

#include "base/base.h"
#include <mccdma/link.h>

enum {
    ARQ_HEADER = 5,   /* bytes at the start of a segment */
    ARQ_WINDOW = 128, /* numbers from the oldest that is not acknowledged */
    ARQ_BITMAP = ARQ_WINDOW / 8,
    ARQ_SMALL = 200, /* IP messages of up to this many bytes have a queue of their own */
    ARQ_FLOWS = 3
};

typedef struct arq arq;

typedef struct {
    uint16_t number;
    size_t length;  /* with its header */
    unsigned tries; /* earlier sendings of exactly these bytes */
    /* Private. */
    unsigned lane;
    uint64_t offset;
} arq_segment;

typedef struct {
    uint16_t next;              /* the first number that is missing */
    uint8_t length;             /* bytes of the bitmap; the rest are zero, and need not be sent */
    uint8_t bitmap[ARQ_BITMAP]; /* bit i % 8 of byte i / 8: number next + 1 + i has arrived */
} arq_ack;

/* What became of one sending of a segment. */
typedef struct {
    uint32_t tag; /* as given to arq_take */
    size_t length;
    unsigned tries;
    bool arrived;
} arq_fate;

typedef struct {
    double queue_time; /* seconds */
    /* May call arq_send, arq_room and arq_get_counts. */
    void (*deliver)(void *context, mccdma_link_flow flow, const uint8_t *message, size_t length);
    void (*settle)(void *context, const arq_fate *fate); /* may be NULL */
    void *context;
} arq_config;

/* As in mccdma_link_stats. */
typedef struct {
    uint64_t queued[ARQ_FLOWS], acknowledged[ARQ_FLOWS], delivered[ARQ_FLOWS];
    uint64_t dropped;
} arq_counts;

/* Lives in `memory`. NULL if that fails, which pool_check reports. */
arq *arq_create(pool *memory, const arq_config *config);

/* The peer has a new session. Numbers begin again, messages that had partly arrived are forgotten,
 * and those that were not wholly acknowledged will be sent from their start. */
void arq_restart(arq *a);

const arq_counts *arq_get_counts(const arq *a);

/* As mccdma_link_room and mccdma_link_send. Times are in seconds. */
size_t arq_room(const arq *a, mccdma_link_flow flow);
bool arq_send(arq *a, mccdma_link_flow flow, const uint8_t *message, size_t length, double now,
              mccdma_error *error);

/* Whether every message was acknowledged or dropped. */
bool arq_idle(const arq *a);

/* Drops the IP messages that are older than queue_time and have let a turn go by. */
void arq_begin_turn(arq *a, double now);

/* Describes the segment to send next, if there is one. It is at most `wanted` bytes long, which
 * must exceed ARQ_HEADER, except that a lost one of up to `most` bytes is repeated whole. */
bool arq_peek(const arq *a, size_t wanted, size_t most, arq_segment *segment);

/* Writes the segment that was just described, and counts it as sent. */
void arq_take(arq *a, const arq_segment *segment, uint32_t tag, uint8_t *bytes);

/* Takes an acknowledgement that the peer made after all that was sent: whatever it lacks is lost,
 * and only then is it repeated. False, with no effect, if it claims something never sent. */
bool arq_acknowledge(arq *a, const arq_ack *ack);

/* Takes a segment from the air, and delivers the messages that it completes. A repeat is ignored.
 * False, with no effect, if no sender could have made it. */
bool arq_receive(arq *a, const uint8_t *bytes, size_t length);

/* Whether that segment has arrived, so that failed copies of it are of no use. */
bool arq_has(const arq *a, uint16_t number);

void arq_get_ack(const arq *a, arq_ack *ack);

#endif
