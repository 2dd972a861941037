/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Measured responses as the gains of the channel model, one burst to a knot.
 *
 * The model's antennas are cut into groups of the size that was sounded. Each group of each user
 * plays the responses from a random place of its own, and turns round at their ends. */
#ifndef SIM_SOUNDING_REPLAY_H
#define SIM_SOUNDING_REPLAY_H

#include "base/random.h"
#include "settings/responses.h"

typedef struct {
    size_t place; /* in a round of the bursts, forwards and then backwards */
    mccdma_complex rotation;
} replay_group;

typedef struct {
    shared_responses *source; /* NULL if nothing is replayed */
    size_t rx_antennas, users, tx_antennas;
    size_t rows, columns; /* of groups, for one user */
    replay_group *groups; /* [user][row][column] */
} replay;

/* The caller checks the pool. */
void replay_init(replay *self, const mccdma_settings *settings, pool *memory);
void replay_free(replay *self);
void replay_start(replay *self, random_stream *random);
/* Writes [rx_antenna][user][tx_antenna][tap], and moves on by a burst. */
void replay_next(replay *self, mccdma_complex *gains);

#endif
