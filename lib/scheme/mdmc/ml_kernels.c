/* SPDX-License-Identifier: GPL-3.0-or-later */
/* In one segment a group's four chips are a sign times (1, 1, 1, -1), with the odd chip moved to
 * place 3 ^ k. Call sign << 2 | k its label. The precoder gives the last group the XOR of the other
 * three labels, negated. So a word's cost is three group costs and a table entry per segment; and
 * with two groups fixed, the last group is a signed permutation of the third.
 *
 * The decoder lists each group's cheapest words, searches their triples by branch and bound, and
 * then decodes each group exactly given the other two. LLRs are max-log over all the words met,
 * times mdmc_ml_confidence. */
#include "scheme/mdmc/ml.h"

#include "scheme/mdmc/ml_group.h"

enum {
    LABELS = 8,
    BLOCK = 8,   /* ranks in the third list count in blocks of this many */
    BUDGET = 96, /* the largest product of three ranks, from 1; 64 covers 8 x 8 x 8 words */
    REFINEMENTS = 6
};
/* Rivals less likely than the best word by more than e^MARGIN are not searched for. */
#define MARGIN 10.0F
#define INPUT_LIMIT 1e9F

typedef struct {
    group_input in[4];
    int length;
    float last[SEGMENTS][LABELS]; /* the last group's cost by the XOR of the labels */
    float last_floor;             /* the least that it can add up to */
    group_word lists[3][LIST];
    int counts[3];
    group_word best[3];
    float best_cost;
    costs least[3][3]; /* the cheapest word met, by group, channel and symbol */
} search;

/* Four bits for each segment: 1 where the chip is minus. */
static inline uint32_t chips_of(uint32_t symbol)
{
    return (symbol & 1) * 0x10101010 ^ (symbol >> 1 & 1) * 0x11001100 ^
           (symbol >> 2 & 1) * 0x11110000 ^ (symbol >> 3) * 0x11111111;
}

/* Four bits for each segment. */
static inline uint32_t labels_of(const group_word *word)
{
    const uint32_t a = chips_of(symbol_of(word, 0)), b = chips_of(symbol_of(word, 1)),
                   c = chips_of(symbol_of(word, 2));
    return (a ^ c) | (a ^ b) << 1 | ((a & b) | (c & (a | b))) << 2;
}

static inline unsigned label_at(uint32_t labels, int segment)
{
    return labels >> 4 * segment & 7;
}

/* NaN carries no information, and huge values must not overflow a sum. */
static void load(search *s, const float *x)
{
    float flat[16 * SEGMENTS] = {0};
    const vfloat limit = vall(INPUT_LIMIT);
    for (int n = 0; n < 16 * s->length; n += FLOAT_LANES) {
        const vfloat v = vload(x + n), limited = -min_floats(-min_floats(v, limit), limit);
        vstore(flat + n, vselect(vabs(v) >= 0, limited, (vfloat){0}));
    }
    if (s->length == SEGMENTS) {
        memcpy(s->in, flat, sizeof flat);
        return;
    }
    memset(s->in, 0, sizeof s->in);
    for (int m = 0; m < 16; m++)
        for (int g = 0; g < s->length; g++)
            s->in[m / 4].x[m % 4][g] = flat[m * s->length + g];
}

static void score_last(search *s)
{
    const group_input *in = &s->in[3];
    s->last_floor = 0;
    for (int g = 0; g < SEGMENTS; g++) {
        const float sum = in->x[0][g] + in->x[1][g] + in->x[2][g] + in->x[3][g];
        float least = 0;
        for (int k = 0; k < 4; k++) {
            const float cost = sum - 2 * in->x[3 ^ k][g];
            s->last[g][k] = cost;
            s->last[g][4 + k] = -cost;
            least = lesser(least, -fabsf(cost));
        }
        s->last_floor += least;
    }
}

static float cost_of(const search *s, const group_word *words)
{
    const uint32_t labels = labels_of(&words[0]) ^ labels_of(&words[1]) ^ labels_of(&words[2]);
    float cost = words[0].cost + words[1].cost + words[2].cost;
    for (int g = 0; g < SEGMENTS; g++)
        cost += s->last[g][label_at(labels, g)];
    return cost;
}

