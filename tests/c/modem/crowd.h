/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Users who send at random times, each through its own channel, and what a receiver makes of it. */
#ifndef TESTS_CROWD_H
#define TESTS_CROWD_H

#include "modem/air.h"

enum { CROWD_USERS = 16, CROWD_BURSTS = 1024 };

typedef struct {
    const char *profile; /* with `users`, and any keys of the channel */
    double step_db;      /* by which each user is weaker than the next stronger one */
    double snr_db;       /* per chip and antenna, of the weakest */
    double clock_ppm;    /* each user's error is uniform within this, */
    double offset;       /* and so is its carrier's, in cycles a chip */
    double pause;        /* the mean between a user's bursts, in bursts */
    size_t bursts;       /* of each user */
    size_t length;
    uint64_t seed;
} crowd_plan;

typedef struct {
    crowd_plan plan;
    mccdma_settings *settings;
    unsigned users;
    signal_buffer air;
    int64_t starts[CROWD_USERS][CROWD_BURSTS];
} crowd;

typedef struct {
    const crowd *sent;
    size_t packets[CROWD_USERS], all;
    size_t failures; /* reports with a header and no packet */
    size_t wrong;    /* packets out of order, repeated, misplaced or with other bytes */
    unsigned next[CROWD_USERS];
    uint64_t digest; /* of all reports, in their order */
} crowd_tally;

/* Each burst has its own paths, scaled so that it arrives at its user's level. The payloads are the
 * test payloads of seed 0. */
crowd *crowd_send(crowd_plan plan);
void crowd_free(crowd *self);

/* How many steps a user is under the strongest. */
static inline unsigned crowd_rank(const crowd *self, unsigned user)
{
    return (unsigned)((self->users - 1 - user + self->plan.seed) % self->users);
}

/* A receiver of all users that counts into `tally`. */
mccdma_receiver *crowd_receiver(const crowd *self, crowd_tally *tally);

/* Hands it the air in pieces of 1 to `largest` samples, without a flush. */
void crowd_play(const crowd *self, mccdma_receiver *receiver, size_t largest);

#endif
