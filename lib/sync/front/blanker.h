/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Blanks pulses and spikes in one antenna's samples.
 *
 * A sample far over the recent level may start a pulse, or a burst. Only what follows can tell, so
 * the stream is then held for a window that is shorter than any burst. The window's median is the
 * background, and a pulse is what stands out of that.
 */
#ifndef SYNC_FRONT_BLANKER_H
#define SYNC_FRONT_BLANKER_H

#include "dsp/filter.h"
#include "frame/format.h"

enum {
    BLANKER_CHIPS = SLOT_CHIPS, /* the window; a pulse can be half as long */
    LEVEL_CHIPS = 32,           /* that measure the level, */
    LEVEL_SPACING = 256,        /* once in so many; with the window, still less than any burst */
};

typedef struct {
    const filter_kernels *kernels;
    unsigned sps;
    unsigned patience; /* measurements for which the level outlasts its signal */
    unsigned quiet;    /* so far */
    float level;       /* power, with DC */
    float least;       /* that it may fall to */
    float limit;       /* of I and Q, beyond which a sample holds the stream */
} blanker;

/* A burst's own signal may pause for `pause` chips. */
void blanker_start(blanker *self, unsigned sps, size_t pause);

void blanker_keep_above(blanker *self, float least);

/* Takes the LEVEL_CHIPS before `end`. Returns whether the level has jumped. */
bool blanker_follow(blanker *self, const mccdma_complex *end);

/* The place of the first sample beyond the limit, or `count`. */
size_t blanker_find(const blanker *self, const mccdma_complex *samples, size_t count);

/* The power behind any pulses in the window that starts here; at least the level. */
float blanker_background(const blanker *self, const mccdma_complex *window);

/* Takes that as the level, blanks the pulse that starts the window if there is one, and returns its
 * samples. It reads LEVEL_SPACING chips before the window. */
size_t blanker_blank(blanker *self, mccdma_complex *window, float background);

#endif
