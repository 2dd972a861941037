/* SPDX-License-Identifier: GPL-3.0-or-later */
/* For ml_kernels.c only: exact decoding of one group of four channels.
 *
 * A symbol is sign << 3 | row, whatever G is; rows from G up cost NEVER. A cost is minus a
 * correlation. With the fourth channel negated, a word is four symbols whose XOR is zero, so its
 * two halves meet in one of 16 states: the XOR of either pair. */
#ifndef SCHEME_MDMC_ML_GROUP_H
#define SCHEME_MDMC_ML_GROUP_H

#include "fec/floats.h"

enum { SEGMENTS = 8, SYMBOLS = 16, SIGN = 8, PARTS = SYMBOLS / FLOAT_LANES, LIST = 32 };
#define NEVER 1e30F
#define UNROLLED _Pragma("GCC unroll 16")
#define LANE_INDEX(i) (i)
#define LANE_XOR_2(i) ((i) ^ 2)
#define LANE_XOR_4(i) (((i) ^ 4) % FLOAT_LANES)
#define LANE_XOR_8(i) (((i) ^ 8) % FLOAT_LANES)

/* A cost for each symbol or state. */
typedef union {
    vfloat part[PARTS];
    float of[SYMBOLS];
} costs;

typedef struct {
    float x[4][SEGMENTS];
} group_input;

typedef struct {
    costs shifted[4][SYMBOLS]; /* [m][t].of[s] is the cost of symbol s ^ t on channel m */
    costs front, back;         /* the least cost of channels 0 and 1, or 2 and 3, by state */
} group_scores;

typedef struct {
    float cost;
    uint8_t symbols[3];
} group_word;

/* Swaps the lanes whose numbers differ in `bit` alone. */
static inline vfloat exchange(vfloat v, int bit)
{
    switch (bit) {
    case 1:
        return vswap(v);
    case 2:
        return __builtin_shufflevector(v, v, EACH_LANE(LANE_XOR_2));
    case 4:
        return __builtin_shufflevector(v, v, EACH_LANE(LANE_XOR_4));
    default:
        return __builtin_shufflevector(v, v, EACH_LANE(LANE_XOR_8));
    }
}

static inline float least_lane(vfloat v)
{
    UNROLLED
    for (int bit = 1; bit < FLOAT_LANES; bit *= 2)
        v = min_floats(v, exchange(v, bit));
    return v[0];
}

/* A bit for each lane that is at most `limit`. */
static inline unsigned lanes_within(vfloat v, float limit)
{
#if VECTOR_BYTES == 64
    return _mm512_cmp_ps_mask(v, all_floats(limit), _CMP_LE_OQ);
#elif VECTOR_BYTES == 32
    return (unsigned)_mm256_movemask_ps((vfloat)(v <= limit));
#elif defined(__SSE2__)
    return (unsigned)_mm_movemask_ps((vfloat)(v <= limit));
#else
    unsigned mask = 0;
    for (int i = 0; i < FLOAT_LANES; i++)
        mask |= (unsigned)(v[i] <= limit) << i;
    return mask;
#endif
}

/* A bit for each entry of a + b that is at most `limit`. */
static inline unsigned sums_within(const costs *a, const costs *b, float limit)
{
    unsigned mask = 0;
    UNROLLED
    for (int p = 0; p < PARTS; p++)
        mask |= lanes_within(a->part[p] + b->part[p], limit) << p * FLOAT_LANES;
    return mask;
}

static inline int cheapest_sum(const costs *a, const costs *b)
{
    vfloat least = a->part[0] + b->part[0];
    for (int p = 1; p < PARTS; p++)
        least = min_floats(least, a->part[p] + b->part[p]);
    return __builtin_ctz(sums_within(a, b, least_lane(least)));
}

static inline void score_channel(costs *shifted, const float *x, float sign, int length)
{
    UNROLLED
    for (int p = 0; p < PARTS; p++) {
        const vint symbol = (vint){EACH_LANE(LANE_INDEX)} + p * FLOAT_LANES;
        vfloat sum = {0};
        UNROLLED
        for (int g = 0; g < SEGMENTS; g++) {
            const vint both = symbol & g;
            const vint minus = (both ^ both >> 1 ^ both >> 2 ^ symbol >> 3) & 1;
            sum += __builtin_convertvector(2 * minus - 1, vfloat) * x[g];
        }
        shifted[0].part[p] = vselect(symbol % SIGN < length, sign * sum, all_floats(NEVER));
    }
    UNROLLED
    for (int t = 1; t < SYMBOLS; t++) {
        const int bit = t & -t;
        UNROLLED
        for (int p = 0; p < PARTS; p++)
            shifted[t].part[p] = bit < FLOAT_LANES ? exchange(shifted[t - bit].part[p], bit)
                                                   : shifted[t - bit].part[p ^ bit / FLOAT_LANES];
    }
}

