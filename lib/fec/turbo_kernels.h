/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Max-log-MAP over 32 windows at once, for turbo_decoder.c.
 *
 * A path costs the sum of the LLRs of its ones. A step's costs span at most TURBO_CERTAIN + 1006
 * (an extrinsic LLR) + 255 (a parity LLR) = 3308, and any state is three steps from any other. So
 * costs, taken from state 0's, stay within TURBO_UNREACHABLE + 2 * 3308, and forward plus branch
 * plus backward within 16 bits. */
#ifndef FEC_TURBO_KERNELS_H
#define FEC_TURBO_KERNELS_H

#include "base/simd.h"
#include "fec/turbo.h"

enum { TURBO_CERTAIN = 2047, TURBO_UNREACHABLE = 6000 };

typedef int16_t turbo_row[TURBO_LANES];
/* A row written twice, so that a load from an offset rotates it. */
typedef int16_t turbo_ring[2 * TURBO_LANES];

typedef struct {
    turbo_row of[TURBO_STATES];
} turbo_costs;

/* One constituent decoder's view of a block. All but `parity` and `history` are in message order.
 */
typedef struct {
    const turbo_order *order;
    const int16_t *systematic;
    const int16_t *parity;
    turbo_ring *input;     /* systematic plus the other decoder's scaled extrinsic LLRs */
    turbo_ring *extrinsic; /* in the message's rows, but still rotated */
    turbo_row *posterior;
    int16_t *history; /* forward costs of every row, in the kernel's own layout */
} turbo_trellis;

/* The first three carry `costs` across rows [first, end). */
typedef struct {
    void (*forward)(const turbo_trellis *trellis, size_t first, size_t end, turbo_costs *costs);
    void (*backward)(const turbo_trellis *trellis, size_t first, size_t end, turbo_costs *costs);
    /* As `backward`, and writes `extrinsic`. `forward` has been over these rows. */
    void (*estimate)(const turbo_trellis *trellis, size_t first, size_t end, turbo_costs *costs);
    /* Updates `posterior`, and `input` for the other decoder. Returns the least posterior
     * magnitude, or 0 if a decision changed. */
    int (*exchange)(const turbo_trellis *trellis);
} turbo_kernels;

SIMD_DECLARE(turbo_kernels);

#endif
