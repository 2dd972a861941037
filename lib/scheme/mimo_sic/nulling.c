/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A code's fingers are z = Y d + n, with the amplitudes inside Y. Every filter is a row of P F^H,
 * where P is the inverse of F^H Y + load I over the streams not yet detected:
 *
 *     ZF      F = Y           load 0
 *     MMSE    F = Q^-1 Y      load 1,
 *
 * and Q is the covariance of n: the noise of (14) and the other codes of (13). Another code brings
 * the channel of antenna m, shifted by each lag but 0, times a correlation of mean square
 * (G - |lag|) / G^2. The chips that it lacks belong to the guard or to the neighbouring period. */
#include "scheme/mimo_sic/nulling.h"

#include "dsp/matrix.h"
#include "dsp/sic_state.h"
#include "scheme/mimo_sic/format.h"
#include <string.h>

enum { MOST = MCCDMA_MAX_ANTENNAS };

/* Single precision leaves about this share of a period's received energy as noise. */
static const double LEAST_NOISE = 1e-10;
/* An MMSE estimate with less gain is erased. */
static const double LEAST_GAIN = 1e-12;

struct mimo_nulling {
    mccdma_mimo_config config;
    mccdma_complex *codes;
    double complex *autocorrelations; /* by code, then by lag from 1 - config.taps */

    size_t taps, fingers;
    double noise, received[MOST]; /* each antenna's power gain */
    double complex *gains;        /* by transmit antenna, then finger */
    /* The mean square correlation by |lag| with another code, and with the neighbouring period. */
    double *inside, *outside;
    bool spills; /* whether the neighbours reach in */
    /* Q per energy of each antenna, for the codes inside and then outside; lower triangles. */
    double complex *covariances;
    bool has_covariances;

    /* For one code. Columns of Y and F are stored as rows. */
    double complex *response, *front, *work, *covariance;
    double complex gram[MOST * MOST], inverse[MOST * MOST]; /* F^H Y and P */
    /* Covariances of F^H n: for noise of variance 1, per energy on each antenna, and in all. */
    double complex thermal[MOST * MOST], leaks[MOST][MOST * MOST], disturbance[MOST * MOST];
    unsigned order[MOST]; /* the last is detected first */
};

mimo_nulling *mimo_nulling_create(const mccdma_mimo_config *config, pool *memory)
{
    mimo_nulling *self = pool_take(memory, 1, sizeof *self);
    if (!self)
        return NULL;
    const mccdma_mimo_format *format = &config->format;
    const size_t taps = config->taps, fingers = taps * config->rx_antennas;
    const size_t column = fingers * sizeof(double complex), antennas = format->tx_antennas;
    self->config = *config;
    self->codes = pool_take(memory, format->codes, format->spreading_factor * sizeof *self->codes);
    self->autocorrelations = pool_take(memory, format->codes, 2 * taps * sizeof(double complex));
    self->gains = pool_take(memory, antennas, column);
    self->inside = pool_take(memory, taps, sizeof(double));
    self->outside = pool_take(memory, taps, sizeof(double));
    self->response = pool_take(memory, antennas, column);
    self->front = pool_take(memory, antennas, column);
    self->work = pool_take(memory, 1, column);
    if (config->nulling == MCCDMA_NULLING_MMSE) {
        self->covariances = pool_take(memory, 2 * antennas * fingers, column);
        self->covariance = pool_take(memory, fingers, column);
    }
    if (memory->failed)
        return NULL;
    const double factor = format->spreading_factor;
    for (size_t lag = 1; lag < taps; lag++) {
        const double overlap = fmax(factor - (double)lag, 0);
        self->inside[lag] = overlap / (factor * factor);
        double foreign = 0;
        for (size_t n = 0; n < format->spreading_factor; n++)
            foreign += (n + lag) % (format->spreading_factor + format->guard) < factor;
        self->outside[lag] = (foreign - overlap) / (factor * factor);
    }
    mimo_nulling_set_scrambling(self, format->scrambling);
    return self;
}

/* Points at lag 0. */
static double complex *autocorrelation(const mimo_nulling *self, size_t code)
{
    return self->autocorrelations + (2 * code + 1) * self->config.taps;
}

