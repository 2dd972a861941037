/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec/rcpc.h"

#include "fec/llr.h"
#include <limits.h>
#include <string.h>

enum {
    RANKS = RCPC_PERIOD * CONV_STREAMS,
    /* The decoder goes so far round the circle before and after the message. The outermost steps
     * are erased, which makes all states equally likely. */
    RUN_UP = 48 + CONV_MEMORY
};

static const unsigned generators[CONV_STREAMS] = {0117, 0155, 0127, 0171};

/* The code of rate 8/n sends the ranks below n. Rate 1/2 is the best code of two streams, and each
 * step up or down from it takes the bit that gives the best distance spectrum. */
static const uint8_t ranks[CONV_STREAMS][RCPC_PERIOD] = {
    {15, 0, 13, 10, 14, 1, 12, 9},
    {2, 11, 3, 4, 5, 6, 7, 8},
    {19, 27, 22, 18, 21, 28, 23, 20},
    {16, 24, 30, 26, 17, 25, 29, 31},
};

void rcpc_init(rcpc_code *code, size_t max_bits, pool *memory)
{
    const size_t steps = max_bits + 2 * (size_t)RUN_UP;
    conv_init_with(&code->trellis, generators, steps, memory);
    code->copies = pool_take(memory, max_bits * CONV_STREAMS, sizeof *code->copies);
    code->llrs = pool_take(memory, steps * CONV_STREAMS, sizeof *code->llrs);
    code->results = pool_take(memory, steps * CONV_STREAMS, sizeof *code->results);
}

void rcpc_set_lengths(rcpc_code *code, size_t bits, size_t coded_bits)
{
    if (bits == code->bits && coded_bits == code->coded_bits)
        return;
    code->bits = bits;
    code->coded_bits = coded_bits;
    const size_t slots = bits * CONV_STREAMS;
    size_t slot_of[RANKS], left = coded_bits % slots;
    for (size_t slot = 0; slot < RANKS; slot++)
        slot_of[ranks[slot % CONV_STREAMS][slot / CONV_STREAMS]] = slot;
    memset(code->copies, (int)(coded_bits / slots), slots);
    for (size_t rank = 0; rank < RANKS; rank++)
        for (size_t slot = slot_of[rank]; slot < slots && left > 0; slot += RANKS, left--)
            code->copies[slot]++;
}

void rcpc_encode(const rcpc_code *code, const uint8_t *message, uint8_t *coded)
{
    size_t window = 0;
    for (size_t t = code->bits - CONV_MEMORY; t < code->bits; t++)
        window = 2 * window + (message[t] & 1);
    for (size_t t = 0; t < code->bits; t++) {
        window = 2 * (window % CONV_STATES) + (message[t] & 1);
        for (size_t stream = 0; stream < CONV_STREAMS; stream++)
            for (size_t n = code->copies[t * CONV_STREAMS + stream]; n > 0; n--)
                *coded++ = code->trellis.outputs[window][stream];
    }
}

static float limited(float llr)
{
    return isnan(llr) ? 0 : fminf(fmaxf(llr, -LLR_TRUE_LIMIT), LLR_TRUE_LIMIT);
}

/* Returns the steps that `llrs` then has. */
static size_t load(rcpc_code *code, const float *llrs)
{
    const size_t slots = code->bits * CONV_STREAMS;
    float *start = code->llrs + (size_t)RUN_UP * CONV_STREAMS, *end = start + slots;
    for (size_t slot = 0; slot < slots; slot++) {
        float sum = 0;
        for (size_t n = code->copies[slot]; n > 0; n--)
            sum += limited(*llrs++);
        start[slot] = limited(sum);
    }
    for (size_t i = 0; i < (size_t)RUN_UP * CONV_STREAMS; i++) {
        const bool erased = i >= (size_t)(RUN_UP - CONV_MEMORY) * CONV_STREAMS;
        end[i] = erased ? 0 : start[i];
        *(start - 1 - i) = erased ? 0 : *(end - 1 - i);
    }
    return code->bits + 2 * (size_t)RUN_UP;
}

