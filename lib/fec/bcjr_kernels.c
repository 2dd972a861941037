/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Max-log BCJR for the convolutional code, on true LLRs in floats, with one state to a lane.
 * A path costs the sum of +LLR for its ones and -LLR for its zeros, which doubles differences.
 * States i and i + 32 lead to 2 i and 2 i + 1, on branches that cost +-branch[i]. */
#include "fec/conv.h"
#include "fec/floats.h"

enum {
    HALF = CONV_STATES / 2 / FLOAT_LANES, /* vectors to half of the states */
    WHOLE = 2 * HALF,
    OUTCOMES = 2 * CONV_STREAMS,
    UNREACHABLE = 64 * LLR_TRUE_LIMIT
};

typedef struct {
    vfloat of[CONV_STREAMS][HALF];
} sign_table;

static inline vfloat evens(vfloat low, vfloat high)
{
    return SHUFFLE(low, high, LANE_EVEN);
}

static inline vfloat odds(vfloat low, vfloat high)
{
    return SHUFFLE(low, high, LANE_ODD);
}

static inline vfloat branch_of(const sign_table *signs, size_t part, const float *llrs)
{
    vfloat branch = signs->of[0][part] * llrs[0];
#pragma GCC unroll 16
    for (size_t stream = 1; stream < CONV_STREAMS; stream++)
        branch += signs->of[stream][part] * llrs[stream];
    return branch;
}

static inline void only_state_zero(vfloat *costs)
{
    for (size_t i = 0; i < WHOLE; i++)
        costs[i] = vall(UNREACHABLE);
    costs[0][0] = 0;
}

static inline void normalize(vfloat *costs, const vfloat *next)
{
#pragma GCC unroll 16
    for (size_t i = 0; i < WHOLE; i++)
        costs[i] = next[i] - next[0][0];
}

static void run_forward(const sign_table *signs, const float *llrs, size_t steps, float *history)
{
    vfloat costs[WHOLE], next[WHOLE];
    only_state_zero(costs);
    for (size_t t = 0; t < steps; t++, history += CONV_STATES) {
#pragma GCC unroll 16
        for (size_t part = 0; part < HALF; part++) {
            const vfloat branch = branch_of(signs, part, llrs + t * CONV_STREAMS);
            const vfloat lower = costs[part], upper = costs[HALF + part];
            vstore(history + part * FLOAT_LANES, lower);
            vstore(history + (HALF + part) * FLOAT_LANES, upper);
            const vfloat even = min_floats(lower + branch, upper - branch);
            const vfloat odd = min_floats(lower - branch, upper + branch);
            next[2 * part] = SHUFFLE(even, odd, LANE_ZIP_LOW);
            next[2 * part + 1] = SHUFFLE(even, odd, LANE_ZIP_HIGH);
        }
        normalize(costs, next);
    }
}

/* The least lane of best[2 stream + bit] is the best path that sends that bit. Halving all the
 * vectors together leaves those minima side by side. */
static inline void write_extrinsic(vfloat *best, const float *llrs, float *extrinsic)
{
    size_t count = OUTCOMES;
#pragma GCC unroll 16
    for (size_t width = FLOAT_LANES; width > 1; width /= 2) {
        const size_t second = count > 1;
        count >>= second;
#pragma GCC unroll 16
        for (size_t i = 0; i < count; i++)
            best[i] = min_floats(evens(best[2 * i], best[2 * i + second]),
                                 odds(best[2 * i], best[2 * i + second]));
    }
    float least[OUTCOMES];
    memcpy(least, best, sizeof least);
    for (size_t stream = 0; stream < CONV_STREAMS; stream++)
        extrinsic[stream] = (least[2 * stream + 1] - least[2 * stream]) / 2 - llrs[stream];
}

typedef struct {
    vfloat branch;
    vfloat lower, upper; /* forward costs of the states that it leaves */
    vfloat even, odd;    /* backward costs of those that it enters */
} butterfly;

