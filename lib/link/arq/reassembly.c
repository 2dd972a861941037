/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/arq/reassembly.h"

#include <string.h>

void reassembly_init(reassembly *r, pool *memory)
{
    for (unsigned lane = 0; lane < LANES; lane++)
        stream_init(&r->lanes[lane], memory);
}

void reassembly_restart(reassembly *r)
{
    for (unsigned lane = 0; lane < LANES; lane++) {
        stream *s = &r->lanes[lane];
        stream_mark(s, r->whole[lane], s->head, false);
        s->tail = s->head = r->whole[lane] = 0;
    }
    r->next = 0;
    memset(r->seen, 0, sizeof r->seen);
}

bool reassembly_has(const reassembly *r, uint16_t number)
{
    if ((uint16_t)(number - r->next) < ARQ_WINDOW)
        return r->seen[number % ARQ_WINDOW];
    return (uint16_t)(r->next - number) <= ARQ_WINDOW;
}

static void deliver(reassembly *r, unsigned lane, const arq_config *config, arq_counts *counts)
{
    stream *s = &r->lanes[lane];
    const uint64_t whole = stream_find(s, r->whole[lane], s->head, false);
    stream_mark(s, r->whole[lane], whole, false);
    r->whole[lane] = whole;
    for (size_t length; (length = stream_oldest(s, whole));) {
        stream_read(s, s->tail + STREAM_PREFIX, r->message, length);
        s->tail += STREAM_PREFIX + length;
        counts->delivered[lane_flow(lane)] += length;
        config->deliver(config->context, lane_flow(lane), r->message, length);
    }
}

bool reassembly_receive(reassembly *r, const uint8_t *bytes, size_t length,
                        const arq_config *config, arq_counts *counts)
{
    if (length <= ARQ_HEADER || length > MCCDMA_MAX_PAYLOAD)
        return false;
    const segment_header fields = segment_parse(bytes);
    if (reassembly_has(r, fields.number))
        return true;
    if ((uint16_t)(fields.number - r->next) >= ARQ_WINDOW)
        return false;

    /* The rest of a segment that was cut can repeat bytes, even those of delivered messages. */
    stream *s = &r->lanes[fields.lane];
    const int64_t tail = (int64_t)s->tail, lowest = tail - STREAM_BYTES;
    const int64_t start = lowest + (int64_t)((fields.offset - (uint64_t)lowest) % OFFSETS);
    const int64_t end = start + (int64_t)(length - ARQ_HEADER);
    if (start < 0 || end > tail + STREAM_BYTES)
        return false;

    for (r->seen[fields.number % ARQ_WINDOW] = true; r->seen[r->next % ARQ_WINDOW]; r->next++)
        r->seen[r->next % ARQ_WINDOW] = false;
    const int64_t from = max_place(start, (int64_t)r->whole[fields.lane]);
    if (from < end) {
        stream_write(s, (uint64_t)from, bytes + ARQ_HEADER + (from - start), (size_t)(end - from));
        stream_mark(s, (uint64_t)from, (uint64_t)end, true);
        deliver(r, fields.lane, config, counts);
    }
    return true;
}

void reassembly_get_ack(const reassembly *r, arq_ack *ack)
{
    *ack = (arq_ack){.next = r->next};
    for (unsigned i = 0; i + 1 < ARQ_WINDOW; i++)
        if (r->seen[(r->next + 1 + i) % ARQ_WINDOW]) {
            ack->bitmap[i / 8] |= 1U << i % 8;
            ack->length = (uint8_t)(i / 8 + 1);
        }
}
