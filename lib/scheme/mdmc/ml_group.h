/* SPDX-License-Identifier: GPL-3.0-or-later */
/* For ml_kernels.c only: exact decoding of one group of four channels.
 *
 * A symbol is sign << 3 | row, whatever G is; rows from G up cost NEVER. A cost is minus a
 * correlation. With the fourth channel negated, a word is four symbols whose XOR is zero, so its
 * two halves meet in one of 16 states: the XOR of either pair. */
#ifndef SCHEME_MDMC_ML_GROUP_H
#define SCHEME_MDMC_ML_GROUP_H

#include "fec/floats.h"

enum { SEGMENTS = 8, SYMBOLS = 16, SIGN = 8, PARTS = SYMBOLS / FLOAT_LANES };
enum { LIST = 32, ENOUGH = 24 };
#define NEVER 1e30F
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
    unsigned symbols; /* four bits each, channel 0 lowest */
} group_word;

static inline group_word make_word(float cost, unsigned first, unsigned state, unsigned third)
{
    return (group_word){cost, first | (first ^ state) << 4 | third << 8};
}

static inline unsigned symbol_of(const group_word *word, int channel)
{
    return word->symbols >> 4 * channel & 15;
}

static inline float lesser(float a, float b)
{
    return a < b ? a : b;
}

/* Swaps the lanes whose numbers differ in `bit` alone. */
static inline vfloat exchange(vfloat v, int bit)
{
    switch (bit) {
    case 1:
        return vswap(v);
    case 2:
        return SHUFFLE(v, v, LANE_XOR_2);
    case 4:
        return SHUFFLE(v, v, LANE_XOR_4);
    default:
        return SHUFFLE(v, v, LANE_XOR_8);
    }
}

static inline float least_lane(vfloat v)
{
    UNROLL
    for (int bit = 1; bit < FLOAT_LANES; bit *= 2)
        v = min_floats(v, exchange(v, bit));
    return v[0];
}

