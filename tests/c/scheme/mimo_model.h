/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A model of multicode MIMO. It writes out each stream's chips, and solves for each layer's filter
 * on its own, in double precision. Periods are either kept apart by the guard or have none. */
#ifndef TESTS_SCHEME_MIMO_MODEL_H
#define TESTS_SCHEME_MIMO_MODEL_H

#include "check.h"

#include "dsp/matrix.h"
#include <mccdma/codes.h>
#include <mccdma/mimo_sic.h>
#include <stdlib.h>

enum { MOST = MCCDMA_MAX_ANTENNAS, STREAMS = 40, ROWS = 144, PERIODS = 37, CHIPS = PERIODS * 40 };

typedef struct {
    size_t stream;
    double variance[2], leak[MOST], norm;
    double complex filter[ROWS], gains[STREAMS];
} layer;

static struct {
    test_random random;
    mccdma_mimo_config config;
    mccdma_channel channel;
    size_t antennas, factor, window, rows, streams, per_symbol, inputs;
    float powers[STREAMS];
    double energies[STREAMS];
    mccdma_complex gains[MOST * MOST * 5], chips[MOST][CHIPS], sent[PERIODS * STREAMS];
    mccdma_complex symbols[PERIODS * STREAMS];
    float llrs[6 * PERIODS * STREAMS], sinr[STREAMS];
    uint8_t bits[6 * PERIODS * STREAMS];
    double complex signatures[STREAMS][ROWS], bank[ROWS][ROWS], covariance[ROWS * ROWS];
    double complex seen[STREAMS][ROWS], front[STREAMS][ROWS];
    layer layers[STREAMS];
    bool by_norm;
    size_t stages[STREAMS]; /* at which each code is detected */
} t;

static double square(double x)
{
    return x * x;
}

static bool is_group(void)
{
    return t.config.detector == MCCDMA_MIMO_GROUP;
}

static double complex tap(size_t r, size_t m, size_t l)
{
    return l < t.channel.taps ? t.gains[(r * t.antennas + m) * t.channel.taps + l] : 0;
}

static double complex chip(size_t code, size_t n)
{
    mccdma_complex value = 0;
    if (n < t.factor)
        mccdma_scrambling_code(t.config.format.scrambling, n, 1, &value);
    return (__builtin_parityl(code & n) ? -value : value) / sqrt((double)t.factor);
}

/* The detector has room for more codes and taps than are used. */
static void draw_channel(mccdma_mimo_config config, float noise)
{
    const mccdma_mimo_format format = config.format;
    t.config = config;
    t.config.taps++;
    t.config.format.codes += format.codes < format.spreading_factor;
    t.channel =
        (mccdma_channel){config.rx_antennas, format.tx_antennas, config.taps, t.gains, noise};
    t.antennas = format.tx_antennas;
    t.factor = format.spreading_factor;
    t.window = t.factor + config.taps - 1;
    t.rows = t.window * config.rx_antennas;
    t.streams = t.antennas * format.codes;
    t.per_symbol = mccdma_bits_per_symbol(config.modulation);
    fill_gaussian(&t.random, t.gains, COUNT_OF(t.gains));
    t.by_norm = false;
    for (size_t code = 0; code < STREAMS; code++)
        t.stages[code] = code;
    double total = 0;
    for (size_t s = 0; s < t.streams; s++)
        total += t.powers[s] = 0.3F + (float)draw_uniform(&t.random);
    for (size_t s = 0; s < t.streams; s++)
        t.energies[s] = t.powers[s] * (double)(t.factor + format.guard) / total;
}

static void write_signatures(void)
{
    memset(t.signatures, 0, sizeof t.signatures);
    for (size_t s = 0; s < t.streams; s++)
        for (size_t n = 0; n < t.factor; n++) {
            const double complex sent = sqrt(t.energies[s]) * chip(s / t.antennas, n);
            for (size_t r = 0; r < t.channel.rx_antennas; r++)
                for (size_t l = 0; l < t.channel.taps; l++)
                    t.signatures[s][r * t.window + n + l] += sent * tap(r, s % t.antennas, l);
        }
}

static void send(void)
{
    const size_t period = t.factor + t.config.format.guard;
    write_signatures();
    fill_bits(&t.random, t.bits, PERIODS * t.streams * t.per_symbol);
    mccdma_map(t.config.modulation, t.bits, PERIODS * t.streams, t.sent);
    for (size_t r = 0; r < t.channel.rx_antennas; r++) {
        for (size_t n = 0; n < PERIODS * period + t.channel.taps; n++)
            t.chips[r][n] = sqrtf(t.channel.noise) * draw_gaussian(&t.random);
        for (size_t i = 0; i < PERIODS * t.streams; i++)
            for (size_t n = 0; n < t.window; n++)
                t.chips[r][i / t.streams * period + n] +=
                    (mccdma_complex)(t.sent[i] * t.signatures[i % t.streams][r * t.window + n]);
    }
}

/* What another code on antenna m brings to the fingers, for a correlation of 1 at `lag`. */
static void echo(size_t m, int lag, double complex *fingers)
{
    for (size_t r = 0; r < t.channel.rx_antennas; r++)
        for (size_t l = 0; l < t.channel.taps; l++)
            fingers[r * t.channel.taps + l] = tap(r, m, l + (size_t)lag);
}

static double mean_square_correlation(int lag)
{
    return lag ? ((double)t.factor - abs(lag)) / square((double)t.factor) : 0;
}

