/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The protocol's state. protocol.c has what both roles do, and base.c and station.c the rest. */
#ifndef LINK_PROTOCOL_STATE_H
#define LINK_PROTOCOL_STATE_H

#include "link/protocol/peer.h"
#include "link/protocol/slot.h"

static const double UNTIMED_GUARD = 0.1; /* seconds: the most that such a radio may delay a turn */

/* What the base keeps of each station. */
typedef struct {
    int64_t asked;   /* the longest answer that it wants */
    int64_t control; /* the length of its latest control burst */
    int64_t data;    /* and of the data after it */
} station_record;

/* A peer's turn whose control burst was heard. */
typedef struct {
    peer *from;
    int64_t start, until;
    unsigned sequence;
    packet_control control; /* without its feedback */
} heard_turn;

struct protocol {
    pool memory;
    link_end end;
    unsigned first, count; /* the peers' addresses */
    peer peers[MCCDMA_LINK_STATIONS];
    int64_t turnaround;
    int64_t longest_answer; /* without data or feedback */
    bool fixed_answers;     /* every burst of an answer is that long, as on an uplink */
    int64_t sent_until;
    uint8_t *payloads;

    unsigned users;                     /* that can answer this end at once; at least 1 */
    heard_turn heard[MAX_UPLINK_USERS]; /* the latest of each */

    /* The next turn is given out once `due` has come, and begins at `start`. */
    int64_t due, start;

    /* A station's. */
    bool polled;
    slot_lock lock;
    protocol_correction correction;

    /* A base's. */
    station_record records[MCCDMA_LINK_STATIONS];
    bool sharing;        /* it ranges its stations, so that they answer in one slot */
    double power_spread; /* dB */
    slot_ranging ranging[MCCDMA_LINK_STATIONS];
    protocol_turn round;                /* the polls for one slot */
    int64_t answers_start, answers_end; /* when they are due, and the end of those heard */
    unsigned awaited; /* a bit for each station that is polled, and yet to answer */
    bool split;       /* the base's data follow the answer's control burst */
    uint8_t polls;    /* the latest one's number */
    unsigned served;  /* the station that was last polled among those up, */
    unsigned sought;  /* and among the others */
    int64_t search_from;
};

/* The next turn follows one that ends at `until`. */
static inline void plan(protocol *p, int64_t until, int64_t delay)
{
    p->due = until;
    p->start = until + delay;
}

/* A caller who comes late still needs time to get the turn to the radio. */
static inline const protocol_turn *give_turn(protocol *p, protocol_turn *turn)
{
    turn->start = p->start > p->end.now ? p->start : p->end.now + p->turnaround / 2;
    p->sent_until = turn->start + (int64_t)turn->samples;
    return turn;
}

static inline void show_command(peer *one, const packet_slot *command)
{
    one->stats.in_slot = command->shared;
    one->stats.slots += command->shared;
    one->stats.advance = (float)(command->advance / one->end->sps);
    one->stats.attenuation_db = (float)command->attenuation_db;
}

static inline const rate_mode *sturdiest_control(const rate_ladder *ladder)
{
    rate_control rate;
    rate_init(&rate, ladder);
    for (unsigned i = 0; i < PACKET_MOST_MISSES; i++)
        rate_on_silence(&rate);
    return rate_control_mode(&rate);
}

void base_hear_answer(protocol *p, const heard_turn *heard, const packet_header *head,
                      const mccdma_report *burst);
void base_advance(protocol *p);
const protocol_turn *base_next_turn(protocol *p);

void station_follow(protocol *p, const mccdma_report *burst);
void station_hear_poll(protocol *p, peer *base, const packet_header *head);
void station_advance(protocol *p);
const protocol_turn *station_answer(protocol *p);

#endif
