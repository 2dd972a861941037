/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec/conv.h"

#include <string.h>

/* Ranks below 16, 18, 24 and 36 make rates 3/4, 2/3, 1/2 and 1/3. Their free distances, 5, 6, 10
 * and 15, and the mother code's, 20, are the best known at each rate. */
static const puncturing usual = {12,
                                 {
                                     {0, 1, 2, 16, 3, 4, 5, 6, 7, 17, 8, 9},
                                     {18, 10, 22, 11, 20, 12, 19, 13, 23, 14, 21, 15},
                                     {24, 28, 32, 26, 30, 34, 25, 29, 33, 27, 31, 35},
                                     {44, 40, 36, 46, 42, 38, 45, 41, 37, 47, 43, 39},
                                 }};

/* Ranks below 6 make rate 5/6, with the best free distance known, 4. */
static const puncturing high_rate = {5,
                                     {
                                         {0, 2, 6, 4, 8},
                                         {1, 9, 3, 7, 5},
                                         {10, 11, 12, 13, 14},
                                         {15, 16, 17, 18, 19},
                                     }};

static size_t stage_count(size_t bits)
{
    return divide_up(bits + CONV_MEMORY, CONV_MEMORY);
}

mother_code conv_mother(size_t bits)
{
    return (mother_code){.steps = bits + CONV_MEMORY,
                         .streams = CONV_STREAMS,
                         .usual = &usual,
                         .high_rate = &high_rate};
}

size_t conv_slot_count(size_t bits)
{
    return (bits + CONV_MEMORY) * CONV_STREAMS;
}

void conv_init(conv_code *code, size_t max_bits, pool *memory)
{
    conv_init_with(code, conv_generators, max_bits, memory);
}

void conv_init_with(conv_code *code, const unsigned generators[CONV_STREAMS], size_t max_bits,
                    pool *memory)
{
    for (size_t stream = 0; stream < CONV_STREAMS; stream++) {
        for (unsigned window = 0; window < 2 * CONV_STATES; window++)
            code->outputs[window][stream] = conv_parity(window, generators[stream]);
        for (size_t state = 0; state < CONV_STATES / 2; state++)
            code->signs[stream][state] = code->outputs[2 * state][stream] ? 1 : -1;
        for (size_t step = 0; step < CONV_MEMORY; step++)
            for (size_t place = 0; place < CONV_STATES / 2; place++)
                code->place_signs[step][stream][place] =
                    code->signs[stream][conv_window(place, step) / 2];
    }
    code->origins = pool_take(memory, stage_count(max_bits), sizeof *code->origins);
    code->history = pool_take(memory, (max_bits + CONV_MEMORY) * CONV_STATES, sizeof(float));
}

void conv_list_slots(size_t bits, uint32_t *slots)
{
    for (size_t slot = 0; slot < conv_slot_count(bits); slot++)
        slots[slot] = (uint32_t)slot;
}

void conv_encode(const conv_code *code, const uint8_t *message, size_t bits, uint8_t *codeword)
{
    size_t window = 0;
    for (size_t t = 0; t < bits + CONV_MEMORY; t++) {
        window = 2 * window + (t < bits ? message[t] & 1 : 0);
        memcpy(codeword + t * CONV_STREAMS, code->outputs[window % COUNT_OF(code->outputs)],
               CONV_STREAMS);
    }
}

void conv_decode(conv_code *code, const int16_t *levels, size_t bits, uint8_t *message)
{
    SIMD_PICK(conv_kernels)->survive(code, levels, bits + CONV_MEMORY);

    /* Back from state 0. The state that a stage begins in is the six message bits before it. */
    int16_t(*const origins)[CONV_STATES] = code->origins;
    int state = 0;
    size_t stage = stage_count(bits) - 1, left = bits;
    for (; left >= CONV_MEMORY; stage--) {
        state = origins[stage][state];
#pragma GCC unroll 6
        for (int age = 0; age < CONV_MEMORY; age++)
            message[--left] = state >> age & 1;
    }
    for (int age = 0; left > 0; age++)
        message[--left] = origins[stage][state] >> age & 1;
}
