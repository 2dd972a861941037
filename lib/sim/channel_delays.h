/* SPDX-License-Identifier: GPL-3.0-or-later */
/* When each path arrives, and so which sample-spaced taps its gain falls on. */
#ifndef SIM_CHANNEL_DELAYS_H
#define SIM_CHANNEL_DELAYS_H

#include "sim/channel_fader.h"

typedef struct {
    const fader *shape;
    size_t sps;
    size_t *starts; /* the first tap of each path */
    size_t width;   /* taps that one path can touch */
    bool sparse;    /* the paths lie so far apart that each is best filtered by itself */
    bool drawn;     /* the pulses are new at each draw */
    size_t taps;    /* of a whole response */
    size_t slices;  /* outputs for each receive antenna */
    float *pulses;  /* [user][path][slice][width]; NULL for whole delays */
    double *edges;  /* of the slices, from 0 to 1 chip */
} path_delays;

/* Keeps `shape`. For `sliced`, see channel_paths.h. Fails if the responses are too long. The caller
 * checks the pool. */
bool delays_init(path_delays *self, const mccdma_settings *settings, const fader *shape,
                 bool sliced, pool *memory, mccdma_error *error);
void delays_draw(path_delays *self, random_stream random);
/* Turns gains by path into responses by tap. `responses` is zeroed, or an earlier result. */
void delays_spread(const path_delays *self, const mccdma_complex *gains, mccdma_complex *responses);

#endif