void mimo_nulling_set_scrambling(mimo_nulling *self, unsigned scrambling)
{
    mccdma_mimo_format *format = &self->config.format;
    format->scrambling = scrambling;
    mimo_codes(format, format->codes, self->codes);
    for (size_t k = 0; k < format->codes; k++) {
        const mccdma_complex *code = self->codes + k * format->spreading_factor;
        double complex *own = autocorrelation(self, k);
        for (ptrdiff_t lag = 0; lag < (ptrdiff_t)self->config.taps; lag++) {
            own[lag] = mimo_correlation(code, code, format->spreading_factor, lag);
            own[-lag] = conj(own[lag]);
        }
    }
}

void mimo_nulling_set_channel(mimo_nulling *self, const mccdma_channel *channel)
{
    const size_t taps = channel->taps, antennas = channel->streams;
    self->taps = taps;
    self->fingers = taps * channel->rx_antennas;
    self->noise = channel->noise;
    self->spills = taps - 1 > self->config.format.guard;
    self->has_covariances = false;
    for (size_t m = 0; m < antennas; m++) {
        double complex *gains = self->gains + m * self->fingers;
        for (size_t r = 0; r < channel->rx_antennas; r++)
            for (size_t l = 0; l < taps; l++)
                gains[r * taps + l] = channel->gains[(r * antennas + m) * taps + l];
        self->received[m] = creal(matrix_inner(gains, gains, self->fingers));
    }
}

/* Element (r, i), (q, j) is the sum over l of weight[|l - i|] h[r][l] conj(h[q][l - i + j]). */
static void shifted_covariance(const mimo_nulling *self, const double complex *gains,
                               const double *weights, double complex *covariance)
{
    const size_t taps = self->taps, fingers = self->fingers;
    for (size_t row = 0; row < fingers; row++) {
        const size_t i = row % taps;
        for (size_t l = 0; l < taps; l++)
            self->work[l] = weights[l > i ? l - i : i - l] * gains[row - i + l];
        for (size_t first = 0; first <= row; first += taps)
            for (size_t j = 0; j < taps && first + j <= row; j++) {
                const size_t late = i > j ? i - j : 0, early = j > i ? j - i : 0;
                covariance[row * fingers + first + j] =
                    matrix_inner(self->work + late, gains + first + early, taps - late - early);
            }
    }
}

/* F = Q^-1 Y */
static void whiten(mimo_nulling *self, size_t code, const mimo_load *load, double noise)
{
    const size_t antennas = self->config.format.tx_antennas, fingers = self->fingers;
    const size_t parts = self->spills ? 2 * antennas : antennas, area = fingers * fingers;
    for (size_t part = 0; !self->has_covariances && part < parts; part++)
        shifted_covariance(self, self->gains + part % antennas * fingers,
                           part < antennas ? self->inside : self->outside,
                           self->covariances + part * area);
    self->has_covariances = true;
    const double complex *own = autocorrelation(self, code);
    for (size_t row = 0; row < fingers; row++) {
        double complex *sum = self->covariance + row * fingers;
        const size_t first = row - row % self->taps;
        memset(sum, 0, first * sizeof *sum);
        for (size_t j = first; j <= row; j++)
            sum[j] = noise * own[(ptrdiff_t)j - (ptrdiff_t)row];
        for (size_t part = 0; part < parts; part++) {
            const double energy =
                part < antennas ? load->others[part] : load->neighbours[part - antennas];
            const double complex *added = self->covariances + part * area + row * fingers;
            for (size_t j = 0; j <= row; j++)
                sum[j] += energy * added[j];
        }
    }
    matrix_cholesky(self->covariance, fingers);
    for (size_t m = 0; m < antennas; m++)
        matrix_solve(self->covariance, fingers, self->front + m * fingers);
}

/* What the fingers of a code make of that code sent through `paths`: out[i] is the sum over l of
 * R(l - i) paths[l], as in (9). */
static void correlate(const mimo_nulling *self, size_t code, const double complex *paths,
                      double scale, double complex *out)
{
    const double complex *own = autocorrelation(self, code);
    for (size_t first = 0; first < self->fingers; first += self->taps)
        for (size_t i = 0; i < self->taps; i++) {
            double complex sum = 0;
            for (size_t l = 0; l < self->taps; l++)
                sum += (own - i)[l] * paths[first + l];
            out[first + i] = scale * sum;
        }
}