/* Writes one part's share of the backward costs at the step's start to `next`. */
static inline butterfly butterfly_back(const sign_table *signs, size_t part, const float *llrs,
                                       const float *before, const vfloat *costs, vfloat *next)
{
    const vfloat branch = branch_of(signs, part, llrs);
    const vfloat even = evens(costs[2 * part], costs[2 * part + 1]);
    const vfloat odd = odds(costs[2 * part], costs[2 * part + 1]);
    next[part] = min_floats(even + branch, odd - branch);
    next[HALF + part] = min_floats(even - branch, odd + branch);
    const vfloat lower = vload(before + part * FLOAT_LANES);
    const vfloat upper = vload(before + (HALF + part) * FLOAT_LANES);
    return (butterfly){branch, lower, upper, even, odd};
}

/* Carries `costs` back over one step. `before` holds the forward costs at its start. */
static inline void step_back(const sign_table *signs, const float *llrs, const float *before,
                             vfloat *costs, float *extrinsic)
{
    vfloat next[WHOLE], best[OUTCOMES];
#pragma GCC unroll 16
    for (size_t i = 0; i < OUTCOMES; i++)
        best[i] = vall(INFINITY);
#pragma GCC unroll 16
    for (size_t part = 0; part < HALF; part++) {
        const butterfly b = butterfly_back(signs, part, llrs, before, costs, next);
        const vfloat straight = min_floats(b.lower + b.even, b.upper + b.odd) + b.branch;
        const vfloat crossed = min_floats(b.lower + b.odd, b.upper + b.even) - b.branch;
#pragma GCC unroll 16
        for (size_t stream = 0; stream < CONV_STREAMS; stream++) {
            const vint one = signs->of[stream][part] > 0;
            vfloat *by = best + 2 * stream;
            by[0] = min_floats(by[0], vselect(one, crossed, straight));
            by[1] = min_floats(by[1], vselect(one, straight, crossed));
        }
    }
    normalize(costs, next);
    write_extrinsic(best, llrs, extrinsic);
}

static inline sign_table signs_of(const conv_code *code)
{
    sign_table signs;
    for (size_t stream = 0; stream < CONV_STREAMS; stream++)
        for (size_t i = 0; i < CONV_STATES / 2; i++)
            signs.of[stream][i / FLOAT_LANES][i % FLOAT_LANES] = code->signs[stream][i];
    return signs;
}

static void extrinsic_of(const conv_code *code, const float *llrs, size_t steps, float *extrinsic)
{
    const sign_table signs = signs_of(code);
    run_forward(&signs, llrs, steps, code->history);
    vfloat costs[WHOLE];
    only_state_zero(costs);
    for (size_t t = steps; t-- > 0;)
        step_back(&signs, llrs + t * CONV_STREAMS, code->history + t * CONV_STATES, costs,
                  extrinsic + t * CONV_STREAMS);
}

/* Carries `costs` back over one step, and returns the LLR of its input. */
static inline float input_back(const sign_table *signs, const float *llrs, const float *before,
                               vfloat *costs)
{
    vfloat next[WHOLE], zero = vall(INFINITY), one = zero;
#pragma GCC unroll 16
    for (size_t part = 0; part < HALF; part++) {
        const butterfly b = butterfly_back(signs, part, llrs, before, costs, next);
        zero = min_floats(zero, min_floats(b.lower + b.branch, b.upper - b.branch) + b.even);
        one = min_floats(one, min_floats(b.lower - b.branch, b.upper + b.branch) + b.odd);
    }
    normalize(costs, next);
    vfloat both = min_floats(evens(zero, one), odds(zero, one));
#pragma GCC unroll 16
    for (size_t width = FLOAT_LANES / 2; width > 1; width /= 2)
        both = min_floats(evens(both, both), odds(both, both));
    return (both[1] - both[0]) / 2;
}

static void message_of(const conv_code *code, const float *llrs, size_t steps, float *inputs)
{
    const sign_table signs = signs_of(code);
    run_forward(&signs, llrs, steps, code->history);
    vfloat costs[WHOLE];
    only_state_zero(costs);
    for (size_t t = steps; t-- > 0;)
        inputs[t] =
            input_back(&signs, llrs + t * CONV_STREAMS, code->history + t * CONV_STATES, costs);
}

KERNEL_TABLE(bcjr_kernels) = {extrinsic_of, message_of};
