/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A preamble whose timing, carrier, clock, channel and noise are known, as a receiver's history
 * holds it. Random chips follow it, and noise alone comes before. */
#ifndef TESTS_SYNC_KNOWN_BURST_H
#define TESTS_SYNC_KNOWN_BURST_H

#include "base/random.h"
#include "check.h"
#include "sync/history.h"

enum { KNOWN_PATHS = 3, KNOWN_PATH_SPACING = 2 };

typedef struct {
    unsigned sps, streams, antennas, stretch;
    unsigned paths; /* for each pair of antennas, up to KNOWN_PATHS */
} known_link;

typedef struct {
    double delay;     /* chips, after `origin`, at which chip 0 arrives */
    double clock;     /* chip n arrives n (1 + clock) later */
    double frequency; /* radians a chip, with a phase of 0 at chip 0 */
} known_offsets;

typedef struct {
    known_link link;
    known_offsets truth;
    /* [antenna][stream][path], of equal powers and random phases. The mean power received is 1. */
    mccdma_complex gains[MCCDMA_MAX_ANTENNAS][MCCDMA_MAX_ANTENNAS][KNOWN_PATHS];
    mccdma_complex symbols[HEADER_CHIPS];
    int64_t origin;
    size_t chips; /* that the history is given */
    frame_format format;
    history *input;
    pool memory;
    random_stream random;
    mccdma_complex *sent[MCCDMA_MAX_ANTENNAS];
    mccdma_complex *clean[MCCDMA_MAX_ANTENNAS];
    mccdma_complex *noisy[MCCDMA_MAX_ANTENNAS];
} known_burst;

/* The burst is silent until it is drawn. */
void known_burst_open(known_burst *self, known_link link, uint64_t seed);
void known_burst_close(known_burst *self);

/* Uniform between -reach and reach. */
double known_burst_uniform(known_burst *self, double reach);

/* Draws a header and a channel, and sends the burst through it with these offsets. */
void known_burst_draw(known_burst *self, known_offsets truth);

/* Starts the history afresh with that burst in new noise, of this variance per chip. */
void known_burst_receive(known_burst *self, double noise);

/* By how many chips `offsets` reads chip n after its first path arrives. */
double known_burst_lateness(const known_burst *self, const burst_offsets *offsets, double n);

#endif
