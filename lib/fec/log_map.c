/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The log-MAP decoder's schedule, which follows turbo_decoder.c, and the tails. */
#include "fec/log_map.h"

#include "fec/llr.h"
#include <string.h>

enum {
    RUN_IN = 32,
    SETTLED = 16, /* a block is done when every bit's LLR is this large, and none changed sign */
    CERTAIN = 16 * LLR_TRUE_LIMIT
};

struct log_map {
    log_map_costs forward_marks[2], backward_marks[2]; /* where each decoder's run-ins start */
    log_map_trellis buffers;
    /* In the message's rows: */
    float *prior; /* the extrinsic LLRs of the decoder that ran last */
    float *posterior;
    unsigned iterations;
};

log_map *log_map_create(size_t max_bits, unsigned iterations, pool *memory)
{
    log_map *decoder = pool_take(memory, 1, sizeof *decoder);
    if (decoder) {
        const size_t rows = turbo_most_rows(max_bits), size = rows * TURBO_LANES;
        decoder->iterations = iterations;
        decoder->prior = pool_take(memory, size, sizeof(float));
        decoder->posterior = pool_take(memory, size, sizeof(float));
        decoder->buffers.input = pool_take(memory, size, sizeof(float));
        decoder->buffers.input_extrinsic = pool_take(memory, size, sizeof(float));
        decoder->buffers.history = pool_take(memory, rows, sizeof(log_map_costs));
    }
    return decoder;
}

void log_map_set_iterations(log_map *decoder, unsigned iterations)
{
    decoder->iterations = iterations;
}

/* to[l] = from[(l + rotation) % 32], for a rotation of up to 32. `to` may be `from`. */
static void rotate(float *to, const float *from, size_t rotation)
{
    float ring[2 * TURBO_LANES];
    memcpy(ring, from, sizeof ring / 2);
    memcpy(ring + TURBO_LANES, from, sizeof ring / 2);
    memcpy(to, ring + rotation, sizeof ring / 2);
}

static void pass_on(log_map_costs *costs, size_t rotation, size_t end_lane, const float *end_costs)
{
    for (size_t state = 0; state < TURBO_STATES; state++) {
        rotate(costs->of[state], costs->of[state], rotation);
        costs->of[state][end_lane] = end_costs[state];
    }
}

/* Bit i of the result is bit i of the tail that leads from `state` to state 0. */
static unsigned tail_from(unsigned state)
{
    unsigned bits = 0;
    for (unsigned i = 0; i < TURBO_TAIL; i += 2, state >>= 1)
        bits |= (turbo_feedback(state) | turbo_parity(state, turbo_feedback(state)) << 1) << i;
    return bits;
}

static float tail_cost(const float *tail, unsigned bits)
{
    float cost = 0;
    for (unsigned i = 0; i < TURBO_TAIL; i++)
        cost += bits >> i & 1 ? tail[i] : 0;
    return cost;
}

/* `ends` holds in `lane` the forward costs of the states that the tail may start from. */
static void estimate_tail(const log_map_costs *ends, size_t lane, const float *tail,
                          float *extrinsic)
{
    for (unsigned i = 0; i < TURBO_TAIL; i++) {
        float by[2] = {INFINITY, INFINITY};
        for (unsigned state = 0; state < TURBO_STATES; state++) {
            const unsigned bits = tail_from(state), bit = bits >> i & 1;
            const float cost = ends->of[state][lane] + tail_cost(tail, bits & ~(1U << i));
            by[bit] = fminf(by[bit], cost) - log1pf(expf(-fabsf(by[bit] - cost)));
        }
        extrinsic[i] = by[1] - by[0];
    }
}

/* Leaves in `marks` where the next run-in starts, and returns the costs at the windows' ends. */
static log_map_costs run_forward(const log_map_trellis *trellis, const turbo_order *order,
                                 log_map_costs *marks)
{
    static const float start[TURBO_STATES] = {0,       CERTAIN, CERTAIN, CERTAIN,
                                              CERTAIN, CERTAIN, CERTAIN, CERTAIN};
    const log_map_kernels *kernels = SIMD_PICK(log_map_kernels);
    const size_t rows = order->rows, mark = rows - min_size(RUN_IN, rows);
    for (size_t steps = 0; steps < RUN_IN; steps += rows) {
        kernels->forward(trellis, mark, rows, marks);
        pass_on(marks, TURBO_LANES - order->lane_step, 0, start);
    }
    kernels->forward(trellis, 0, mark, marks);
    log_map_costs ends = *marks;
    kernels->forward(trellis, mark, rows, &ends);
    return ends;
}

static void run_backward(const log_map_trellis *trellis, const turbo_order *order,
                         const float *tail, log_map_costs *marks)
{
    float end[TURBO_STATES];
    for (unsigned state = 0; state < TURBO_STATES; state++)
        end[state] = tail_cost(tail, tail_from(state));
    const log_map_kernels *kernels = SIMD_PICK(log_map_kernels);
    const size_t rows = order->rows, mark = min_size(RUN_IN, rows);
    for (size_t steps = 0; steps < RUN_IN; steps += rows) {
        kernels->backward(trellis, 0, mark, marks, false);
        pass_on(marks, order->lane_step, turbo_lane(order, TURBO_LANES - 1), end);
    }
    kernels->backward(trellis, mark, rows, marks, true);
    log_map_costs starts = *marks;
    kernels->backward(trellis, 0, mark, &starts, true);
}

