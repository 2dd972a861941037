/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec/floats.h"
#include "fec/log_map.h"

/* -ln(e^-a + e^-b) = min(a, b) - ln(1 + e^-|a - b|). A polynomial in max(0, 7.5 - |a - b|)^2 stands
 * for the last term, within 0.002. */
static inline vfloat either(vfloat a, vfloat b)
{
    const vfloat near = min_floats(vabs(a - b) - 7.5F, (vfloat){0}), x = near * near;
    return min_floats(a, b) -
           x * (1.362735e-03F + x * (-5.336576e-05F + x * (5.392156e-06F + x * -1.731459e-08F)));
}

/* The cost of a branch, by 2 * input + parity. */
static inline void load_step(const log_map_trellis *trellis, size_t at, vfloat step[4])
{
    step[0] = (vfloat){0};
    step[1] = vload(trellis->parity + at);
    step[2] = vload(trellis->input + at);
    step[3] = step[1] + step[2];
}

static inline unsigned label_of(unsigned state, unsigned input)
{
    return 2 * input + turbo_parity(state, input);
}

static inline void load_costs(const log_map_costs *from, size_t lane, vfloat *costs)
{
    EACH_STATE(s)
    costs[s] = vload(from->of[s] + lane);
}

/* Costs are kept relative to state 0's. */
static inline void store_costs(log_map_costs *to, size_t lane, const vfloat *costs)
{
    EACH_STATE(s)
    vstore(to->of[s] + lane, costs[s] - costs[0]);
}

static void forward(const log_map_trellis *trellis, size_t first, size_t end, log_map_costs *edge)
{
    for (size_t t = first; t < end; t++) {
        trellis->history[t] = *edge;
        for (size_t lane = 0; lane < TURBO_LANES; lane += FLOAT_LANES) {
            vfloat step[4], costs[TURBO_STATES], next[TURBO_STATES];
            load_step(trellis, t * TURBO_LANES + lane, step);
            load_costs(edge, lane, costs);
            EACH_STATE(s)
            {
                const unsigned from = 2 * s % TURBO_STATES, input = s >> 2 ^ turbo_feedback(from);
                next[s] = either(costs[from] + step[label_of(from, input)],
                                 costs[from + 1] + step[label_of(from + 1, !input)]);
            }
            store_costs(edge, lane, next);
        }
    }
}

/* `before` and `after` are the forward and backward costs on either side of the step. */
static inline void estimate_step(const log_map_trellis *trellis, size_t at, const vfloat *before,
                                 const vfloat *step, const vfloat *after)
{
    /* Each label is on four branches. Paths through them, without the branch's own cost: */
    vfloat paths[4][4], by[4];
    EACH_STATE(s)
    {
        paths[label_of(s, 0)][s % 4] = before[s] + after[turbo_next(s, 0)];
        paths[label_of(s, 1)][s % 4] = before[s] + after[turbo_next(s, 1)];
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; i++)
        by[i] = either(either(paths[i][0], paths[i][1]), either(paths[i][2], paths[i][3]));
    vstore(trellis->input_extrinsic + at,
           limit_floats(either(by[2], by[3] + step[1]) - either(by[0], by[1] + step[1])));
    if (trellis->parity_extrinsic)
        vstore(trellis->parity_extrinsic + at,
               either(by[1], by[3] + step[2]) - either(by[0], by[2] + step[2]));
}

static void backward(const log_map_trellis *trellis, size_t first, size_t end, log_map_costs *edge,
                     bool estimate)
{
    for (size_t t = end; t-- > first;) {
        for (size_t lane = 0; lane < TURBO_LANES; lane += FLOAT_LANES) {
            vfloat step[4], after[TURBO_STATES], costs[TURBO_STATES];
            load_step(trellis, t * TURBO_LANES + lane, step);
            load_costs(edge, lane, after);
            if (estimate) {
                load_costs(&trellis->history[t], lane, costs);
                estimate_step(trellis, t * TURBO_LANES + lane, costs, step, after);
            }
            EACH_STATE(s)
            costs[s] = either(after[turbo_next(s, 0)] + step[label_of(s, 0)],
                              after[turbo_next(s, 1)] + step[label_of(s, 1)]);
            store_costs(edge, lane, costs);
        }
    }
}

KERNEL_TABLE(log_map_kernels) = {forward, backward};
