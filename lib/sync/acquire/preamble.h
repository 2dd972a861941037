/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Searches for preambles, using as much of each as one stretch has. */
#ifndef SYNC_ACQUIRE_PREAMBLE_H
#define SYNC_ACQUIRE_PREAMBLE_H

#include "sync/acquire/marker.h"

/* Room for the stretches from 1 to MAX_STRETCH in steps of four. */
enum { MAX_PREAMBLE_DETECTORS = 7 };

typedef struct {
    enum { SEEKING_COMB, SEEKING_MARKER, READING_HEADER } stage;
    bool longest; /* of the receiver's detectors */
    comb_detector comb;
    marker_finder marker;
    comb_sighting seen;
    burst_offsets offsets;
} preamble_detector;

/* Sets up a detector for the stretch `longest` and for shorter ones, a factor of four apart, so
 * that a strong burst is found early and a transmitter may change its rate. Returns how many there
 * are. `false_alarm` is the chance per chip for all of them together. */
size_t preamble_detectors_init(preamble_detector all[MAX_PREAMBLE_DETECTORS],
                               const frame_format *format, unsigned longest, double false_alarm,
                               pool *memory);

/* Whether the marker just found may well be none, so that a header that fails was no burst.
 * `in_lost_burst` says that it lies in a burst which has been counted already. */
bool preamble_is_doubtful(const preamble_detector *self, bool in_lost_burst);

#endif
