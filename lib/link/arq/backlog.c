/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/arq/backlog.h"

/* A message may wait for its first turn however slow the link is, or none would ever be sent. But
 * after this many times queue_time the link was down, and nobody is waiting for the message. */
enum { OUTAGE = 50 };

size_t backlog_take(backlog *b, uint8_t *message)
{
    stream *s = &b->records;
    const uint64_t prefix = s->tail + sizeof(double);
    const size_t length = stream_length(s, prefix);
    if (message)
        stream_read(s, prefix + STREAM_PREFIX, message, length);
    s->tail = prefix + STREAM_PREFIX + length;
    b->bytes -= STREAM_PREFIX + length;
    return length;
}

static void drop(backlog *b, arq_counts *counts)
{
    counts->queued[MCCDMA_FLOW_IP] -= backlog_take(b, NULL);
    counts->dropped++;
}

void backlog_add(backlog *b, const uint8_t *message, size_t length, double now, arq_counts *counts)
{
    stream *s = &b->records;
    while (stream_free(s) < sizeof now + STREAM_PREFIX + length)
        drop(b, counts);
    stream_write(s, s->head, &now, sizeof now);
    stream_append(s, message, length);
    b->bytes += STREAM_PREFIX + length;
}

void backlog_expire(backlog *b, double now, double queue_time, arq_counts *counts)
{
    const stream *s = &b->records;
    while (b->bytes) {
        double arrival;
        stream_read(s, s->tail, &arrival, sizeof arrival);
        if (now - arrival <= queue_time * (s->tail < b->passed ? 1 : OUTAGE))
            break;
        drop(b, counts);
    }
    b->passed = s->head;
}
