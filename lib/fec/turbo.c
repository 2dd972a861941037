/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec/turbo.h"

#include <string.h>

enum { STREAMS = 3, MAX_BLOCK_BITS = TURBO_MAX_ROWS * TURBO_LANES, FEEDBACK_PERIOD = 7 };

/* Message bits, then the parity of every sixth step (rate 3/4), of every second (1/2), of all. The
 * period, 12, shares no factor with the feedback's, so no pattern of errors hides for long. */
static const uint8_t ranks[STREAMS][PUNCTURE_PERIOD] = {
    {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11},
    {12, 24, 20, 32, 16, 28, 14, 26, 22, 34, 18, 30},
    {13, 25, 21, 33, 17, 29, 15, 27, 23, 35, 19, 31},
};

mother_code turbo_mother(size_t bits)
{
    return (mother_code){.steps = bits,
                         .streams = STREAMS,
                         .tails = divide_up(bits, MAX_BLOCK_BITS) * 2 * TURBO_TAIL,
                         .rank = ranks};
}

size_t turbo_slot_count(size_t bits)
{
    /* Each block has up to a row of fillers in each stream, and the row of tails. */
    return STREAMS * bits + divide_up(bits, MAX_BLOCK_BITS) * (STREAMS + 1) * TURBO_LANES;
}

void turbo_lay_out(turbo_layout *layout, size_t bits)
{
    layout->bits = bits;
    layout->blocks = divide_up(bits, MAX_BLOCK_BITS);
    const size_t rows = divide_up(bits, layout->blocks * TURBO_LANES);
    if (rows != layout->rows) {
        layout->rows = rows;
        turbo_order_natural(&layout->orders[0], rows);
        turbo_order_interleaved(&layout->orders[1], rows);
    }
}

/* Writes the slots of one stream of a block, but for the fillers', to every third entry. */
static void list_stream(const turbo_order *order, size_t fillers, size_t first, uint32_t *slots)
{
    for (size_t window = 0; window < TURBO_LANES; window++) {
        const size_t lane = turbo_lane(order, window);
        for (size_t t = 0; t < order->rows; t++) {
            const size_t source_lane = (lane + order->rotation[t]) % TURBO_LANES;
            if (source_lane * order->rows + order->source[t] >= fillers) {
                *slots = (uint32_t)(first + t * TURBO_LANES + lane);
                slots += STREAMS;
            }
        }
    }
}

void turbo_list_slots(const turbo_layout *layout, uint32_t *slots)
{
    uint32_t *tails = slots + STREAMS * layout->bits;
    for (size_t block = 0; block < layout->blocks; block++) {
        const size_t first = turbo_block_slot(layout, block);
        const size_t fillers = turbo_fillers(layout, block);
        list_stream(&layout->orders[0], fillers, first, slots);
        for (size_t encoder = 0; encoder < 2; encoder++) {
            list_stream(&layout->orders[encoder], fillers,
                        first + turbo_parity_slot(layout, encoder), slots + 1 + encoder);
            for (size_t i = 0; i < TURBO_TAIL; i++)
                *tails++ = (uint32_t)(first + turbo_tail_slot(layout, encoder) + i);
        }
        slots += STREAMS * (layout->rows * TURBO_LANES - fillers);
    }
}

/* The encoder works on all windows at once: bit l of a word belongs to lane l. */

static uint32_t pack_row(const uint8_t *bits)
{
    uint32_t row = 0;
    for (unsigned lane = 0; lane < TURBO_LANES; lane += 8) {
        uint64_t eight = 0;
        for (unsigned i = 0; i < 8; i++)
            eight |= (uint64_t)bits[lane + i] << 8 * i;
        /* The product gathers bit 8 i at bit 56 + i. */
        row |= (uint32_t)(eight * 0x0102040810204080U >> 56) << lane;
    }
    return row;
}

static void unpack_row(uint32_t row, uint8_t *bits)
{
    for (unsigned lane = 0; lane < TURBO_LANES; lane += 4) {
        /* The product copies bit i to bit 8 i. */
        const uint32_t four = (row >> lane & 15) * 0x00204081U & 0x01010101U;
        for (unsigned i = 0; i < 4; i++)
            bits[lane + i] = (uint8_t)(four >> 8 * i);
    }
}

/* Word i of `states` holds bit i of each window's state. Writes the parity unless it is NULL. */
static void run_windows(const turbo_order *order, const uint32_t *rows,
                        uint32_t states[TURBO_MEMORY], uint8_t *parity)
{
    uint32_t newest = states[2], middle = states[1], oldest = states[0];
    for (size_t t = 0; t < order->rows; t++) {
        const uint64_t row = rows[order->source[t]];
        const uint32_t input = (uint32_t)((row << TURBO_LANES | row) >> order->rotation[t]);
        const uint32_t fed = input ^ middle ^ oldest;
        if (parity)
            unpack_row(fed ^ newest ^ oldest, parity + t * TURBO_LANES);
        oldest = middle;
        middle = newest;
        newest = fed;
    }
    states[2] = newest;
    states[1] = middle;
    states[0] = oldest;
}

/* The code is linear: a window ends in the state that its inputs give from state 0, plus the state
 * that its start decays to without input. One pass finds the former, and so every start. */
static void encode_parity(const turbo_order *order, const uint32_t *rows, uint8_t *parity,
                          uint8_t *tail)
{
    uint32_t ends[TURBO_MEMORY] = {0}, starts[TURBO_MEMORY] = {0};
    run_windows(order, rows, ends, NULL);
    unsigned state = 0;
    for (size_t window = 0; window < TURBO_LANES; window++) {
        const size_t lane = turbo_lane(order, window);
        for (unsigned i = 0; i < TURBO_MEMORY; i++)
            starts[i] |= (state >> i & 1) << lane;
        for (size_t t = 0; t < order->rows % FEEDBACK_PERIOD; t++)
            state = turbo_next(state, 0);
        for (unsigned i = 0; i < TURBO_MEMORY; i++)
            state ^= (ends[i] >> lane & 1) << i;
    }
    run_windows(order, rows, starts, parity);
    for (size_t i = 0; i < TURBO_TAIL; i += 2, state >>= 1) {
        tail[i] = (uint8_t)turbo_feedback(state);
        tail[i + 1] = (uint8_t)turbo_parity(state, tail[i]);
    }
}

void turbo_encode(const turbo_layout *layout, const uint8_t *message, uint8_t *codeword)
{
    const size_t row_count = layout->rows;
    for (size_t block = 0; block < layout->blocks; block++) {
        uint8_t *slots = codeword + turbo_block_slot(layout, block);
        const size_t fillers = turbo_fillers(layout, block);
        memset(slots, 0, min_size(fillers, row_count) * TURBO_LANES);
        for (size_t window = 0; window < TURBO_LANES; window++)
            for (size_t t = turbo_first_row(layout, fillers, window); t < row_count; t++)
                slots[t * TURBO_LANES + window] = *message++ & 1;

        uint32_t rows[TURBO_MAX_ROWS];
        for (size_t t = 0; t < row_count; t++)
            rows[t] = pack_row(slots + t * TURBO_LANES);
        for (size_t encoder = 0; encoder < 2; encoder++)
            encode_parity(&layout->orders[encoder], rows,
                          slots + turbo_parity_slot(layout, encoder),
                          slots + turbo_tail_slot(layout, encoder));
    }
}
