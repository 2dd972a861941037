/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The sending half of selective repeat: queues, the choice of the next segment, and its fate. */
#include "link/arq/arq.h"

#include "link/arq/backlog.h"
#include "link/arq/reassembly.h"

/* The rest of the window is kept for small IP messages and the parts of segments that were cut. */
enum { BULK_WINDOW = ARQ_WINDOW * 3 / 4 };

typedef struct {
    stream bytes;        /* marked where a byte belongs to no segment */
    backlog waiting;     /* only in the lanes of MCCDMA_FLOW_IP */
    uint64_t unnumbered; /* the first marked byte, or the head */
    uint64_t fresh;      /* the first byte that was never sent */
    uint64_t origin;     /* the byte that the peer's session knows as offset 0 */
    uint64_t served;     /* its place in the fair queue, in bytes */
} send_lane;

typedef struct {
    enum { ARRIVED, IN_FLIGHT, LOST } state;
    arq_segment segment;
    uint32_t tag;
} send_slot;

struct arq {
    arq_config config;
    arq_counts counts;
    send_lane lanes[LANES];
    uint64_t served; /* the place of the latest segment in the fair queue */
    send_slot slots[ARQ_WINDOW];
    uint16_t oldest, next; /* the numbers in use */
    uint8_t message[MCCDMA_LINK_MESSAGE];
    reassembly incoming;
};

arq *arq_create(pool *memory, const arq_config *config)
{
    arq *a = pool_take(memory, 1, sizeof *a);
    if (!a)
        return NULL;
    a->config = *config;
    for (unsigned i = 0; i < LANES; i++) {
        stream_init(&a->lanes[i].bytes, memory);
        if (lane_flow(i) == MCCDMA_FLOW_IP)
            stream_init(&a->lanes[i].waiting.records, memory);
    }
    reassembly_init(&a->incoming, memory);
    return memory->failed ? NULL : a;
}

void arq_restart(arq *a)
{
    for (send_lane *lane = a->lanes; lane < a->lanes + LANES; lane++) {
        lane->origin = lane->unnumbered = lane->fresh = lane->bytes.tail;
        stream_mark(&lane->bytes, lane->bytes.tail, lane->bytes.head, true);
    }
    a->oldest = a->next = 0;
    reassembly_restart(&a->incoming);
}

const arq_counts *arq_get_counts(const arq *a)
{
    return &a->counts;
}

size_t arq_room(const arq *a, mccdma_link_flow flow)
{
    if ((unsigned)flow >= ARQ_FLOWS)
        return 0;
    if (flow == MCCDMA_FLOW_IP)
        return MCCDMA_LINK_MESSAGE;
    const size_t room = max_size(stream_free(&a->lanes[flow].bytes), STREAM_PREFIX);
    return min_size(room - STREAM_PREFIX, MCCDMA_LINK_MESSAGE);
}

static void append(send_lane *lane, const uint8_t *message, size_t length)
{
    const uint64_t start = lane->bytes.head;
    stream_append(&lane->bytes, message, length);
    stream_mark(&lane->bytes, start, lane->bytes.head, true);
}

bool arq_send(arq *a, mccdma_link_flow flow, const uint8_t *message, size_t length, double now,
              mccdma_error *error)
{
    if ((unsigned)flow >= ARQ_FLOWS)
        return fail(error, "there is no flow %d", (int)flow);
    if (length < 1 || length > MCCDMA_LINK_MESSAGE)
        return fail(error, "a message must have 1 to %d bytes, not %zu", MCCDMA_LINK_MESSAGE,
                    length);
    if (length > arq_room(a, flow))
        return fail(error, "the queue is full: it has room for %zu bytes, not %zu",
                    arq_room(a, flow), length);
    a->counts.queued[flow] += length;
    if (flow == MCCDMA_FLOW_IP)
        backlog_add(&a->lanes[length <= ARQ_SMALL ? SMALL_LANE : MCCDMA_FLOW_IP].waiting, message,
                    length, now, &a->counts);
    else
        append(&a->lanes[flow], message, length);
    return true;
}

bool arq_idle(const arq *a)
{
    for (unsigned flow = 0; flow < ARQ_FLOWS; flow++)
        if (a->counts.queued[flow])
            return false;
    return true;
}

void arq_begin_turn(arq *a, double now)
{
    for (send_lane *lane = a->lanes; lane < a->lanes + LANES; lane++)
        backlog_expire(&lane->waiting, now, a->config.queue_time, &a->counts);
}

/* The lane's first bytes that have no number, if the window has one to give. */
static bool peek_unnumbered(const arq *a, unsigned index, size_t wanted, arq_segment *segment)
{
    const send_lane *lane = &a->lanes[index];
    const stream *s = &lane->bytes;
    const bool bulk = index != SMALL_LANE && lane->unnumbered >= lane->fresh;
    if ((uint16_t)(a->next - a->oldest) >= (bulk ? BULK_WINDOW : ARQ_WINDOW))
        return false;
    const size_t most = wanted - ARQ_HEADER, held = (size_t)(s->head - lane->unnumbered);
    const uint64_t end =
        stream_find(s, lane->unnumbered, lane->unnumbered + min_size(most, held), false);
    size_t count = (size_t)(end - lane->unnumbered);
    if (end == s->head && stream_free(s) >= most + STREAM_PREFIX + MCCDMA_LINK_MESSAGE)
        count = min_size(most, count + lane->waiting.bytes);
    *segment = (arq_segment){
        .number = a->next, .length = ARQ_HEADER + count, .lane = index, .offset = lane->unnumbered};
    return count > 0;
}