static void record(search *s, int group, const group_word *word, float cost)
{
    for (int m = 0; m < 3; m++) {
        float *least = &s->least[group][m].of[symbol_of(word, m)];
        *least = lesser(*least, cost);
    }
}

/* A vector of words from the third list. */
typedef struct {
    vfloat own;
    vfloat last[SEGMENTS][LABELS]; /* the last group's cost, by the XOR of the other two labels */
} third_words;

static void spread_third(third_words *third, const search *s, int first)
{
    vint labels = {0};
    third->own = vall(NEVER);
    for (int k = 0; k < FLOAT_LANES && first + k < s->counts[2]; k++) {
        labels[k] = (int32_t)labels_of(&s->lists[2][first + k]);
        third->own[k] = s->lists[2][first + k].cost;
    }
    for (int g = 0; g < SEGMENTS; g++, labels >>= 4) {
        const vint low = (labels & 1) != 0, high = (labels & 2) != 0, minus = (labels & 4) != 0;
        vfloat by_low[4];
        for (int k = 0; k < 4; k++)
            by_low[k] = vselect(low, vall(s->last[g][k ^ 1]), vall(s->last[g][k]));
        for (int k = 0; k < 4; k++) {
            const vfloat cost = vselect(high, by_low[k ^ 2], by_low[k]);
            third->last[g][k] = vselect(minus, -cost, cost);
            third->last[g][4 + k] = -third->last[g][k];
        }
    }
}

/* The first two lists: each word's labels, and lane by lane the cheapest triple met with it. */
typedef struct {
    uint32_t labels[2][LIST];
    vfloat least[2][LIST];
} pair_lists;

/* Joins pairs from the first two lists to the third's words from k on. */
static void search_pairs(search *s, pair_lists *pairs, int k, float margin)
{
    third_words third;
    spread_third(&third, s, k);
    vfloat third_least = vall(NEVER);
    const int budget = BUDGET / (k / BLOCK + 1);
    float best = s->best_cost;
    for (int i = 0; i < s->counts[0] && i < budget; i++) {
        const float room = margin - s->lists[0][i].cost - s->lists[2][k].cost - s->last_floor;
        const int count = (int)min_size((size_t)s->counts[1], (size_t)(budget / (i + 1)));
        const vfloat own = third.own + s->lists[0][i].cost;
        vfloat least = vall(NEVER);
        for (int j = 0; j < count && s->lists[1][j].cost <= best + room; j++) {
            const uint32_t labels = pairs->labels[0][i] ^ pairs->labels[1][j];
            vfloat sums[2] = {own, vall(s->lists[1][j].cost)};
            UNROLL
            for (int g = 0; g < SEGMENTS; g++)
                sums[g % 2] += third.last[g][label_at(labels, g)];
            const vfloat cost = sums[0] + sums[1];
            least = min_floats(least, cost);
            pairs->least[1][j] = min_floats(pairs->least[1][j], cost);
            if (__builtin_expect(lanes_within(cost, best), 0)) {
                best = least_lane(cost);
                s->best[0] = s->lists[0][i];
                s->best[1] = s->lists[1][j];
                s->best[2] = s->lists[2][k + __builtin_ctz(lanes_within(cost, best))];
            }
        }
        pairs->least[0][i] = min_floats(pairs->least[0][i], least);
        third_least = min_floats(third_least, least);
    }
    s->best_cost = best;
    for (int n = 0; n < FLOAT_LANES && k + n < s->counts[2]; n++)
        record(s, 2, &s->lists[2][k + n], third_least[n]);
}

static void search_triples(search *s, float margin)
{
    pair_lists pairs;
    for (int j = 0; j < 2; j++)
        for (int n = 0; n < s->counts[j]; n++) {
            pairs.labels[j][n] = labels_of(&s->lists[j][n]);
            pairs.least[j][n] = vall(NEVER);
        }
    for (int k = 0; k < s->counts[2]; k += FLOAT_LANES)
        search_pairs(s, &pairs, k, margin);
    for (int j = 0; j < 2; j++)
        for (int n = 0; n < s->counts[j]; n++)
            record(s, j, &s->lists[j][n], least_lane(pairs.least[j][n]));
}

