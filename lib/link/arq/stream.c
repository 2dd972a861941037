/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/arq/stream.h"

#include <mccdma/link.h>
#include <string.h>

void stream_init(stream *s, pool *memory)
{
    *s = (stream){.bytes = pool_take(memory, STREAM_BYTES, 1),
                  .marks = pool_take(memory, STREAM_BYTES, 1)};
}

/* How many of `count` bytes lie before the end of the ring. */
static size_t before_wrap(uint64_t offset, size_t count)
{
    return min_size(count, STREAM_BYTES - offset % STREAM_BYTES);
}

void stream_write(stream *s, uint64_t offset, const void *bytes, size_t count)
{
    const size_t first = before_wrap(offset, count);
    memcpy(s->bytes + offset % STREAM_BYTES, bytes, first);
    memcpy(s->bytes, (const uint8_t *)bytes + first, count - first);
    if (offset + count > s->head)
        s->head = offset + count;
}

void stream_read(const stream *s, uint64_t offset, void *bytes, size_t count)
{
    const size_t first = before_wrap(offset, count);
    memcpy(bytes, s->bytes + offset % STREAM_BYTES, first);
    memcpy((uint8_t *)bytes + first, s->bytes, count - first);
}

void stream_mark(stream *s, uint64_t from, uint64_t to, bool mark)
{
    const size_t count = (size_t)(to - from), first = before_wrap(from, count);
    memset(s->marks + from % STREAM_BYTES, mark, first);
    memset(s->marks, mark, count - first);
}

uint64_t stream_find(const stream *s, uint64_t from, uint64_t to, bool mark)
{
    while (from < to) {
        const size_t count = before_wrap(from, (size_t)(to - from));
        const uint8_t *start = s->marks + from % STREAM_BYTES, *found = memchr(start, mark, count);
        if (found)
            return from + (uint64_t)(found - start);
        from += count;
    }
    return to;
}

void stream_append(stream *s, const uint8_t *message, size_t length)
{
    const uint8_t prefix[STREAM_PREFIX] = {(uint8_t)((length - 1) >> 8), (uint8_t)(length - 1)};
    stream_write(s, s->head, prefix, sizeof prefix);
    stream_write(s, s->head, message, length);
}

size_t stream_length(const stream *s, uint64_t offset)
{
    uint8_t prefix[STREAM_PREFIX];
    stream_read(s, offset, prefix, sizeof prefix);
    return (size_t)(prefix[0] << 8 | prefix[1]) % MCCDMA_LINK_MESSAGE + 1;
}

size_t stream_oldest(const stream *s, uint64_t end)
{
    if (s->tail + STREAM_PREFIX > end)
        return 0;
    const size_t length = stream_length(s, s->tail);
    return s->tail + STREAM_PREFIX + length <= end ? length : 0;
}