/* The lane's earliest bytes that need sending, since its messages are delivered in order. */
static bool peek_lane(const arq *a, unsigned index, size_t wanted, size_t most,
                      arq_segment *segment)
{
    bool found = peek_unnumbered(a, index, wanted, segment);
    for (uint16_t number = a->oldest; number != a->next; number++) {
        const send_slot *slot = &a->slots[number % ARQ_WINDOW];
        if (slot->state != LOST || slot->segment.lane != index ||
            (found && segment->offset < slot->segment.offset))
            continue;
        found = true;
        *segment = slot->segment;
        segment->tries++;
        if (segment->length > max_size(wanted, most)) {
            segment->length = wanted;
            segment->tries = 0;
        }
    }
    return found;
}

/* Start-time fair queueing: busy lanes get equal shares, and one that was idle goes next. */
static uint64_t place(const arq *a, unsigned lane)
{
    return a->lanes[lane].served > a->served ? a->lanes[lane].served : a->served;
}

static bool all_numbered(const arq *a)
{
    for (const send_lane *lane = a->lanes; lane < a->lanes + LANES; lane++)
        if (lane->waiting.bytes || lane->unnumbered < lane->bytes.head)
            return false;
    return true;
}

bool arq_peek(const arq *a, size_t wanted, size_t most, arq_segment *segment)
{
    static const unsigned order[LANES] = {SMALL_LANE, MCCDMA_FLOW_MESSAGES, MCCDMA_FLOW_IP,
                                          MCCDMA_FLOW_FILE};
    if (wanted <= ARQ_HEADER)
        return false;
    bool found = false;
    for (unsigned i = 0; i < LANES; i++) {
        arq_segment candidate;
        if ((!found || place(a, order[i]) < place(a, segment->lane)) &&
            peek_lane(a, order[i], min_size(wanted, MCCDMA_MAX_PAYLOAD), most, &candidate)) {
            *segment = candidate;
            found = true;
        }
    }
    return found;
}

void arq_take(arq *a, const arq_segment *segment, uint32_t tag, uint8_t *bytes)
{
    send_lane *lane = &a->lanes[segment->lane];
    send_slot *slot = &a->slots[segment->number % ARQ_WINDOW];
    stream *s = &lane->bytes;
    const size_t count = segment->length - ARQ_HEADER;
    const uint64_t end = segment->offset + count;
    if (segment->number == a->next) {
        a->next++;
        while (s->head < end)
            append(lane, a->message, backlog_take(&lane->waiting, a->message));
        stream_mark(s, segment->offset, end, false);
        lane->unnumbered = stream_find(s, end, s->head, true);
        if (end > lane->fresh)
            lane->fresh = end;
    } else if (segment->length < slot->segment.length) {
        stream_mark(s, end, end + (slot->segment.length - segment->length), true);
        if (end < lane->unnumbered)
            lane->unnumbered = end;
    }
    *slot = (send_slot){IN_FLIGHT, *segment, tag};
    a->served = place(a, segment->lane);
    lane->served = a->served + segment->length;
    if (all_numbered(a)) /* it kept none waiting, so it need not yield to the next that comes */
        a->served = lane->served;

    const uint32_t offset = (segment->offset - lane->origin) % OFFSETS;
    segment_pack((segment_header){segment->number, segment->lane, offset}, bytes);
    stream_read(s, segment->offset, bytes + ARQ_HEADER, count);
}

/* Frees the messages that the peer has delivered. */
static void release(arq *a, unsigned index)
{
    stream *s = &a->lanes[index].bytes;
    uint64_t needed = a->lanes[index].unnumbered;
    for (uint16_t number = a->oldest; number != a->next; number++) {
        const send_slot *slot = &a->slots[number % ARQ_WINDOW];
        if (slot->state != ARRIVED && slot->segment.lane == index && slot->segment.offset < needed)
            needed = slot->segment.offset;
    }
    for (size_t length; (length = stream_oldest(s, needed));) {
        s->tail += STREAM_PREFIX + length;
        a->counts.queued[lane_flow(index)] -= length;
        a->counts.acknowledged[lane_flow(index)] += length;
    }
}

static bool bitmap_has(const arq_ack *ack, unsigned bit)
{
    return bit / 8 < ack->length && ack->bitmap[bit / 8] >> bit % 8 & 1;
}

bool arq_acknowledge(arq *a, const arq_ack *ack)
{
    const unsigned used = (uint16_t)(a->next - a->oldest);
    const unsigned whole = (uint16_t)(ack->next - a->oldest);
    if (whole > used || ack->length > ARQ_BITMAP)
        return false;
    for (unsigned bit = 0; bit < 8U * ack->length; bit++)
        if (bitmap_has(ack, bit) && whole + 1 + bit >= used)
            return false;

    for (unsigned i = 0; i < used; i++) {
        send_slot *slot = &a->slots[(a->oldest + i) % ARQ_WINDOW];
        const bool arrived = i < whole || (i > whole && bitmap_has(ack, i - whole - 1));
        if (slot->state == IN_FLIGHT && a->config.settle)
            a->config.settle(a->config.context, &(arq_fate){slot->tag, slot->segment.length,
                                                            slot->segment.tries, arrived});
        if (slot->state != ARRIVED)
            slot->state = arrived ? ARRIVED : LOST;
    }
    a->oldest = ack->next;
    for (unsigned lane = 0; lane < LANES; lane++)
        release(a, lane);
    return true;
}

bool arq_receive(arq *a, const uint8_t *bytes, size_t length)
{
    return reassembly_receive(&a->incoming, bytes, length, &a->config, &a->counts);
}

bool arq_has(const arq *a, uint16_t number)
{
    return reassembly_has(&a->incoming, number);
}

void arq_get_ack(const arq *a, arq_ack *ack)
{
    reassembly_get_ack(&a->incoming, ack);
}
