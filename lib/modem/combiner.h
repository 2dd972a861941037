/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Buffers for the LLRs of failed bursts, which a decoder adds to those of a later copy.
 *
 * Copies share their payload and FEC code, and may differ in all else. One of another length or
 * code empties its buffer first, and one that passes empties it afterwards. */
#ifndef MODEM_COMBINER_H
#define MODEM_COMBINER_H

#include "frame/codec.h"

enum { NO_BUFFER = -1, MOST_BUFFERS = 4096 };

typedef struct {
    int buffer;  /* from 0, or NO_BUFFER */
    bool afresh; /* what the buffer holds is of another payload */
} combiner_choice;

/* Called once for each burst that was followed to its end, just before it is decoded, and after
 * every callback for the bursts that ended before it. */
typedef combiner_choice (*combiner_callback)(const header *fields, void *context);

typedef struct {
    unsigned buffers;  /* 1 to MOST_BUFFERS */
    size_t max_length; /* bytes, 1 to MCCDMA_MAX_PAYLOAD; a buffer takes about 128 for each */
    combiner_callback choose;
    void *context;
} combiner_config;

typedef struct {
    combiner_config config;
    codec_copies *buffers;
    float *first_pass; /* a burst's LLRs from before the retries, which may have guessed wrong */
} combiner;

/* The combiner is the pool's. NULL on failure. */
combiner *combiner_create(const combiner_config *config, size_t max_bits, pool *memory,
                          mccdma_error *error);

/* The burst's buffer, which is empty or holds its earlier copies; NULL if it has none. */
codec_copies *combiner_choose(combiner *self, const header *fields);

void combiner_empty(combiner *self);

#endif
