/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Measures, from one sender's bursts, for how long feedback on its channel holds.
 *
 * Bursts differ in phase, timing and level even if nothing moves. So they are compared by the
 * matrix H(f)* H(f), scaled to norm 1, which has none of these and is all that a precoder needs. */
#ifndef LINK_END_FADING_H
#define LINK_END_FADING_H

#include "base/base.h"
#include <mccdma/channel.h>

typedef struct {
    size_t size;
    mccdma_complex *reference, *latest; /* those matrices, at each frequency */
    bool started;
    int64_t time;    /* of the reference */
    float error;     /* of its taps, as a share of their energy */
    double lifetime; /* in the unit of `time`; 0 until there have been two bursts */
} fading_meter;

void fading_init(fading_meter *self, unsigned streams, pool *memory);

/* `channel` was estimated at `time` from at least `known_chips`. */
void fading_add(fading_meter *self, const mccdma_channel *channel, size_t known_chips,
                int64_t time);

#endif
