/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Decides, from a frame now and then, whether there is interference to excise.
 *
 * Excision on a clean channel would cut the peaks of frequency-selective fading, and would delay
 * the stream. So the gate opens only for what fading, noise, a comb or a DC offset cannot explain.
 */
#ifndef SYNC_FRONT_GATE_H
#define SYNC_FRONT_GATE_H

#include "sync/front/spectrum.h"

typedef enum { GATE_CLEAN, GATE_LOOK_AGAIN, GATE_INTERFERENCE } gate_finding;

/* For one antenna. Starts zeroed. */
typedef struct {
    mccdma_complex dc; /* bin 0 of the last frame */
    float floor;       /* of that frame, and so the variance of that */
    int suspect;       /* the bin of a peak that may be a weak tone, */
    int evidence;      /* and how often it has come back */
} interference_gate;

/* A bin that is this far over the floor and over its comb is interference at once. Noise and signal
 * are exponential in each bin, and fading seldom lifts their mean beyond 7 times the median. So
 * even at such a peak, chance gets here once in a million. */
#define STRONG_OVER_FLOOR 100.0F
#define OVER_COMB 20.0F

gate_finding gate_look(interference_gate *self, frame_spectrum *spectrum);

#endif
