/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Measured responses, which settings, their copies and their channel models share. */
#ifndef SETTINGS_RESPONSES_H
#define SETTINGS_RESPONSES_H

#include "base/base.h"
#include <mccdma/sounding.h>
#include <stdatomic.h>

typedef struct shared_responses {
    pool memory;
    atomic_size_t holders;
    mccdma_responses shown;
    float rms[MCCDMA_MAX_RESPONSE_TAPS]; /* of each tap */
    bool steady;                         /* they stay close to their mean */
} shared_responses;

/* Those of the settings, until responses_release; NULL if there are none. */
shared_responses *responses_hold(const mccdma_settings *settings);
/* Accepts NULL. */
void responses_release(shared_responses *self);

/* Fails if a key of the fading, which responses replace, is set. */
bool responses_check_keys(const mccdma_settings *settings, mccdma_error *error);

static inline size_t response_size(const mccdma_responses *responses)
{
    return (size_t)responses->rx_antennas * responses->streams * responses->taps;
}

/* Whether the channel's gains change within a draw. */
bool settings_channel_moves(const mccdma_settings *settings);

#endif
