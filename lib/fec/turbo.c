/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec/turbo.h"

#include <string.h>

enum { STREAMS = 3, MAX_BLOCK_BITS = TURBO_MAX_ROWS * TURBO_LANES, FEEDBACK_PERIOD = 7 };

/* Ranks below 16, 18 and 24 make rates 3/4, 2/3 and 1/2. Rate 3/4 gives up two message bits in
 * twelve to keep the parity of every fourth step: with any less, short bursts of errors go unseen
 * and make an error floor. */
static const puncturing usual = {12,
                                 {
                                     {0, 1, 16, 2, 3, 4, 17, 5, 6, 7, 8, 9},
                                     {10, 24, 18, 32, 11, 28, 20, 26, 12, 34, 22, 30},
                                     {13, 25, 19, 33, 14, 29, 21, 27, 15, 35, 23, 31},
                                 }};

/* Ranks below 12 make rate 5/6. They keep every message bit, which costs under 0.1 dB against
 * the best pattern tried, and lets a clean codeword be read without decoding. */
static const puncturing high_rate = {10,
                                     {
                                         {0, 1, 2, 3, 4, 5, 6, 7, 8, 9},
                                         {10, 14, 16, 18, 20, 12, 22, 24, 26, 28},
                                         {11, 15, 17, 19, 21, 13, 23, 25, 27, 29},
                                     }};

mother_code turbo_mother(size_t bits)
{
    return (mother_code){.steps = bits,
                         .streams = STREAMS,
                         .tails = divide_up(bits, MAX_BLOCK_BITS) * 2 * TURBO_TAIL,
                         .usual = &usual,
                         .high_rate = &high_rate};
}

size_t turbo_slot_count(size_t bits)
{
    /* Each block has up to a row of fillers in each stream, and the row of tails. */
    return STREAMS * bits + divide_up(bits, MAX_BLOCK_BITS) * (STREAMS + 1) * TURBO_LANES;
}

size_t turbo_most_rows(size_t max_bits)
{
    return min_size(divide_up(max_bits, TURBO_LANES), TURBO_MAX_ROWS);
}

void turbo_layout_init(turbo_layout *layout, size_t max_bits, pool *memory)
{
    layout->designs = pool_take(memory, turbo_most_rows(max_bits), sizeof *layout->designs);
}

void turbo_lay_out(turbo_layout *layout, size_t bits)
{
    layout->bits = bits;
    layout->blocks = divide_up(bits, MAX_BLOCK_BITS);
    const size_t rows = divide_up(bits, layout->blocks * TURBO_LANES);
    layout->rows = rows;
    if (layout->designs[rows - 1].rows == 0)
        turbo_order_interleaved(&layout->designs[rows - 1], rows);
    turbo_order_natural(&layout->orders[0], rows);
    layout->orders[1] = layout->designs[rows - 1];
}

/* Writes the slots of one stream of a block, but for the fillers', to every third entry. */
static void list_stream(const turbo_order *order, size_t fillers, size_t first, uint32_t *slots)
{
    for (size_t window = 0; window < TURBO_LANES; window++) {
        const size_t lane = turbo_lane(order, window);
        for (size_t t = 0; t < order->rows; t++) {
            const size_t source_lane = (lane + order->rotation[t]) % TURBO_LANES;
            if (order->source[t] >= fillers ||
                source_lane * order->rows + order->source[t] >= fillers) {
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

void turbo_pick_message(const turbo_layout *layout, const uint32_t *by_slot, uint32_t *picked)
{
    for (size_t block = 0; block < layout->blocks; block++) {
        const uint32_t *rows = by_slot + turbo_block_slot(layout, block);
        const size_t fillers = turbo_fillers(layout, block);
        for (size_t window = 0; window < TURBO_LANES; window++)
            for (size_t t = turbo_first_row(layout, fillers, window); t < layout->rows; t++)
                *picked++ = rows[t * TURBO_LANES + window];
    }
}

/* The encoder works on all windows at once: bit l of a word belongs to lane l. */

static void unpack_row(uint32_t row, uint8_t *bits)
{
    static const uint8_t nibbles[16][4] = {
        {0, 0, 0, 0}, {1, 0, 0, 0}, {0, 1, 0, 0}, {1, 1, 0, 0}, {0, 0, 1, 0}, {1, 0, 1, 0},
        {0, 1, 1, 0}, {1, 1, 1, 0}, {0, 0, 0, 1}, {1, 0, 0, 1}, {0, 1, 0, 1}, {1, 1, 0, 1},
        {0, 0, 1, 1}, {1, 0, 1, 1}, {0, 1, 1, 1}, {1, 1, 1, 1},
    };
    for (unsigned lane = 0; lane < TURBO_LANES; lane += 4)
        memcpy(bits + lane, nibbles[row >> lane & 15], 4);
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
        uint32_t rows[TURBO_MAX_ROWS] = {0};
        for (unsigned window = 0; window < TURBO_LANES; window++)
            for (size_t t = turbo_first_row(layout, fillers, window); t < row_count; t++)
                rows[t] |= (uint32_t)(*message++ & 1) << window;
        for (size_t t = 0; t < row_count; t++)
            unpack_row(rows[t], slots + t * TURBO_LANES);
        for (size_t encoder = 0; encoder < 2; encoder++)
            encode_parity(&layout->orders[encoder], rows,
                          slots + turbo_parity_slot(layout, encoder),
                          slots + turbo_tail_slot(layout, encoder));
    }
}
