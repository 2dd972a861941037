/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec_model.h"

#include "base/base.h"
#include "base/splitmix.h"
#include <stdlib.h>

static const int turbo_ranks[3][12] = {{0, 1, 16, 2, 3, 4, 17, 5, 6, 7, 8, 9},
                                       {10, 24, 18, 32, 11, 28, 20, 26, 12, 34, 22, 30},
                                       {13, 25, 19, 33, 14, 29, 21, 27, 15, 35, 23, 31}};
static const int conv_ranks[4][12] = {{0, 1, 2, 16, 3, 4, 5, 6, 7, 17, 8, 9},
                                      {18, 10, 22, 11, 20, 12, 19, 13, 23, 14, 21, 15},
                                      {24, 28, 32, 26, 30, 34, 25, 29, 33, 27, 31, 35},
                                      {44, 40, 36, 46, 42, 38, 45, 41, 37, 47, 43, 39}};
/* Above rate 3/4, with periods of 10 and 5. */
static const int turbo_high_ranks[3][12] = {{0, 1, 2, 3, 4, 5, 6, 7, 8, 9},
                                            {10, 14, 16, 18, 20, 12, 22, 24, 26, 28},
                                            {11, 15, 17, 19, 21, 13, 23, 25, 27, 29}};
static const int conv_high_ranks[4][12] = {
    {0, 2, 6, 4, 8}, {1, 9, 3, 7, 5}, {10, 11, 12, 13, 14}, {15, 16, 17, 18, 19}};

typedef struct {
    int rows, size;
    int pi[8192], inverse[8192]; /* -1 until placed */
    int penalty[8192];           /* by position */
} interleaver;

static int wrap(const interleaver *v, int i)
{
    return (i % v->size + v->size) % v->size;
}

static void add_quads(interleaver *v, int position, int a)
{
    for (int b = -6; b <= 6; b++) {
        const int step = v->inverse[wrap(v, position + 7 * b)];
        for (int c = -6; c <= 6 && b != 0 && step >= 0; c++) {
            const int last = v->pi[wrap(v, step + 7 * c)], used = abs(a) + abs(b) + abs(c);
            for (int d = used - 9; d <= 9 - used && c != 0 && last >= 0; d++)
                if (d != 0)
                    v->penalty[wrap(v, last + 7 * d)] += 1 << (14 - used - abs(d));
        }
    }
}

static void find_penalties(interleaver *v, int t)
{
    for (int i = 0; i < v->size; i++)
        v->penalty[i] = 0;
    for (int d = -31; d <= 31; d++) {
        const int position = v->pi[wrap(v, t + d)];
        for (int e = abs(d) - 31; e <= 31 - abs(d) && position >= 0; e++)
            v->penalty[wrap(v, position + e)] += 1 << (32 - abs(d) - abs(e)) / 2;
    }
    for (int a = -15; a <= 15; a++) {
        const int position = v->pi[wrap(v, t + 7 * a)];
        if (position < 0)
            continue;
        for (int b = abs(a) - 15; b <= 15 - abs(a); b++)
            v->penalty[wrap(v, position + 7 * b)] += 1 << (16 - abs(a) - abs(b));
        add_quads(v, position, a);
    }
}

static void design_interleaver(interleaver *v, int rows)
{
    v->rows = rows;
    v->size = 32 * rows;
    int list[256];
    for (int i = 0; i < 8192; i++)
        v->pi[i] = v->inverse[i] = -1;
    for (int i = 0; i < 256; i++)
        list[i] = i;
    for (int t = 0; t < rows; t++) {
        int best = 0;
        if (t > 0) {
            const uint64_t word = random_word(rows, t);
            const int other = t + (int)((word & 0xFFFFFFFF) % (rows - t)), row = list[other];
            list[other] = list[t];
            find_penalties(v, t);
            best = row + rows * (int)(word >> 59);
            for (int i = 1, first = best; i < 32; i++)
                if (v->penalty[wrap(v, first + i * rows)] < v->penalty[best])
                    best = wrap(v, first + i * rows);
        }
        for (int w = 0; w < 32; w++) {
            v->pi[t + w * rows] = wrap(v, best + 7 * w * rows);
            v->inverse[v->pi[t + w * rows]] = t + w * rows;
        }
    }
}