/* Tries every word of one group beside the best of the other two. True if that improves on it. */
static bool refine(search *s, int group, const group_scores *alone)
{
    const int a = (group + 1) % 3, b = (group + 2) % 3;
    const uint32_t labels = labels_of(&s->best[a]) ^ labels_of(&s->best[b]);
    group_input both;
    for (int g = 0; g < SEGMENTS; g++) {
        const unsigned label = label_at(labels, g);
        const float sign = (float)(label >> 2) * 2 - 1;
        for (unsigned m = 0; m < 4; m++)
            both.x[m][g] = s->in[group].x[m][g] + sign * s->in[3].x[m ^ (label & 3)][g];
    }
    group_scores scores;
    group_word word = score_group(&scores, &both, s->length);
    const float others = s->best[a].cost + s->best[b].cost, cost = others + word.cost;
    merge_marginals(s->least[group], &scores, others);
    record(s, a, &s->best[a], cost);
    record(s, b, &s->best[b], cost);
    if (cost >= s->best_cost || word.symbols == s->best[group].symbols)
        return false;
    word.cost =
        alone->shifted[3][0].of[symbol_of(&word, 0) ^ symbol_of(&word, 1) ^ symbol_of(&word, 2)];
    for (int m = 0; m < 3; m++)
        word.cost += alone->shifted[m][0].of[symbol_of(&word, m)];
    s->best[group] = word;
    s->best_cost = cost;
    return true;
}

/* The least cost with `bit` of the symbol set, minus the least with it clear. */
static inline float difference(const costs *least, int bit)
{
    vfloat clear = vall(NEVER), set = clear;
    UNROLL
    for (int p = 0; p < PARTS; p++) {
        const vint is_set = (((vint){EACH_LANE(LANE_INDEX)} + p * FLOAT_LANES) & bit) != 0;
        set = min_floats(set, vselect(is_set, least->part[p], vall(NEVER)));
        clear = min_floats(clear, vselect(is_set, vall(NEVER), least->part[p]));
    }
    return least_lane(set) - least_lane(clear);
}

static void write_llrs(const search *s, float scale, float *llrs)
{
    for (int j = 0; j < 3; j++)
        for (int m = 0; m < 3; m++) {
            UNROLL
            for (int bit = SIGN; bit > 0; bit /= 2)
                if (bit == SIGN || bit < s->length)
                    *llrs++ = scale * difference(&s->least[j][m], bit);
        }
}

static void decode(const float *x, unsigned length, float variance, float *llrs)
{
    variance = variance < 1e-12F ? 1e-12F : lesser(variance, 1e12F);
    search s;
    s.length = (int)length;
    load(&s, x);
    score_last(&s);
    group_scores scores[3];
    for (int j = 0; j < 3; j++) {
        s.best[j] = score_group(&scores[j], &s.in[j], s.length);
        for (int m = 0; m < 3; m++)
            for (int p = 0; p < PARTS; p++)
                s.least[j][m].part[p] = vall(NEVER);
    }
    s.best_cost = cost_of(&s, s.best);

    const float bound = s.best[0].cost + s.best[1].cost + s.best[2].cost + s.last_floor;
    const float margin = MARGIN * variance - 1e-5F * bound; /* never lost in rounding */
    int crowded = 0;
    for (int j = 0; j < 3; j++) {
        s.counts[j] =
            list_words(s.lists[j], &scores[j], s.best[j].cost, s.best_cost - bound + margin);
        crowded += s.counts[j] > 1;
    }
    /* Refining meets every word that differs in one group alone. */
    if (crowded > 1)
        search_triples(&s, margin);
    for (int step = 0, settled = 0; settled < 3 && step < REFINEMENTS; step++)
        settled = refine(&s, step % 3, &scores[step % 3]) ? 1 : settled + 1;
    write_llrs(&s, mdmc_ml_confidence(length, variance) / variance, llrs);
}

KERNEL_TABLE(mdmc_ml_kernels) = {decode};
