/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The terminated K=7 convolutional code. Slot 4 t + s holds stream s of step t. */
#ifndef FEC_CONV_H
#define FEC_CONV_H

#include "dsp/simd.h"
#include "fec/rate_match.h"

enum {
    CONV_MEMORY = 6,
    CONV_STATES = 1 << CONV_MEMORY, /* a state is the last six bits, the newest lowest */
    CONV_STREAMS = 4
};

typedef struct {
    /* Coded bits for the window 2 * state + input. */
    uint8_t outputs[2 * CONV_STATES][CONV_STREAMS];
    /* 2 * outputs[2 * state][stream] - 1, for the lower half of the states. */
    int16_t signs[CONV_STREAMS][CONV_STATES / 2];
    /* The trellis is cut into stages of six steps, the first of which may be shorter.
     * origins[stage][state] is where the survivor that ends the stage in `state` began it. */
    int16_t (*origins)[CONV_STATES];
    float *history; /* BCJR's forward costs, by step and state */
} conv_code;

typedef struct {
    /* Fills `origins`. */
    void (*survive)(conv_code *code, const int16_t *levels, size_t steps);
} conv_kernels;

typedef struct {
    /* Both `llrs` and `extrinsic` are by slot. */
    void (*extrinsic)(const conv_code *code, const float *llrs, size_t steps, float *extrinsic);
} bcjr_kernels;

SIMD_DECLARE(conv_kernels);
SIMD_DECLARE(bcjr_kernels);

mother_code conv_mother(size_t bits);
size_t conv_slot_count(size_t bits);
void conv_init(conv_code *code, size_t max_bits, pool *memory);
void conv_list_slots(size_t bits, uint32_t *slots);
void conv_encode(const conv_code *code, const uint8_t *message, size_t bits, uint8_t *codeword);
void conv_decode(conv_code *code, const int16_t *levels, size_t bits, uint8_t *message);

#endif
