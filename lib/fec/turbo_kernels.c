/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec/turbo_kernels.h"

#include "fec/shorts.h"

/* branches[input][parity] */
typedef struct {
    vshort cost[2][2];
} branches;

static inline branches load_branches(const turbo_trellis *trellis, size_t t, size_t lane)
{
    const turbo_order *order = trellis->order;
    const vshort input = load_shorts(trellis->input[order->source[t]] + order->rotation[t] + lane);
    const vshort parity = load_shorts(trellis->parity + t * TURBO_LANES + lane);
    return (branches){{{{0}, parity}, {input, input + parity}}};
}

static inline vshort branch_cost(const branches *step, unsigned state, unsigned input)
{
    return step->cost[input][turbo_parity(state, input)];
}

static inline int16_t *history_at(const turbo_trellis *trellis, size_t t, size_t lane)
{
    return trellis->history + (lane * trellis->order->rows + t * SHORT_LANES) * TURBO_STATES;
}

/* The cost of reaching `state` from the one before it whose oldest bit is `oldest`. */
static inline vshort arrive(const vshort *costs, const branches *step, unsigned state,
                            unsigned oldest)
{
    const unsigned from = (2 * state + oldest) % TURBO_STATES;
    return costs[from] + branch_cost(step, from, state >> 2 ^ turbo_feedback(from));
}

/* The cost from `state` to the end, by way of `input`. */
static inline vshort leave(const vshort *costs, const branches *step, unsigned state,
                           unsigned input)
{
    return costs[turbo_next(state, input)] + branch_cost(step, state, input);
}

static void forward(const turbo_trellis *shared, size_t first, size_t end, turbo_costs *edge)
{
    const turbo_trellis trellis = *shared;
    for (size_t lane = 0; lane < TURBO_LANES; lane += SHORT_LANES) {
        vshort costs[TURBO_STATES], next[TURBO_STATES];
        int16_t *history = history_at(&trellis, first, lane);
        EACH_STATE(s)
        costs[s] = load_shorts(edge->of[s] + lane);
        for (size_t t = first; t < end; t++, history += TURBO_STATES * SHORT_LANES) {
            const branches step = load_branches(&trellis, t, lane);
            EACH_STATE(s)
            {
                store_shorts(history + s * SHORT_LANES, costs[s]);
                next[s] = min_shorts(arrive(costs, &step, s, 0), arrive(costs, &step, s, 1));
            }
            EACH_STATE(s)
            costs[s] = next[s] - next[0];
        }
        EACH_STATE(s)
        store_shorts(edge->of[s] + lane, costs[s]);
    }
}

/* The best path with a one at this step, less the best with a zero, less the input's own LLR. */
static inline vshort extrinsic_of(const int16_t *history, const vshort *costs, const branches *step)
{
    vshort best[2] = {all_shorts(INT16_MAX), all_shorts(INT16_MAX)};
    EACH_STATE(s)
    {
        const vshort before = load_shorts(history + s * SHORT_LANES);
        best[0] = min_shorts(best[0], before + leave(costs, step, s, 0));
        best[1] = min_shorts(best[1], before + leave(costs, step, s, 1));
    }
    return best[1] - best[0] - step->cost[1][0];
}

static inline void store_ring(turbo_ring ring, size_t lane, vshort v)
{
    store_shorts(ring + lane, v);
    store_shorts(ring + lane + TURBO_LANES, v);
}

SPECIALISED void sweep_back(const turbo_trellis *shared, size_t first, size_t end,
                            turbo_costs *edge, bool output)
{
    const turbo_trellis trellis = *shared;
    for (size_t lane = 0; lane < TURBO_LANES; lane += SHORT_LANES) {
        vshort costs[TURBO_STATES], next[TURBO_STATES];
        const int16_t *history = history_at(&trellis, end, lane);
        EACH_STATE(s)
        costs[s] = load_shorts(edge->of[s] + lane);
        for (size_t t = end; t-- > first;) {
            const branches step = load_branches(&trellis, t, lane);
            history -= TURBO_STATES * SHORT_LANES;
            if (output)
                store_ring(trellis.extrinsic[trellis.order->source[t]], lane,
                           extrinsic_of(history, costs, &step));
            EACH_STATE(s)
            next[s] = min_shorts(leave(costs, &step, s, 0), leave(costs, &step, s, 1));
            EACH_STATE(s)
            costs[s] = next[s] - next[0];
        }
        EACH_STATE(s)
        store_shorts(edge->of[s] + lane, costs[s]);
    }
}

static void backward(const turbo_trellis *trellis, size_t first, size_t end, turbo_costs *edge)
{
    sweep_back(trellis, first, end, edge, false);
}

static void estimate(const turbo_trellis *trellis, size_t first, size_t end, turbo_costs *edge)
{
    sweep_back(trellis, first, end, edge, true);
}

/* Max-log overstates extrinsic LLRs, so they are scaled by 23/32; 1400 * 23 still fits 16 bits. */
static inline vshort scale_extrinsic(vshort llr)
{
    const vshort limit = all_shorts(1400);
    const vshort negated = min_shorts(-min_shorts(llr, limit), limit);
    return (negated * -23 + 16) >> 5;
}

static int exchange(const turbo_trellis *shared)
{
    const turbo_trellis trellis = *shared;
    vshort weakest = all_shorts(INT16_MAX);
    for (size_t t = 0; t < trellis.order->rows; t++) {
        const size_t row = trellis.order->source[t];
        const int16_t *unrotated =
            trellis.extrinsic[row] + TURBO_LANES - trellis.order->rotation[t];
        for (size_t lane = 0; lane < TURBO_LANES; lane += SHORT_LANES) {
            const vshort extrinsic = load_shorts(unrotated + lane);
            const vshort posterior = load_shorts(trellis.input[row] + lane) + extrinsic;
            /* Signed so that the last decision is positive. */
            const vshort was_one = load_shorts(trellis.posterior[row] + lane) >> 15;
            weakest = min_shorts(weakest, (posterior ^ was_one) - was_one);
            store_shorts(trellis.posterior[row] + lane, posterior);
            const vshort systematic = load_shorts(trellis.systematic + row * TURBO_LANES + lane);
            store_ring(trellis.input[row], lane, systematic + scale_extrinsic(extrinsic));
        }
    }
    int16_t least = INT16_MAX;
    for (int lane = 0; lane < SHORT_LANES; lane++)
        least = weakest[lane] < least ? weakest[lane] : least;
    return least > 0 ? least : 0;
}

KERNEL_TABLE(turbo_kernels) = {forward, backward, estimate, exchange};