/* out[t] is the least a[s] + b[s ^ t]. */
static inline void convolve(costs *out, const costs *a, const costs *shifted_b)
{
    UNROLLED
    for (int p = 0; p < PARTS; p++) {
        vfloat least[2] = {all_floats(NEVER), all_floats(NEVER)};
        UNROLLED
        for (int s = 0; s < SYMBOLS; s++)
            least[s % 2] = min_floats(least[s % 2], a->of[s] + shifted_b[s].part[p]);
        out->part[p] = min_floats(least[0], least[1]);
    }
}

/* Returns the cheapest word. */
static inline group_word score_group(group_scores *group, const group_input *in, int length)
{
    for (int m = 0; m < 4; m++)
        score_channel(group->shifted[m], in->x[m], m == 3 ? -1.0F : 1.0F, length);
    convolve(&group->front, group->shifted[0], group->shifted[1]);
    convolve(&group->back, group->shifted[2], group->shifted[3]);
    const int state = cheapest_sum(&group->front, &group->back);
    const int first = cheapest_sum(group->shifted[0], &group->shifted[1][state]);
    const int third = cheapest_sum(group->shifted[2], &group->shifted[3][state]);
    return (group_word){group->front.of[state] + group->back.of[state],
                        {(uint8_t)first, (uint8_t)(first ^ state), (uint8_t)third}};
}

/* Lowers least[m].of[s] to `offset` plus the cheapest word with symbol s on channel m. */
static inline void merge_marginals(costs *least, const group_scores *group, float offset)
{
    for (int m = 0; m < 3; m++) {
        costs rest;
        convolve(&rest, m < 2 ? &group->back : &group->front, group->shifted[m ^ 1]);
        for (int p = 0; p < PARTS; p++)
            least[m].part[p] =
                min_floats(least[m].part[p], rest.part[p] + group->shifted[m][0].part[p] + offset);
    }
}

/* Tightens `limit` until about LIST of the pairs are within it. */
static inline float tighten(const costs *pairs, float least, float limit)
{
    float trial = limit;
    for (int step = 0; step < 12; step++) {
        vint lanes = {0};
        for (int s = 0; s < SYMBOLS; s++)
            for (int p = 0; p < PARTS; p++)
                lanes -= pairs[s].part[p] <= trial;
        int count = 0;
        for (int i = 0; i < FLOAT_LANES; i++)
            count += lanes[i];
        if (count > LIST)
            limit = trial;
        else if (step == 0 || count >= LIST * 3 / 4)
            return trial;
        else
            least = trial;
        trial = (least + limit) / 2;
    }
    return limit;
}

/* Keeps the list in order, and drops its last word once it is full. Returns the new count. */
static inline int insert_word(group_word *list, int count, group_word word)
{
    if (count == LIST && word.cost >= list[LIST - 1].cost)
        return count;
    int at = count == LIST ? LIST - 1 : count++;
    for (; at > 1 && list[at - 1].cost > word.cost; at--)
        list[at] = list[at - 1];
    list[at] = word;
    return count;
}

/* list[0] holds the cheapest word. Follows it with the next cheapest, up to `window` dearer, and
 * returns the count. A crowded window gives between 3/4 LIST and LIST words. */
static inline int list_words(group_word *list, const group_scores *group, float window)
{
    const costs *first = group->shifted[0], *third = group->shifted[2], zero = {0};
    costs pairs[SYMBOLS]; /* the cheapest word by first symbol and state */
    for (int s = 0; s < SYMBOLS; s++)
        for (int p = 0; p < PARTS; p++)
            pairs[s].part[p] = first->of[s] + group->shifted[1][s].part[p] + group->back.part[p];
    const float limit = tighten(pairs, list[0].cost, list[0].cost + window);
    int count = 1;
    for (int s = 0; s < SYMBOLS; s++)
        for (unsigned states = sums_within(&pairs[s], &zero, limit); states; states &= states - 1) {
            const int state = __builtin_ctz(states);
            const float front = first->of[s] + group->shifted[1][s].of[state];
            const costs *fourth = &group->shifted[3][state];
            for (unsigned rest = sums_within(third, fourth, limit - front); rest;
                 rest &= rest - 1) {
                const int t = __builtin_ctz(rest);
                const group_word word = {front + (third->of[t] + fourth->of[t]),
                                         {(uint8_t)s, (uint8_t)(s ^ state), (uint8_t)t}};
                if (memcmp(word.symbols, list[0].symbols, sizeof word.symbols) != 0)
                    count = insert_word(list, count, word);
            }
        }
    return count;
}

#endif
