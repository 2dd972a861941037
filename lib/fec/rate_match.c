/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec/rate_match.h"

#include <string.h>

enum { MAX_RANKS = LONGEST_PERIOD * MAX_STREAMS };

/* The least of min(x, n - x) * d for x = d * step mod n, over all d: how well multiples of `step`
 * keep apart. Euclid's algorithm visits the only d that can give it. */
static size_t separation(size_t step, size_t n)
{
    size_t least = n;
    for (size_t before = n, x = step, d_before = 0, d = 1; x != 0;) {
        least = min_size(least, x * d);
        const size_t x_next = before % x, d_next = d_before + before / x * d;
        before = x;
        x = x_next;
        d_before = d;
        d = d_next;
    }
    return least;
}

/* A step near n / golden ratio^2 whose multiples visit 0..n-1, every run of them evenly spread. */
static size_t golden_step(size_t n)
{
    enum { CANDIDATES = 16 };
    const size_t first = (size_t)((uint64_t)n * 381966 / 1000000);
    size_t best = 1, best_separation = 0;
    for (size_t step = first; step < first + CANDIDATES && step < n; step++) {
        if (coprime(step, n) && separation(step, n) > best_separation) {
            best = step;
            best_separation = separation(step, n);
        }
    }
    return best;
}

static size_t add_modulo(size_t a, size_t b, size_t n)
{
    return a + b >= n ? a + b - n : a + b;
}

/* Moves the `wanted` slots of lowest rank to the front, in their order, and the tails after them.
 */
static void puncture(const mother_code *code, size_t wanted, uint32_t *slots)
{
    const puncturing *pattern = 3 * wanted < 4 * code->steps ? code->high_rate : code->usual;
    const size_t period = pattern->period * code->streams, total = code->steps * code->streams;
    size_t place_of[MAX_RANKS] = {0};
    for (size_t place = 0; place < period; place++)
        place_of[pattern->rank[place % code->streams][place / code->streams]] = place;

    /* A place in the period keeps its bit in period q if (q * step mod periods) < quota. */
    size_t quota[MAX_RANKS] = {0}, periods = 1;
    for (size_t rank = 0; rank < period && wanted > 0; rank++) {
        const size_t place = place_of[rank];
        periods = (total + period - 1 - place) / period;
        quota[place] = wanted >= periods ? SIZE_MAX : wanted;
        wanted -= min_size(wanted, periods);
    }

    const size_t step = golden_step(periods);
    size_t kept = 0;
    for (size_t start = 0, phase = 0; start < total; start += period) {
        const size_t places = min_size(period, total - start);
        for (size_t place = 0; place < places; place++) {
            slots[kept] = slots[start + place];
            kept += phase < quota[place];
        }
        phase = add_modulo(phase, step, periods);
    }
    memmove(slots + kept, slots + total, code->tails * sizeof *slots);
}

void rate_match(const mother_code *code, uint32_t *slots, size_t sent, uint32_t *sent_slots)
{
    puncture(code, sent - code->tails, slots);
    const size_t step = golden_step(sent), grouped = sent / 4 * 4;
    for (size_t i = 0, at = 0; i < sent; i++, at = add_modulo(at, step, sent)) {
        /* Shuffles each group of four, or a stream would keep to one bit of a 16QAM symbol. */
        const uint32_t group = (uint32_t)(at / 4);
        const uint32_t shuffle = at < grouped ? group * group * 0x9E3779B9U >> 30 : 0;
        sent_slots[at ^ shuffle] = slots[i];
    }
}
