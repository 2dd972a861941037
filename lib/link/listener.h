/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Searches for preambles, using as much of each as one stretch has. */
#ifndef LINK_LISTENER_H
#define LINK_LISTENER_H

#include "link/marker.h"

enum { MAX_LISTENERS = 7 };

typedef struct {
    enum { SEEKING_COMB, SEEKING_MARKER, READING_HEADER } stage;
    bool longest; /* of the receiver's listeners */
    comb_detector comb;
    marker_finder marker;
    comb_sighting seen;
    tuning tune;
} listener;

/* Sets up a listener for the stretch `longest` and for every fourth one below it, so that a strong
 * burst is found early and a transmitter may change its rate. Returns how many there are.
 * `false_alarm` is the chance per chip for all of them together. */
size_t listeners_init(listener all[MAX_LISTENERS], const frame_format *format, unsigned longest,
                      double false_alarm, pool *memory);

/* Whether the marker just found may well be none, so that a header that fails was no burst.
 * `in_lost_burst` says that it lies in a burst which has been counted already. */
bool listener_doubts(const listener *self, bool in_lost_burst);

#endif
