/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The turbo code decoded by log-MAP, on true LLRs in floats, over the 32 windows at once.
 * A path costs the sum of the LLRs of its ones. */
#ifndef FEC_LOG_MAP_H
#define FEC_LOG_MAP_H

#include "base/simd.h"
#include "fec/turbo.h"

typedef struct {
    float of[TURBO_STATES][TURBO_LANES];
} log_map_costs;

/* One constituent decoder's view of a block: rows of TURBO_LANES, in its encoder's order. */
typedef struct {
    float *input; /* systematic plus the other decoder's extrinsic LLRs */
    const float *parity;
    float *input_extrinsic;
    float *parity_extrinsic; /* NULL if not wanted */
    log_map_costs *history;  /* forward costs of every row */
} log_map_trellis;

/* Each carries `costs` across rows [first, end). */
typedef struct {
    void (*forward)(const log_map_trellis *trellis, size_t first, size_t end, log_map_costs *costs);
    /* With `estimate`, writes the extrinsic LLRs; `forward` has then been over these rows. */
    void (*backward)(const log_map_trellis *trellis, size_t first, size_t end, log_map_costs *costs,
                     bool estimate);
} log_map_kernels;

SIMD_DECLARE(log_map_kernels);

typedef struct log_map log_map;

/* Lives in `memory`; NULL if that fails. */
log_map *log_map_create(size_t max_bits, unsigned iterations, pool *memory);

void log_map_set_iterations(log_map *decoder, unsigned iterations);

/* `llrs` and `extrinsic` are by slot. All three write to the fillers' `llrs`. */

/* Returns the most iterations that a block took. */
unsigned log_map_decode(log_map *decoder, const turbo_layout *layout, float *llrs,
                        uint8_t *message);
/* Decodes, then takes the extrinsic LLRs of every bit from one more iteration. */
void log_map_extrinsic(log_map *decoder, const turbo_layout *layout, float *llrs, float *extrinsic);
/* The same, but `quick` decodes, from `levels` that are `llrs` / `unit`. */
void log_map_extrinsic_after(log_map *decoder, turbo_decoder *quick, const turbo_layout *layout,
                             int16_t *levels, float unit, float *llrs, float *extrinsic);

#endif
