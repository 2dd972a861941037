/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The turbo decoder's schedule: how windows hand costs to their neighbours, and when to stop. */
#include "fec/llr.h"
#include "fec/turbo_kernels.h"

#include <string.h>

enum {
    /* A window's costs are run in over this many steps of its neighbours, starting from where the
     * last iteration had them. */
    RUN_IN = 24,
    /* A block is done when both decoders agree on every bit, each at least this surely. */
    SETTLED = 3 * LLR_TYPICAL
};

/* Where one decoder's run-ins start. */
typedef struct {
    turbo_costs forward;
    turbo_costs backward;
} turbo_marks;

struct turbo_decoder {
    turbo_marks marks[2];
    turbo_trellis buffers;
    unsigned iterations;
};

turbo_decoder *turbo_decoder_create(size_t max_bits, unsigned iterations, pool *memory)
{
    turbo_decoder *decoder = pool_take(memory, 1, sizeof *decoder);
    if (!decoder)
        return NULL;
    const size_t rows = turbo_most_rows(max_bits);
    decoder->iterations = iterations;
    decoder->buffers.input = pool_take(memory, rows, sizeof(turbo_ring));
    decoder->buffers.extrinsic = pool_take(memory, rows, sizeof(turbo_ring));
    decoder->buffers.posterior = pool_take(memory, rows, sizeof(turbo_row));
    decoder->buffers.history = pool_take(memory, rows, sizeof(turbo_costs));
    return decoder;
}

void turbo_set_iterations(turbo_decoder *decoder, unsigned iterations)
{
    decoder->iterations = iterations;
}

static void write_ring(turbo_ring ring, const int16_t *row)
{
    memcpy(ring, row, sizeof(turbo_row));
    memcpy(ring + TURBO_LANES, row, sizeof(turbo_row));
}

/* Lane l takes the costs of lane l + rotation, but for `end_lane`, where the trellis ends. */
static void hand_over(turbo_costs *costs, size_t rotation, size_t end_lane,
                      const int16_t end_costs[TURBO_STATES])
{
    turbo_ring rings[TURBO_STATES];
    for (size_t state = 0; state < TURBO_STATES; state++)
        write_ring(rings[state], costs->of[state]);
    for (size_t state = 0; state < TURBO_STATES; state++) {
        memcpy(costs->of[state], rings[state] + rotation, sizeof(turbo_row));
        costs->of[state][end_lane] = end_costs[state];
    }
}

/* What the one path from each state to state 0 costs. */
static void cost_tail(const int16_t *tail, int16_t costs[TURBO_STATES])
{
    for (unsigned start = 0; start < TURBO_STATES; start++) {
        int cost = 0;
        for (unsigned i = 0, state = start; i < TURBO_TAIL; i += 2, state >>= 1) {
            const unsigned input = turbo_feedback(state);
            cost += (input ? tail[i] : 0) + (turbo_parity(state, input) ? tail[i + 1] : 0);
        }
        costs[start] = (int16_t)cost;
    }
}

static void run_decoder(const turbo_kernels *kernels, const turbo_trellis *trellis,
                        const int16_t tail_costs[TURBO_STATES], turbo_marks *marks)
{
    enum { FAR = TURBO_UNREACHABLE };
    static const int16_t start_costs[TURBO_STATES] = {0, FAR, FAR, FAR, FAR, FAR, FAR, FAR};
    const turbo_order *order = trellis->order;
    const size_t rows = order->rows, run_in = min_size(RUN_IN, rows);
    /* Windows shorter than the run-in take it from several neighbours, one after another. */
    const size_t neighbours = divide_up(RUN_IN, rows);

    turbo_costs costs = marks->forward;
    for (size_t i = 0; i < neighbours; i++) {
        kernels->forward(trellis, rows - run_in, rows, &costs);
        hand_over(&costs, TURBO_LANES - order->lane_step, 0, start_costs);
    }
    kernels->forward(trellis, 0, rows - run_in, &costs);
    marks->forward = costs;
    kernels->forward(trellis, rows - run_in, rows, &costs);

    costs = marks->backward;
    for (size_t i = 0; i < neighbours; i++) {
        kernels->backward(trellis, 0, run_in, &costs);
        hand_over(&costs, order->lane_step, turbo_lane(order, TURBO_LANES - 1), tail_costs);
    }
    kernels->estimate(trellis, run_in, rows, &costs);
    marks->backward = costs;
    kernels->estimate(trellis, 0, run_in, &costs);
}

/* Leaves the result in `posterior`, and returns the half iterations taken. */
static unsigned decode_block(turbo_decoder *decoder, const turbo_layout *layout, size_t block,
                             int16_t *levels)
{
    levels += turbo_block_slot(layout, block);
    for (size_t i = 0, fillers = turbo_fillers(layout, block); i < fillers; i++)
        levels[i % layout->rows * TURBO_LANES + i / layout->rows] = TURBO_CERTAIN;

    const turbo_kernels *kernels = SIMD_PICK(turbo_kernels);
    turbo_trellis trellis = decoder->buffers;
    trellis.systematic = levels;
    for (size_t t = 0; t < layout->rows; t++)
        write_ring(trellis.input[t], levels + t * TURBO_LANES);
    memset(decoder->marks, 0, sizeof decoder->marks);
    int16_t tail_costs[2][TURBO_STATES];
    for (size_t encoder = 0; encoder < 2; encoder++)
        cost_tail(levels + turbo_tail_slot(layout, encoder), tail_costs[encoder]);

    for (unsigned half = 0; half < 2 * decoder->iterations; half++) {
        const size_t encoder = half % 2;
        trellis.order = &layout->orders[encoder];
        trellis.parity = levels + turbo_parity_slot(layout, encoder);
        run_decoder(kernels, &trellis, tail_costs[encoder], &decoder->marks[encoder]);
        if (kernels->exchange(&trellis) >= SETTLED && half > 0)
            return half + 1;
    }
    return 2 * decoder->iterations;
}

unsigned turbo_decode(turbo_decoder *decoder, const turbo_layout *layout, int16_t *levels,
                      uint8_t *message)
{
    const size_t rows = layout->rows;
    turbo_row *const posterior = decoder->buffers.posterior;
    unsigned most = 0;
    for (size_t block = 0; block < layout->blocks; block++) {
        const size_t fillers = turbo_fillers(layout, block);
        const unsigned iterations = (decode_block(decoder, layout, block, levels) + 1) / 2;
        most = iterations > most ? iterations : most;
        for (size_t window = 0; window < TURBO_LANES; window++)
            for (size_t t = turbo_first_row(layout, fillers, window); t < rows; t++)
                *message++ = posterior[t][window] < 0;
    }
    return most;
}

unsigned turbo_priors(turbo_decoder *decoder, const turbo_layout *layout, size_t block,
                      int16_t *levels, float unit, float *priors)
{
    const unsigned halves = decode_block(decoder, layout, block, levels);
    const int16_t *systematic = levels + turbo_block_slot(layout, block);
    for (size_t t = 0; t < layout->rows; t++)
        for (size_t lane = 0; lane < TURBO_LANES; lane++)
            *priors++ = unit * (float)(decoder->buffers.input[t][lane] - *systematic++);
    return halves;
}
