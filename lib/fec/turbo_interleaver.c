/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec/turbo_interleaver.h"

#include "dsp/random.h"
#include <stdlib.h>

enum {
    LANE_STEP = 7,
    SPREAD = 32,        /* two bits should lie this far apart, summed over both encoders */
    PERIOD = 7,         /* of the feedback: two ones this far apart make a short codeword */
    PERIOD_SPREAD = 112 /* as SPREAD, for bits a whole number of periods apart in both */
};

void turbo_order_natural(turbo_order *order, size_t rows)
{
    *order = (turbo_order){.rows = rows, .lane_step = 1};
    for (size_t t = 0; t < rows; t++)
        order->source[t] = (uint8_t)t;
}

/* The harm of two bits that lie d apart in one encoder and e apart in the other. */
static int penalty(int d, int e)
{
    const int near = d + e < SPREAD ? SPREAD - d - e : 0;
    const bool periodic = d % PERIOD == 0 && e % PERIOD == 0 && d + e < PERIOD_SPREAD;
    const int resonant = periodic ? (PERIOD_SPREAD - d - e) / 4 : 0;
    return near * near * near + resonant * resonant * resonant;
}

/* Adds, for each rotation of row t, the harm it does with the step `offset` steps away, if that
 * step's row is placed already. The block counts as a ring. */
static void add_penalties(const turbo_order *order, int t, int offset, int *penalties)
{
    const int rows = (int)order->rows, d = abs(offset);
    int row = t + offset;
    unsigned lane = 0;
    for (; row < 0; row += rows)
        lane -= LANE_STEP;
    for (; row >= rows; row -= rows)
        lane += LANE_STEP;
    if (row >= t)
        return;

    const int reach = (d % PERIOD == 0 ? PERIOD_SPREAD : SPREAD) - d;
    int e = order->source[t] - order->source[row];
    for (lane += order->rotation[row]; e > -reach; e -= rows)
        lane--;
    for (e += rows, lane++; e < reach; e += rows, lane++)
        if (e > -reach)
            penalties[lane % TURBO_LANES] += penalty(d, abs(e));
}

static uint8_t best_rotation(const turbo_order *order, int t, size_t first_choice)
{
    int penalties[TURBO_LANES] = {0};
    for (int d = 1; d < PERIOD_SPREAD; d += d < SPREAD ? 1 : PERIOD - d % PERIOD) {
        add_penalties(order, t, -d, penalties);
        if (t + d >= (int)order->rows)
            add_penalties(order, t, d, penalties);
    }
    size_t best = first_choice;
    for (size_t i = 1; i < TURBO_LANES; i++)
        if (penalties[(first_choice + i) % TURBO_LANES] < penalties[best])
            best = (first_choice + i) % TURBO_LANES;
    return (uint8_t)best;
}

/* Row 0 stays as it is. The bits before it on the ring, which end the two trellises and so have
 * the least parity, then differ between the encoders. */
void turbo_order_interleaved(turbo_order *order, size_t rows)
{
    turbo_order_natural(order, rows);
    order->lane_step = LANE_STEP;
    for (size_t t = 1; t < rows; t++) {
        const uint64_t word = random_word(rows, t);
        const size_t other = t + (uint32_t)word % (rows - t);
        const uint8_t source = order->source[other];
        order->source[other] = order->source[t];
        order->source[t] = source;
        order->rotation[t] = best_rotation(order, (int)t, (size_t)(word >> 59));
    }
}