/* A bit for each lane that is at most `limit`. */
static inline unsigned lanes_within(vfloat v, float limit)
{
#if VECTOR_BYTES == 64
    return _mm512_cmp_ps_mask(v, vall(limit), _CMP_LE_OQ);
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

/* Where a + b is least. */
static inline unsigned cheapest_sum(const costs *a, const costs *b)
{
    vfloat least = a->part[0] + b->part[0];
    for (int p = 1; p < PARTS; p++)
        least = min_floats(least, a->part[p] + b->part[p]);
    const float limit = least_lane(least);
    unsigned mask = 0;
    for (int p = 0; p < PARTS; p++)
        mask |= lanes_within(a->part[p] + b->part[p], limit) << p * FLOAT_LANES;
    return (unsigned)__builtin_ctz(mask);
}

static inline void score_channel(costs *shifted, const float *x, float sign, int length)
{
    UNROLL
    for (int p = 0; p < PARTS; p++) {
        const vint symbol = (vint){EACH_LANE(LANE_INDEX)} + p * FLOAT_LANES;
        vfloat sum = {0};
        UNROLL
        for (int g = 0; g < SEGMENTS; g++) {
            const vint both = symbol & g;
            const vint minus = (both ^ both >> 1 ^ both >> 2 ^ symbol >> 3) & 1;
            sum += __builtin_convertvector(2 * minus - 1, vfloat) * x[g];
        }
        shifted[0].part[p] = vselect(symbol % SIGN < length, sign * sum, vall(NEVER));
    }
    UNROLL
    for (int t = 1; t < SYMBOLS; t++) {
        const int bit = t & -t;
        UNROLL
        for (int p = 0; p < PARTS; p++)
            shifted[t].part[p] = bit < FLOAT_LANES ? exchange(shifted[t - bit].part[p], bit)
                                                   : shifted[t - bit].part[p ^ bit / FLOAT_LANES];
    }
}

/* out[t] is the least a[s] + b[s ^ t]. */
static inline void convolve(costs *out, const costs *a, const costs *shifted_b)
{
    UNROLL
    for (int p = 0; p < PARTS; p++) {
        vfloat least[2] = {vall(NEVER), vall(NEVER)};
        UNROLL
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
    const unsigned state = cheapest_sum(&group->front, &group->back);
    const unsigned first = cheapest_sum(group->shifted[0], &group->shifted[1][state]);
    const unsigned third = cheapest_sum(group->shifted[2], &group->shifted[3][state]);
    return make_word(group->front.of[state] + group->back.of[state], first, state, third);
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

static inline int count_within(const costs *rows, int count, float limit)
{
    vint lanes = {0};
    for (int r = 0; r < count; r++)
        for (int p = 0; p < PARTS; p++)
            lanes -= rows[r].part[p] <= limit;
    vfloat sum = __builtin_convertvector(lanes, vfloat);
    UNROLL
    for (int bit = 1; bit < FLOAT_LANES; bit *= 2)
        sum += exchange(sum, bit);
    return (int)sum[0];
}

/* Appends row * SYMBOLS + column for the costs in (low, high], while there is room. */
static inline int gather(int *places, int found, const costs *rows, int count, float low,
                         float high)
{
    for (int first = 0; first < count; first += 4) {
        uint64_t mask = 0;
        for (int r = first; r < first + 4 && r < count; r++)
            for (int p = 0; p < PARTS; p++)
                mask |= (uint64_t)(lanes_within(rows[r].part[p], high) &
                                   ~lanes_within(rows[r].part[p], low))
                        << ((r - first) * SYMBOLS + p * FLOAT_LANES);
        for (; mask && found < LIST; mask &= mask - 1)
            places[found++] = first * SYMBOLS + __builtin_ctzll(mask);
    }
    return found;
}

/* Finds the costs within `limit`; of more than LIST, it takes the cheapest ENOUGH to LIST and
 * lowers `limit` to match. Bisects upwards from `least`, the cheapest. Returns how many. */
static inline int select_cheapest(int *places, const costs *rows, int count, float least,
                                  float *limit)
{
    float trial = *limit;
    for (int step = 0; step < 16; step++) {
        const int within = count_within(rows, count, trial);
        if (within <= LIST && (step == 0 || within >= ENOUGH)) {
            *limit = trial;
            return gather(places, 0, rows, count, -NEVER, trial);
        }
        *limit = within > LIST ? trial : *limit;
        least = within > LIST ? least : trial;
        trial = (least + *limit) / 2;
    }
    /* Ties fill whatever room the cheaper ones leave. */
    return gather(places, gather(places, 0, rows, count, -NEVER, least), rows, count, least,
                  *limit);
}

/* Without branches, which random costs would defeat: a word's place is the number before it. */
static inline void sort_words(group_word *sorted, const group_word *words, int count)
{
    float keys[LIST] = {0};
    for (int n = 0; n < count; n++)
        keys[n] = words[n].cost;
    for (int first = 0; first < count; first += FLOAT_LANES) {
        const vfloat own = vload(keys + first);
        const vint index = (vint){EACH_LANE(LANE_INDEX)} + first;
        vint place = {0};
        for (int n = 0; n < count; n++)
            place -= (keys[n] < own) | ((keys[n] == own) & (n < index));
        for (int i = 0; i < FLOAT_LANES && first + i < count; i++)
            sorted[place[i]] = words[first + i];
    }
}

/* Lists the words up to `window` dearer than the cheapest, in order, and returns how many. */
static inline int list_words(group_word *list, const group_scores *group, float least, float window)
{
    const costs *first = group->shifted[0], *third = group->shifted[2];
    costs rows[LIST]; /* at first, the cheapest word by first symbol and state */
    for (int s = 0; s < SYMBOLS; s++)
        for (int p = 0; p < PARTS; p++)
            rows[s].part[p] = first->of[s] + group->shifted[1][s].part[p] + group->back.part[p];
    float limit = lesser(least + window, -least); /* a word's negative is a word */
    int pairs[LIST], places[LIST];
    const int pair_count = select_cheapest(pairs, rows, SYMBOLS, least, &limit);

    for (int n = 0; n < pair_count; n++) { /* now by chosen pair and third symbol */
        const int s = pairs[n] / SYMBOLS, state = pairs[n] % SYMBOLS;
        const float front = first->of[s] + group->shifted[1][s].of[state];
        for (int p = 0; p < PARTS; p++)
            rows[n].part[p] = front + (third->part[p] + group->shifted[3][state].part[p]);
    }
    const int count = select_cheapest(places, rows, pair_count, least, &limit);
    group_word words[LIST];
    for (int n = 0; n < count; n++) {
        const unsigned row = (unsigned)places[n] / SYMBOLS, column = (unsigned)places[n] % SYMBOLS;
        const unsigned pair = (unsigned)pairs[row];
        words[n] = make_word(rows[row].of[column], pair / SYMBOLS, pair % SYMBOLS, column);
    }
    sort_words(list, words, count);
    return count;
}

#endif