/* Adds weight x x^H to a Hermitian matrix's lower triangle. */
static void add_outer(double complex *matrix, size_t size, double weight, const double complex *x)
{
    for (size_t a = 0; a < size; a++)
        for (size_t b = 0; b <= a; b++)
            matrix[a * size + b] += weight * x[a] * conj(x[b]);
}

/* v A v^H, from the lower triangle of A. */
static double quadratic(const double complex *v, const double complex *matrix, size_t size)
{
    double sum = 0;
    for (size_t a = 0; a < size; a++) {
        const double complex *row = matrix + a * size;
        sum += creal(v[a] * (2 * matrix_inner(row, v, a) + creal(row[a]) * conj(v[a])));
    }
    return sum > 0 ? sum : 0;
}

/* Sets leaks[m], and adds to `disturbance` what antenna m sends on other codes and periods. */
static void measure_leak(mimo_nulling *self, size_t m, const mimo_load *load)
{
    const size_t antennas = self->config.format.tx_antennas, taps = self->taps;
    const double complex *gains = self->gains + m * self->fingers;
    memset(self->leaks[m], 0, antennas * antennas * sizeof(double complex));
    for (size_t shift = 2; shift < 2 * taps; shift++) {
        const size_t lag = shift / 2, late = shift % 2 * lag, early = lag - late;
        double complex through[MOST];
        for (size_t a = 0; a < antennas; a++) {
            const double complex *front = self->front + a * self->fingers + early;
            double complex sum = 0;
            for (size_t l = 0; l < taps - lag; l++)
                for (size_t f = l; f < self->fingers; f += taps)
                    sum += gains[f + late] * conj(front[f]);
            through[a] = sum;
        }
        add_outer(self->leaks[m], antennas, self->inside[lag], through);
        if (self->outside[lag] > 0)
            add_outer(self->disturbance, antennas, load->neighbours[m] * self->outside[lag],
                      through);
    }
    for (size_t i = 0; i < antennas * antennas; i++)
        self->disturbance[i] += load->others[m] * self->leaks[m][i];
}

/* Sets everything for one code up to the first turn, and returns the noise that it assumed. */
static double start_code(mimo_nulling *self, size_t code, const mimo_load *load, bool mmse)
{
    const size_t antennas = self->config.format.tx_antennas, fingers = self->fingers;
    double noise = self->noise;
    for (size_t m = 0; m < antennas; m++) {
        const bool arrives = load->own[m] * self->received[m] > SIC_LEAST_ENERGY;
        correlate(self, code, self->gains + m * fingers, arrives ? sqrt(load->own[m]) : 0,
                  self->response + m * fingers);
        noise = fmax(noise, LEAST_NOISE * load->neighbours[m] * self->received[m]);
        self->order[m] = (unsigned)m;
    }
    memcpy(self->front, self->response, antennas * fingers * sizeof *self->front);
    if (mmse)
        whiten(self, code, load, noise);
    double complex factor[MOST * MOST];
    for (size_t b = 0; b < antennas; b++) {
        correlate(self, code, self->front + b * fingers, 1, self->work);
        for (size_t a = b; a < antennas; a++) {
            const double complex *front = self->front + a * fingers;
            const size_t at = a * antennas + b;
            self->gram[at] = matrix_inner(self->response + b * fingers, front, fingers);
            self->gram[b * antennas + a] = conj(self->gram[at]);
            factor[at] = self->gram[at] + (mmse && a == b);
            self->thermal[at] = matrix_inner(self->work, front, fingers);
            self->disturbance[at] = noise * self->thermal[at];
        }
    }
    for (size_t m = 0; m < antennas; m++)
        measure_leak(self, m, load);
    matrix_cholesky(factor, antennas);
    matrix_inverse(factor, antennas, self->inverse);
    return noise;
}

/* Moves the best of the first `left` streams to their end, and gives its row of P. ZF ranks them as
 * (17f) does, as if their energies were equal; power allocation counts on that order. */