void rcpc_decode(rcpc_code *code, const float *llrs, float *message)
{
    SIMD_PICK(bcjr_kernels)->message(&code->trellis, code->llrs, load(code, llrs), code->results);
    memcpy(message, code->results + RUN_UP, code->bits * sizeof *message);
}

void rcpc_believe(rcpc_code *code, const float *llrs, float *beliefs)
{
    SIMD_PICK(bcjr_kernels)->extrinsic(&code->trellis, code->llrs, load(code, llrs), code->results);
    const size_t start = (size_t)RUN_UP * CONV_STREAMS;
    for (size_t slot = 0; slot < code->bits * CONV_STREAMS; slot++)
        for (size_t n = code->copies[slot]; n > 0; n--)
            *beliefs++ = code->llrs[start + slot] + code->results[start + slot];
}

/* The paths that have reached a state, by their weight above the least. */
typedef struct {
    rcpc_spectrum lightest;
    double paths[RCPC_TERMS];
} bundle;

static const bundle NO_PATHS = {.lightest.distance = UINT_MAX / 2};

static void add_paths(bundle *to, const bundle *from, unsigned weight, unsigned input)
{
    const unsigned shift = from->lightest.distance + weight - to->lightest.distance;
    for (size_t i = shift; i < RCPC_TERMS; i++) {
        to->paths[i] += from->paths[i - shift];
        to->lightest.errors[i] += from->lightest.errors[i - shift] + input * from->paths[i - shift];
    }
}

/* Both bundles, after branches of these weights. */
static bundle merge(const bundle *a, unsigned a_weight, const bundle *b, unsigned b_weight,
                    unsigned input)
{
    bundle both = {.lightest.distance = (unsigned)min_size(a->lightest.distance + a_weight,
                                                           b->lightest.distance + b_weight)};
    add_paths(&both, a, a_weight, input);
    add_paths(&both, b, b_weight, input);
    return both;
}

static unsigned branch_weight(size_t window, size_t step, unsigned sent)
{
    unsigned weight = 0;
    for (size_t stream = 0; stream < CONV_STREAMS; stream++)
        weight += conv_parity(window, generators[stream]) *
                  (sent / RANKS + (ranks[stream][step % RCPC_PERIOD] < sent % RANKS));
    return weight;
}

/* No code of the family is catastrophic, so every path that stays away grows heavier. */
rcpc_spectrum rcpc_find_spectrum(unsigned sent)
{
    bundle states[2][CONV_STATES], ended = NO_PATHS;
    for (size_t state = 0; state < CONV_STATES; state++)
        states[0][state] = NO_PATHS;
    for (size_t step = 0, least = 0; least < ended.lightest.distance + RCPC_TERMS; step++) {
        bundle *now = states[step % 2], *next = states[(step + 1) % 2];
        const size_t back = CONV_STATES / 2;
        now[0] = step < RCPC_PERIOD ? (bundle){.paths = {1}} : NO_PATHS;
        ended = merge(&ended, 0, &now[back], branch_weight(CONV_STATES, step, sent), 0);
        least = SIZE_MAX;
        for (size_t state = 1; state < CONV_STATES; state++) {
            next[state] =
                merge(&now[state / 2], branch_weight(state, step, sent), &now[back + state / 2],
                      branch_weight(CONV_STATES + state, step, sent), state % 2);
            least = min_size(least, next[state].lightest.distance);
        }
    }
    return ended.lightest;
}

double rcpc_union_bound(const rcpc_spectrum *spectrum, double snr)
{
    double sum = 0;
    for (unsigned i = 0; i < RCPC_TERMS; i++)
        sum += spectrum->errors[i] * erfc(sqrt((spectrum->distance + i) * snr)) / 2;
    return fmin(sum / RCPC_PERIOD, 0.5);
}
