/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Rows are shuffled at random. Each in turn then takes the rotation that makes the fewest light
 * codewords with the rows before it, which is what keeps the error floor down. */
#include "fec/turbo_interleaver.h"

#include "base/splitmix.h"
#include <stdlib.h>
#include <string.h>

enum {
    LANE_STEP = 7,
    PERIOD = 7,        /* of the feedback: two ones a multiple of it apart end their own parity */
    SPREAD = 32,       /* steps that any two bits should keep apart, summed over both encoders */
    PAIR_PERIODS = 16, /* periods of parity that two ones should make in all */
    QUAD_PERIODS = 10, /* and four ones, paired one way in each encoder */
    UNPLACED = -1
};

/* The block counts as a ring. "Positions" are the first encoder's, "steps" the second's. */
typedef struct {
    int rows;
    int size;
    int source; /* of the row being placed */
    int penalties[TURBO_LANES];
    int16_t position_of[TURBO_MAX_ROWS * TURBO_LANES];
    int16_t step_of[TURBO_MAX_ROWS * TURBO_LANES];
} design;

void turbo_order_natural(turbo_order *order, size_t rows)
{
    *order = (turbo_order){.rows = rows, .lane_step = 1};
    for (size_t t = 0; t < rows; t++)
        order->source[t] = (uint8_t)t;
}

static int on_ring(const design *ring, int index)
{
    while (index < 0)
        index += ring->size;
    while (index >= ring->size)
        index -= ring->size;
    return index;
}

/* The lowest offset from `position`, above -reach, that falls in the row being placed. */
static int first_offset(const design *ring, int position, int reach)
{
    return (ring->source + ring->size - position + reach - 1) % ring->rows - reach + 1;
}

static void blame(design *ring, int position, int penalty)
{
    ring->penalties[on_ring(ring, position) / ring->rows] += penalty;
}

static void blame_near(design *ring, int position, int slack)
{
    for (int e = first_offset(ring, position, slack); e < slack; e += ring->rows)
        blame(ring, position + e, 1 << (slack - abs(e)) / 2);
}

/* Blames the rotations that lie n < slack periods from `position`, each by weight 2^(slack - n). */
static void blame_periodic(design *ring, int position, int slack, int weight)
{
    const int reach = slack * PERIOD;
    for (int e = first_offset(ring, position, reach); e < reach; e += ring->rows)
        if (e % PERIOD == 0)
            blame(ring, position + e, weight << (slack - abs(e) / PERIOD));
}

/* From `position`: b periods in the first encoder, c in the second, and back in the first. */
static void blame_quads(design *ring, int position, int slack)
{
    for (int b = 3 - slack; b <= slack - 3; b++) {
        const int step = ring->step_of[on_ring(ring, position + b * PERIOD)];
        if (b == 0 || step == UNPLACED)
            continue;
        const int left = slack - abs(b);
        for (int c = 2 - left; c <= left - 2; c++) {
            const int last = ring->position_of[on_ring(ring, step + c * PERIOD)];
            if (c != 0 && last != UNPLACED)
                blame_periodic(ring, last, left - abs(c), 16);
        }
    }
}

static int best_rotation(design *ring, int t, int first_choice)
{
    memset(ring->penalties, 0, sizeof ring->penalties);
    for (int d = 1 - SPREAD; d < SPREAD; d++) {
        const int position = ring->position_of[on_ring(ring, t + d)];
        if (position != UNPLACED)
            blame_near(ring, position, SPREAD - abs(d));
    }
    for (int a = 1 - PAIR_PERIODS; a < PAIR_PERIODS; a++) {
        const int position = ring->position_of[on_ring(ring, t + a * PERIOD)];
        if (position != UNPLACED) {
            blame_periodic(ring, position, PAIR_PERIODS - abs(a), 1);
            blame_quads(ring, position, QUAD_PERIODS - abs(a));
        }
    }
    int best = first_choice;
    for (int i = 1; i < TURBO_LANES; i++)
        if (ring->penalties[(first_choice + i) % TURBO_LANES] < ring->penalties[best])
            best = (first_choice + i) % TURBO_LANES;
    return best;
}

static void place_row(design *ring, int t, int rotation)
{
    for (int window = 0; window < TURBO_LANES; window++) {
        const int step = window * ring->rows + t;
        const int lane = (window * LANE_STEP + rotation) % TURBO_LANES;
        const int position = lane * ring->rows + ring->source;
        ring->position_of[step] = (int16_t)position;
        ring->step_of[position] = (int16_t)step;
    }
}

/* Row 0 stays as it is. The bits before it on the ring, which end the two trellises and so have
 * the least parity, then differ between the encoders. */
void turbo_order_interleaved(turbo_order *order, size_t rows)
{
    turbo_order_natural(order, rows);
    order->lane_step = LANE_STEP;

    design ring = {.rows = (int)rows, .size = (int)rows * TURBO_LANES};
    for (int i = 0; i < ring.size; i++)
        ring.position_of[i] = ring.step_of[i] = UNPLACED;
    place_row(&ring, 0, 0);
    for (size_t t = 1; t < rows; t++) {
        const uint64_t word = random_word(rows, t);
        const size_t other = t + (uint32_t)word % (rows - t);
        ring.source = order->source[other];
        order->source[other] = order->source[t];
        order->source[t] = (uint8_t)ring.source;
        order->rotation[t] = (uint8_t)best_rotation(&ring, (int)t, (int)(word >> 59));
        place_row(&ring, (int)t, order->rotation[t]);
    }
}
