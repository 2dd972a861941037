/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The part of an endless stream of messages that one end still needs, in a ring. Each byte has a
 * mark, whose meaning is the user's. Offsets count from the start of the stream. */
#ifndef LINK_ARQ_STREAM_H
#define LINK_ARQ_STREAM_H

#include "base/base.h"

enum {
    STREAM_BYTES = 1 << 18, /* the format's limit on what is not yet acknowledged */
    STREAM_PREFIX = 2       /* bytes before each message, with its length */
};

typedef struct {
    uint8_t *bytes, *marks;
    uint64_t tail; /* the start of the oldest message that is kept */
    uint64_t head; /* nothing is written or marked from here on */
} stream;

void stream_init(stream *s, pool *memory);

static inline size_t stream_free(const stream *s)
{
    return STREAM_BYTES - (size_t)(s->head - s->tail);
}

void stream_write(stream *s, uint64_t offset, const void *bytes, size_t count);
void stream_read(const stream *s, uint64_t offset, void *bytes, size_t count);
void stream_mark(stream *s, uint64_t from, uint64_t to, bool mark);

/* The first offset in the range with that mark, or `to`. */
uint64_t stream_find(const stream *s, uint64_t from, uint64_t to, bool mark);

/* Adds a message behind its prefix. There must be room. */
void stream_append(stream *s, const uint8_t *message, size_t length);

/* The length that the prefix at `offset` gives: 1 to MCCDMA_LINK_MESSAGE, whatever it holds. */
size_t stream_length(const stream *s, uint64_t offset);

/* The length of the oldest message if it ends by offset `end`, and otherwise 0. */
size_t stream_oldest(const stream *s, uint64_t end);

#endif
