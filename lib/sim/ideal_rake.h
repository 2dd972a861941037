/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Reduces any number of chip-spaced outputs to one, by Forney's whitened matched filter.
 *
 * A Rake on the result gives the very chips that it would have given on all the outputs, and white
 * noise keeps its variance. With the slices of channel_paths.h as outputs, a scheme's chip-spaced
 * Rake thus becomes one with a finger at the true delay of every path. */
#ifndef SIM_IDEAL_RAKE_H
#define SIM_IDEAL_RAKE_H

#include "base/base.h"
#include <mccdma/channel.h>

typedef struct {
    mccdma_complex *chips; /* the result */
    mccdma_complex *gains, *matched;
    double _Complex *factor, *rest;
} ideal_rake;

/* `chips` is the most that a result holds, echoes included. The caller checks the pool. */
void ideal_rake_init(ideal_rake *self, size_t taps, size_t chips, pool *memory);

/* Reads count + taps - 1 chips of each output of a channel with one stream, and leaves as many in
 * `chips`. Returns their channel, which lasts until the next call. */
mccdma_channel ideal_rake_reduce(ideal_rake *self, const mccdma_channel *channel,
                                 const mccdma_complex *const *outputs, size_t count);

#endif