/* One constituent decoder, on one block's slots. Fills in its parity and tail of `extrinsic`,
 * unless that is NULL. Returns whether the block has settled. */
static bool run_half(log_map *decoder, const turbo_layout *layout, size_t encoder,
                     const float *llrs, float *extrinsic)
{
    const turbo_order *order = &layout->orders[encoder];
    const size_t parity = turbo_parity_slot(layout, encoder);
    const size_t tail = turbo_tail_slot(layout, encoder), size = order->rows * TURBO_LANES;
    log_map_trellis trellis = decoder->buffers;
    trellis.parity = llrs + parity;
    trellis.parity_extrinsic = extrinsic ? extrinsic + parity : NULL;
    float *const sums = trellis.input_extrinsic; /* free until the backward run */
    for (size_t i = 0; i < size; i++)
        sums[i] = llrs[i] + decoder->prior[i];
    for (size_t t = 0; t < order->rows; t++)
        rotate(trellis.input + t * TURBO_LANES, sums + (size_t)order->source[t] * TURBO_LANES,
               order->rotation[t]);

    const log_map_costs ends = run_forward(&trellis, order, &decoder->forward_marks[encoder]);
    run_backward(&trellis, order, llrs + tail, &decoder->backward_marks[encoder]);
    if (extrinsic)
        estimate_tail(&ends, turbo_lane(order, TURBO_LANES - 1), llrs + tail, extrinsic + tail);

    float *const fresh = trellis.input; /* free again */
    for (size_t t = 0; t < order->rows; t++)
        rotate(fresh + (size_t)order->source[t] * TURBO_LANES,
               trellis.input_extrinsic + t * TURBO_LANES, TURBO_LANES - order->rotation[t]);
    int unsettled = 0;
    for (size_t i = 0; i < size; i++) {
        const float posterior = llrs[i] + decoder->prior[i] + fresh[i];
        unsettled |= posterior * copysignf(1, decoder->posterior[i]) < SETTLED;
        decoder->posterior[i] = posterior;
        decoder->prior[i] = fresh[i];
    }
    return !unsettled;
}

/* Returns the block's slots. */
static const float *start_block(log_map *decoder, const turbo_layout *layout, size_t block,
                                float *llrs)
{
    llrs += turbo_block_slot(layout, block);
    for (size_t i = 0; i < turbo_fillers(layout, block); i++)
        llrs[i % layout->rows * TURBO_LANES + i / layout->rows] = CERTAIN;
    memset(decoder->prior, 0, layout->rows * TURBO_LANES * sizeof(float));
    memset(decoder->forward_marks, 0, sizeof decoder->forward_marks);
    memset(decoder->backward_marks, 0, sizeof decoder->backward_marks);
    return llrs;
}

/* Returns the half iterations taken. */
static unsigned iterate(log_map *decoder, const turbo_layout *layout, const float *slots)
{
    for (unsigned half = 0; half < 2 * decoder->iterations; half++)
        if (run_half(decoder, layout, half % 2, slots, NULL) && half > 0)
            return half + 1;
    return 2 * decoder->iterations;
}

unsigned log_map_decode(log_map *decoder, const turbo_layout *layout, float *llrs, uint8_t *message)
{
    size_t halves = 0;
    for (size_t block = 0; block < layout->blocks; block++) {
        const float *slots = start_block(decoder, layout, block, llrs);
        halves = max_size(halves, iterate(decoder, layout, slots));
        const size_t fillers = turbo_fillers(layout, block);
        for (size_t lane = 0; lane < TURBO_LANES; lane++)
            for (size_t t = turbo_first_row(layout, fillers, lane); t < layout->rows; t++)
                *message++ = decoder->posterior[t * TURBO_LANES + lane] < 0;
    }
    return (unsigned)divide_up(halves, 2);
}

/* One more iteration after `halves` half ones. A message bit gets the word of both decoders. */
static void finish_block(log_map *decoder, const turbo_layout *layout, unsigned halves,
                         const float *slots, float *extrinsic)
{
    const size_t size = layout->rows * TURBO_LANES;
    run_half(decoder, layout, halves % 2, slots, extrinsic);
    memcpy(extrinsic, decoder->prior, size * sizeof *extrinsic);
    run_half(decoder, layout, (halves + 1) % 2, slots, extrinsic);
    for (size_t i = 0; i < size; i++)
        extrinsic[i] += decoder->prior[i];
}

void log_map_extrinsic(log_map *decoder, const turbo_layout *layout, float *llrs, float *extrinsic)
{
    for (size_t block = 0; block < layout->blocks; block++) {
        const float *slots = start_block(decoder, layout, block, llrs);
        finish_block(decoder, layout, iterate(decoder, layout, slots), slots,
                     extrinsic + turbo_block_slot(layout, block));
    }
}

void log_map_extrinsic_after(log_map *decoder, turbo_decoder *quick, const turbo_layout *layout,
                             int16_t *levels, float unit, float *llrs, float *extrinsic)
{
    /* Where it fails, max-log is too sure of itself. */
    unit *= 0.625F;
    for (size_t block = 0; block < layout->blocks; block++) {
        const float *slots = start_block(decoder, layout, block, llrs);
        const unsigned halves = turbo_priors(quick, layout, block, levels, unit, decoder->prior);
        finish_block(decoder, layout, halves, slots, extrinsic + turbo_block_slot(layout, block));
    }
}
