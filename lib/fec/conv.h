/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The terminated K=7 convolutional code. Slot 4 t + s holds stream s of step t. */
#ifndef FEC_CONV_H
#define FEC_CONV_H

#include "base/simd.h"
#include "fec/rate_match.h"

enum {
    CONV_MEMORY = 6,
    CONV_STATES = 1 << CONV_MEMORY, /* a state is the last six bits, the newest lowest */
    CONV_STREAMS = 4
};

/* The highest bit taps the newest input. Each taps both ends, which the decoders rely on. */
static const unsigned conv_generators[CONV_STREAMS] = {0133, 0171, 0165, 0117};

/* A generator's coded bit for the window 2 * state + input. */
static inline uint8_t conv_parity(size_t window, unsigned generator)
{
    size_t sum = 0;
#pragma GCC unroll 7
    for (unsigned delay = 0; delay <= CONV_MEMORY; delay++)
        sum ^= (window >> delay) & (generator >> (CONV_MEMORY - delay));
    return sum & 1;
}

static inline uint8_t conv_output(size_t window, size_t stream)
{
    return conv_parity(window, conv_generators[stream]);
}

/* Viterbi works in place: step 0 to 5 of a stage overwrites the oldest bit of a place's number with
 * the newest, so places are states again after six. This is the window of input 0, from the lower
 * of the two states that lead to `place`. */
static inline size_t conv_window(size_t place, size_t step)
{
    return 2 * ((place << step | place >> (CONV_MEMORY - step)) % (CONV_STATES / 2));
}

typedef struct {
    /* conv_output() as a table. */
    uint8_t outputs[2 * CONV_STATES][CONV_STREAMS];
    /* 2 * outputs[2 * state][stream] - 1, for the lower half of the states. */
    int16_t signs[CONV_STREAMS][CONV_STATES / 2];
    /* The same for conv_window(), by step, stream and place. */
    int16_t place_signs[CONV_MEMORY][CONV_STREAMS][CONV_STATES / 2];
    /* The trellis is cut into stages of six steps, the first of which may be shorter.
     * origins[stage][state] is where the survivor that ends the stage in `state` began it. */
    int16_t (*origins)[CONV_STATES];
    float *history;   /* BCJR's forward costs, by step and state */
    bool two_streams; /* the others are punctured, so Viterbi leaves them out */
} conv_code;

typedef struct {
    /* Fills `origins`, from stage 1 on. */
    void (*survive)(conv_code *code, const int16_t *levels, size_t steps);
} conv_kernels;

typedef struct {
    /* Both `llrs` and `extrinsic` are by slot. */
    void (*extrinsic)(const conv_code *code, const float *llrs, size_t steps, float *extrinsic);
    /* Writes the LLR of each step's input. */
    void (*message)(const conv_code *code, const float *llrs, size_t steps, float *inputs);
} bcjr_kernels;

SIMD_DECLARE(conv_kernels);
SIMD_DECLARE(bcjr_kernels);

mother_code conv_mother(size_t bits);
size_t conv_slot_count(size_t bits);
void conv_init(conv_code *code, size_t max_bits, pool *memory);
/* Another code, for which conv_decode does not serve. */
void conv_init_with(conv_code *code, const unsigned generators[CONV_STREAMS], size_t max_bits,
                    pool *memory);
void conv_list_slots(size_t bits, uint32_t *slots);
void conv_encode(const conv_code *code, const uint8_t *message, size_t bits, uint8_t *codeword);
void conv_decode(conv_code *code, const int16_t *levels, size_t bits, uint8_t *message);

#endif
