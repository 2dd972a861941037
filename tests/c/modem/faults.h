/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Streams in which something goes wrong in or before one burst, and a clean burst follows. */
#ifndef TESTS_FAULTS_H
#define TESTS_FAULTS_H

#include "modem/air.h"

typedef enum {
    /* These take the place of a run of samples, on one antenna or all. */
    NOT_FINITE,
    NEAR_FLOAT_MAX,
    LARGEST_VALID,
    DENORMALS,
    SILENCE,
    /* These are added to such a run, from 10 dB under the burst to 100 dB over it. */
    DC_STEP,
    TONE,
    COMB_TONES,
    IMPULSE_NOISE,
    /* These change the whole burst. */
    CLIPPING,
    LEVEL_JUMP,
    HEAD_CUT,
    TAIL_CUT,
    LONGEST_CUT,
    COLLISION,
    FAULT_KINDS
} fault_kind;

extern const char *const fault_names[FAULT_KINDS];

/* Adds a burst to `received`, from its sample `at` on. Every stream has an antenna that hears it
 * best. Returns the sample after the burst. */
size_t fault_add_burst(test_link *link, size_t at, size_t length, float level);

/* Adds noise 30 dB under a burst of that level to the samples of `received` from `from` on. */
void fault_add_noise(test_link *link, size_t from, float level);

/* Limits I and Q of `received`. */
void fault_clip(test_link *link, float limit);

/* Makes `received` anew: a burst with the fault, `gap` chips, and a clean burst, which is the last
 * one sent. The fault's place, length and strength are drawn. */
void fault_stream(test_link *link, fault_kind kind, size_t gap);

#endif
