/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The way from one virtual radio to another: a channel model at the sender's rate, and then a
 * filter that keeps what the receiver's band holds and reads it at the receiver's sample times. */
#ifndef SIM_AIR_PATH_H
#define SIM_AIR_PATH_H

#include "base/base.h"
#include <mccdma/air.h>

enum { AIR_PIECE = 256, AIR_KEPT = 4 * MCCDMA_AIR_STEP };

/* The last AIR_KEPT samples that a radio has sent, in a ring for each antenna. */
typedef struct {
    mccdma_complex *rings[MCCDMA_MAX_ANTENNAS];
    int64_t end;
} sent_samples;

/* One end, with its crystal's error counted in. */
typedef struct {
    double rate, frequency;
    unsigned antennas;
} air_end;

typedef struct air_path air_path;

/* Whether the two bands share anything. */
bool air_path_exists(air_end from, air_end to);

/* `settings` hold the channel's keys and both ends' antennas. */
air_path *air_path_create(const mccdma_settings *settings, air_end from, air_end to, double gain,
                          double delay, uint64_t seed, uint64_t draw, mccdma_error *error);
void air_path_destroy(air_path *self);

/* Adds what arrives in up to AIR_PIECE of the receiver's samples, from number `first` on. */
void air_path_add(air_path *self, const sent_samples *sent, int64_t first, size_t count,
                  mccdma_complex *const *received);

#endif