/* a[1..3] are the delayed register bits. */
static uint8_t clock_in(int a[4], int input)
{
    a[0] = input ^ a[2] ^ a[3];
    const int parity = a[0] ^ a[1] ^ a[3];
    for (int i = 3; i > 0; i--)
        a[i] = a[i - 1];
    return (uint8_t)parity;
}

static int turbo_mother_word(const uint8_t *message, int bits, uint8_t *mother)
{
    const int blocks = (bits + 8191) / 8192;
    interleaver v;
    design_interleaver(&v, (bits + 32 * blocks - 1) / (32 * blocks));
    int length = 3 * bits;
    for (int i = 0; i < bits; i++)
        mother[3 * i] = message[i];
    for (int block = 0, first = 0; block < blocks; first += (bits + block) / blocks, block++) {
        const int fillers = v.size - (bits + block) / blocks;
        for (int encoder = 0; encoder < 2; encoder++) {
            int a[4] = {0};
            for (int i = 0, step = first; i < v.size; i++) {
                const int at = (encoder ? v.pi[i] : i) - fillers;
                const uint8_t parity = clock_in(a, at < 0 ? 0 : message[first + at]);
                if (at >= 0)
                    mother[3 * step++ + 1 + encoder] = parity;
            }
            for (int i = 0; i < 3; i++, length += 2) {
                mother[length] = (uint8_t)(a[2] ^ a[3]);
                mother[length + 1] = clock_in(a, mother[length]);
            }
        }
    }
    return length;
}

static int conv_mother_word(const uint8_t *message, int bits, uint8_t *mother)
{
    static const int generators[4] = {0133, 0171, 0165, 0117};
    for (int t = 0; t < bits; t++)
        for (int delay = 0; delay < 7; delay++)
            for (int stream = 0; stream < 4; stream++)
                mother[4 * (t + delay) + stream] ^= message[t] & generators[stream] >> (6 - delay);
    return 4 * (bits + 6);
}

static int64_t golden(int64_t n)
{
    int64_t best = 1, best_score = 0;
    for (int64_t g = n * 381966 / 1000000, tried = 0; tried < 16 && g < n; g++, tried++) {
        int64_t score = n;
        for (int64_t d = 1; d < n; d++) {
            const int64_t x = d * g % n, product = d * (x < n - x ? x : n - x);
            score = product < score ? product : score;
        }
        if (score > best_score) {
            best = g;
            best_score = score;
        }
    }
    return best;
}

static void choose_bits(const int (*ranks)[12], int period, int streams, int steps, int wanted,
                        uint8_t *keep)
{
    for (int rank = 0; rank < period * streams; rank++) {
        for (int place = 0; place < period * streams && wanted > 0; place++) {
            const int stream = place / period, phase = place % period,
                      n = (steps - phase + period - 1) / period;
            if (ranks[stream][phase] != rank)
                continue;
            const int64_t g = wanted < n ? golden(n) : 1;
            for (int q = 0; q < n; q++)
                keep[(period * q + phase) * streams + stream] = q * g % n < wanted;
            wanted -= n;
        }
    }
}

void model_encode(mccdma_fec_code code, const uint8_t *message, int bits, uint8_t *coded,
                  int coded_bits)
{
    pool memory = {0};
    uint8_t *mother = pool_take(&memory, 4 * bits + 24, 1);
    uint8_t *keep = pool_take(&memory, 4 * bits + 24, 1);
    const bool turbo = code == MCCDMA_FEC_TURBO;
    const int length = (turbo ? turbo_mother_word : conv_mother_word)(message, bits, mother);
    const int streams = turbo ? 3 : 4, steps = turbo ? bits : bits + 6;
    const int sent = coded_bits < length ? coded_bits : length, tails = length - streams * steps;
    if (3 * (sent - tails) < 4 * steps)
        choose_bits(turbo ? turbo_high_ranks : conv_high_ranks, turbo ? 10 : 5, streams, steps,
                    sent - tails, keep);
    else
        choose_bits(turbo ? turbo_ranks : conv_ranks, 12, streams, steps, sent - tails, keep);

    const int64_t g = golden(sent);
    for (int i = 0, n = 0; i < length; i++) {
        if (i < streams * steps && !keep[i])
            continue;
        const uint32_t p = (uint32_t)(n++ * g % sent), q = p / 4;
        coded[(int)q < sent / 4 ? p ^ (q * q * 0x9E3779B9U) >> 30 : p] = mother[i];
    }
    for (int i = sent; i < coded_bits; i++)
        coded[i] = coded[i - sent];
    pool_release(&memory);
}