static void add_interference(size_t code, size_t s, int lag)
{
    const bool left = t.config.detector == MCCDMA_MIMO_SPACE
                          ? s / t.antennas != code
                          : t.stages[s / t.antennas] > t.stages[code];
    const double neighbours = t.config.format.guard ? 0 : abs(lag) / square((double)t.factor);
    const double weight = t.energies[s] * (left * mean_square_correlation(lag) + neighbours);
    double complex x[ROWS];
    echo(s % t.antennas, lag, x);
    for (size_t a = 0; a < t.inputs; a++)
        for (size_t b = 0; b < t.inputs; b++)
            t.covariance[a * t.inputs + b] += weight * x[a] * conj(x[b]);
}

/* The inputs are the chips for the group detector, and else the code's correlators. */
static void observe(size_t code)
{
    static double complex factor[ROWS * ROWS];
    const size_t taps = t.channel.taps;
    const size_t n = t.inputs = is_group() ? t.rows : taps * t.channel.rx_antennas;
    memset(t.bank, 0, n * sizeof *t.bank);
    for (size_t f = 0; is_group() && f < n; f++)
        t.bank[f][f] = 1;
    for (size_t r = 0; !is_group() && r < t.channel.rx_antennas; r++)
        for (size_t l = 0; l < taps; l++)
            for (size_t i = 0; i < t.factor; i++)
                t.bank[r * taps + l][r * t.window + l + i] = chip(code, i);
    for (size_t a = 0; a < n; a++)
        for (size_t b = 0; b < n; b++)
            t.covariance[a * n + b] = t.channel.noise * matrix_inner(t.bank[b], t.bank[a], t.rows);
    for (size_t s = 0; !is_group() && s < t.streams; s++)
        for (int lag = 1 - (int)taps; lag < (int)taps; lag++)
            add_interference(code, s, lag);
    memcpy(factor, t.covariance, n * n * sizeof *factor);
    matrix_cholesky(factor, n);
    for (size_t s = 0; s < t.streams; s++) {
        for (size_t f = 0; f < n; f++)
            t.front[s][f] = t.seen[s][f] = matrix_inner(t.signatures[s], t.bank[f], t.rows);
        if (t.config.nulling == MCCDMA_NULLING_MMSE)
            matrix_solve(factor, n, t.front[s]);
    }
}

/* The filter of gain 1 for left[own], against the other streams in `left`. */
static layer design(const size_t *left, size_t count, size_t own)
{
    double complex system[STREAMS * STREAMS], mix[STREAMS] = {0}, w[ROWS] = {0}, x[ROWS];
    layer result = {.stream = left[own]};
    for (size_t i = 0; i < count * count; i++)
        system[i] = matrix_inner(t.seen[left[i % count]], t.front[left[i / count]], t.inputs) +
                    (t.config.nulling == MCCDMA_NULLING_MMSE && i % count == i / count);
    mix[own] = 1;
    assert_int_equal(matrix_cholesky(system, count), count);
    matrix_solve(system, count, mix);
    for (size_t i = 0; i < count * t.inputs; i++)
        w[i / count] += mix[i % count] * t.front[left[i % count]][i / count];
    const double gain = creal(matrix_inner(t.seen[left[own]], w, t.inputs));
    for (size_t f = 0; f < t.inputs; f++)
        w[f] /= gain;
    for (size_t f = 0; f < t.inputs; f++) {
        for (size_t i = 0; i < t.rows; i++)
            result.filter[i] += w[f] * t.bank[f][i];
        x[f] = 0;
        for (size_t i = 0; i < t.inputs; i++)
            x[f] += t.covariance[f * t.inputs + i] * w[i];
    }
    result.norm = creal(matrix_inner(w, w, t.inputs));
    result.variance[0] = result.variance[1] = creal(matrix_inner(x, w, t.inputs)) / 2;
    for (size_t s = 0; s < t.streams; s++)
        result.gains[s] = matrix_inner(t.seen[s], w, t.inputs);
    for (size_t i = 0; i < count; i++)
        for (size_t axis = 0; i != own && axis < 2; axis++) {
            const double complex g = result.gains[left[i]];
            result.variance[axis] +=
                t.per_symbol == 1 ? square(axis ? cimag(g) : creal(g)) : square(cabs(g)) / 2;
        }
    for (size_t m = 0; t.config.detector == MCCDMA_MIMO_TWO_STAGE && m < t.antennas; m++)
        for (int lag = 1 - (int)t.channel.taps; lag < (int)t.channel.taps; lag++) {
            echo(m, lag, x);
            result.leak[m] +=
                mean_square_correlation(lag) * square(cabs(matrix_inner(x, w, t.inputs))) / 2;
        }
    return result;
}

/* Within a code, ZF ranks the streams as if their energies were equal. */
static double error_of(const layer *candidate)
{
    const bool levelled = t.config.nulling == MCCDMA_NULLING_ZF && !is_group();
    return (t.by_norm ? candidate->norm : candidate->variance[0] + candidate->variance[1]) *
           (levelled ? t.energies[candidate->stream] : 1);
}

static void design_all(void)
{
    size_t left[STREAMS] = {0};
    for (size_t s = 0; s < t.streams; s++)
        left[t.stages[s / t.antennas] * t.antennas + s % t.antennas] = s;
    for (size_t done = 0; done < t.streams; done++) {
        const size_t candidates = t.antennas - done % t.antennas;
        if (is_group() ? done == 0 : candidates == t.antennas)
            observe(left[done] / t.antennas);
        size_t best = 0;
        for (size_t i = 0; i < candidates; i++) {
            const layer next = design(left + done, is_group() ? t.streams - done : candidates, i);
            if (i == 0 || error_of(&next) < error_of(&t.layers[done])) {
                t.layers[done] = next;
                best = i;
            }
        }
        left[done + best] = left[done];
    }
}

#endif
