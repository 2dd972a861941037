/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The turbo code's interleaver. docs/reference/fec.md defines it.
 *
 * A block is cut into 32 windows of `rows` steps, and step t of every window makes row t, one
 * window to a lane. The second encoder's row t is the first one's row source[t], rotated. Its
 * window w lies in lane 7 w mod 32, so that neighbouring windows draw on distant ones. */
#ifndef FEC_TURBO_INTERLEAVER_H
#define FEC_TURBO_INTERLEAVER_H

#include "base/base.h"

enum { TURBO_LANES = 32, TURBO_MAX_ROWS = 256 };

/* How one encoder reads the block. */
typedef struct {
    size_t rows;
    size_t lane_step; /* from a window's lane to the next one's */
    /* Lane l of row t is lane (l + rotation[t]) % 32 of the message's row source[t]. */
    uint8_t source[TURBO_MAX_ROWS];
    uint8_t rotation[TURBO_MAX_ROWS];
} turbo_order;

void turbo_order_natural(turbo_order *order, size_t rows);
void turbo_order_interleaved(turbo_order *order, size_t rows);

static inline size_t turbo_lane(const turbo_order *order, size_t window)
{
    return window * order->lane_step % TURBO_LANES;
}

#endif
