/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A base and its stations, each a whole mccdma_link, joined by the channel model. End 0 is the
 * base, and end 1 + k is station k. On one frequency every end hears all the others, and itself. */
#ifndef SIM_TWO_WAY_H
#define SIM_TWO_WAY_H

#include <mccdma/link.h>

typedef struct two_way two_way;

/* As mccdma_link_callback, with the end at which the message arrived. */
typedef void (*two_way_callback)(unsigned end, unsigned station, mccdma_link_flow flow,
                                 const uint8_t *message, size_t length, void *context);

typedef struct {
    /* What the base sends and what the stations send, each with the keys of its channel. They must
     * outlast the simulation. */
    const mccdma_settings *down, *up;
    mccdma_link_config link; /* for every end, but for `role`, `station` and `seed` */
    double snr_db;           /* per chip at each antenna, on average over the fading */
    uint64_t seed;
    size_t piece;              /* samples that a link takes at once, up to 4096; 0 means 1024 */
    two_way_callback callback; /* may be NULL */
    void *context;
} two_way_config;

two_way *two_way_create(const two_way_config *config, mccdma_error *error);
void two_way_destroy(two_way *self);

mccdma_link *two_way_end(two_way *self, unsigned end);

/* Changes the signal, not the noise, between the base and a station. -INFINITY cuts a direction. */
void two_way_set_snr(two_way *self, unsigned station, double down_db, double up_db);

/* The end's radio loses its next `count` received samples. */
void two_way_lose(two_way *self, unsigned end, uint64_t count);

/* Replaces an end with a new one, which knows nothing. */
bool two_way_restart(two_way *self, unsigned end, mccdma_error *error);

/* Lets `seconds` pass. Queues can be filled between calls. */
void two_way_run(two_way *self, double seconds);

double two_way_time(const two_way *self);

/* Turns that were handed over after their time, and thus not sent. */
uint64_t two_way_late(const two_way *self);

#endif