static unsigned take_turn(mimo_nulling *self, const mimo_load *load, bool mmse, size_t left,
                          double complex *row)
{
    const size_t antennas = self->config.format.tx_antennas;
    size_t best = 0;
    double least = INFINITY;
    for (size_t place = 0; left > 1 && place < left; place++) {
        const size_t m = self->order[place];
        const double complex *own = self->inverse + m * antennas;
        const double error =
            mmse ? creal(own[m]) : load->own[m] * quadratic(own, self->disturbance, antennas);
        if (creal(own[m]) > 0 && error < least) {
            least = error;
            best = place;
        }
    }
    matrix_move_last(self->order, best, left);
    const unsigned taken = self->order[left - 1];
    memcpy(row, self->inverse + taken * antennas, antennas * sizeof *row);
    matrix_deflate(self->inverse, antennas, self->order, left - 1);
    for (size_t m = 0; m < antennas; m++)
        self->inverse[m * antennas + taken] = 0;
    return taken;
}

void mimo_nulling_disturbance(mimo_nulling *self, unsigned code, const double *later,
                              double *lambda)
{
    const size_t antennas = self->config.format.tx_antennas;
    mimo_load load = {0};
    for (size_t m = 0; m < antennas; m++) {
        load.own[m] = 1;
        load.others[m] = later[m];
    }
    start_code(self, code, &load, false);
    for (size_t left = antennas; left > 0; left--) {
        double complex row[MOST];
        const unsigned m = take_turn(self, &load, false, left, row);
        lambda[m] = creal(row[m]) > 0 ? quadratic(row, self->disturbance, antennas) : INFINITY;
    }
}

/* What the filter `row` makes of stream m's symbol. F^H Y is Hermitian. */
static double complex gain_of(const mimo_nulling *self, const double complex *row, size_t m)
{
    const size_t antennas = self->config.format.tx_antennas;
    return matrix_inner(row, self->gram + m * antennas, antennas);
}

/* Describes the turn with `left` streams still to go, whose filter has gain 1. Streams after it
 * interfere: BPSK with all its power on one axis. */
static void describe_turn(const mimo_nulling *self, const double complex *row, size_t left,
                          bool one_axis, mimo_turn *turn)
{
    const size_t antennas = self->config.format.tx_antennas;
    const double each = quadratic(row, self->disturbance, antennas) / 2;
    double variance[2] = {each, each};
    for (size_t place = 0; place + 1 < left; place++) {
        const double complex gain = gain_of(self, row, self->order[place]);
        const double re = creal(gain) * creal(gain), im = cimag(gain) * cimag(gain);
        variance[0] += one_axis ? re : (re + im) / 2;
        variance[1] += one_axis ? im : (re + im) / 2;
    }
    for (size_t axis = 0; axis < 2; axis++)
        turn->variance[axis] = sic_held((float)variance[axis], 1 / SIC_VARIANCE_RANGE);
    for (size_t place = left; place < antennas; place++)
        turn->coupling[antennas - 1 - place] =
            (mccdma_complex)gain_of(self, row, self->order[place]);
    for (size_t m = 0; m < antennas; m++)
        turn->leak[m] = sic_held((float)(quadratic(row, self->leaks[m], antennas) / 2), 0);
}

void mimo_nulling_design(mimo_nulling *self, unsigned code, const mimo_load *load,
                         mccdma_modulation modulation, mimo_turn *turns, mccdma_complex *filters)
{
    const size_t antennas = self->config.format.tx_antennas, fingers = self->fingers;
    const bool mmse = self->config.nulling == MCCDMA_NULLING_MMSE;
    const double noise = start_code(self, code, load, mmse);
    for (size_t left = antennas; left > 0; left--, turns++, filters += fingers) {
        double complex row[MOST];
        const unsigned m = take_turn(self, load, mmse, left, row);
        const double gain = creal(gain_of(self, row, m));
        *turns = (mimo_turn){.antenna = m, .erased = !(gain > LEAST_GAIN)};
        const double scale = turns->erased ? 0 : 1 / gain;
        for (size_t a = 0; a < antennas; a++)
            row[a] *= scale;
        describe_turn(self, row, left, modulation == MCCDMA_BPSK, turns);
        turns->thermal = (float)(noise * quadratic(row, self->thermal, antennas));
        for (size_t f = 0; f < fingers; f++) {
            double complex weight = 0;
            for (size_t place = 0; place < left; place++)
                weight +=
                    row[self->order[place]] * conj(self->front[self->order[place] * fingers + f]);
            filters[f] = (mccdma_complex)weight;
        }
    }
}
