/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Designs the filters of a batch of codes, with one code in each lane. */
#include "detect/sic/state.h"
#include "dsp/matrix_vector.h"
#include "scheme/mimo_sic/nulling_state.h"

enum { MOST = MCCDMA_MAX_ANTENNAS, MOST_TRIANGLE = MOST * (MOST + 1) / 2 };

/* Single precision leaves about this share of a period's received energy as noise. */
static const double LEAST_NOISE = 1e-10;
/* An MMSE estimate with less gain is erased. */
static const double LEAST_GAIN = 1e-12;

typedef struct {
    size_t count; /* of codes; the lanes after them repeat the last */
    size_t antennas;
    bool mmse;
    vdouble own[MOST], amplitudes[MOST],
        others[2 * MOST]; /* `others` goes on with the neighbours */
    vdouble noise;
    vcomplex gram[MOST * MOST], inverse[MOST * MOST]; /* F^H Y and P */
    /* The covariance of F^H n. `leaks` has those per energy on each antenna. */
    vcomplex disturbance[MOST_TRIANGLE];
    vmask waiting[MOST]; /* whether a stream is still to be detected */
} batch;

static void load_codes(const mimo_nulling *self, size_t first, const mimo_load *loads, batch *codes)
{
    vcomplex *own = (vcomplex *)self->own + self->taps;
    for (size_t lane = 0; lane < DOUBLE_LANES; lane++) {
        const size_t code = first + min_size(lane, codes->count - 1);
        const double complex *correlation = nulling_autocorrelation(self, code);
        for (ptrdiff_t lag = 1 - (ptrdiff_t)self->taps; lag < (ptrdiff_t)self->taps; lag++) {
            own[lag].re[lane] = creal(correlation[lag]);
            own[lag].im[lane] = cimag(correlation[lag]);
        }
        const mimo_load *load = loads + code;
        double noise = self->noise;
        for (size_t m = 0; m < codes->antennas; m++) {
            const bool arrives = load->own[m] * self->received[m] > SIC_LEAST_ENERGY;
            const double least = LEAST_NOISE * load->neighbours[m] * self->received[m];
            codes->own[m][lane] = load->own[m];
            codes->amplitudes[m][lane] = arrives ? sqrt(load->own[m]) : 0;
            codes->others[m][lane] = load->others[m];
            codes->others[codes->antennas + m][lane] = load->neighbours[m];
            noise = least > noise ? least : noise;
        }
        codes->noise[lane] = noise;
    }
}

/* What the fingers of a code make of that code sent through `paths`: out[i] is the sum over l of
 * R(l - i) paths[l], as in (9). */
static void correlate(const mimo_nulling *self, const vcomplex *paths, vcomplex *out)
{
    const size_t taps = self->taps;
    const vcomplex *own = (const vcomplex *)self->own + taps;
    for (size_t first = 0; first < self->fingers; first += taps)
        for (size_t i = 0; i < taps; i++) {
            vcomplex sum = {0};
            for (size_t l = 0; l < taps; l++)
                sum = vcomplex_add(sum, (own - i)[l], paths[first + l]);
            out[first + i] = sum;
        }
}

/* Sets Y, and F = Y. */
static void respond(const mimo_nulling *self, const batch *codes)
{
    const size_t fingers = self->fingers;
    vcomplex *paths = self->work;
    for (size_t m = 0; m < codes->antennas; m++) {
        for (size_t f = 0; f < fingers; f++)
            paths[f] =
                vcomplex_scale(codes->amplitudes[m], vcomplex_of(self->gains[m * fingers + f]));
        correlate(self, paths, (vcomplex *)self->response + m * fingers);
    }
    memcpy(self->front, self->response, codes->antennas * fingers * sizeof(vcomplex));
}

/* F = Q^-1 Y */
static void whiten(const mimo_nulling *self, const batch *codes)
{
    const size_t fingers = self->fingers, area = triangle(fingers);
    const vcomplex *own = (const vcomplex *)self->own + self->taps;
    vcomplex *covariance = self->covariance;
    for (size_t at = 0; at < area; at++) {
        vcomplex sum = {0};
        for (size_t part = 0; part < self->parts; part++)
            sum = vcomplex_add_scaled(sum, codes->others[part],
                                      vcomplex_of(self->covariances[part * area + at]));
        covariance[at] = sum;
    }
    for (size_t first = 0; first < fingers; first += self->taps)
        for (size_t i = 0; i < self->taps; i++) {
            vcomplex *row = covariance + triangle(first + i) + first;
            for (size_t j = 0; j <= i; j++)
                row[j] = vcomplex_add_scaled(row[j], codes->noise, (own - i)[j]);
        }
    vmatrix_factor(covariance, fingers, self->work);
    for (size_t m = 0; m < codes->antennas; m++)
        vmatrix_solve(covariance, fingers, (vcomplex *)self->front + m * fingers);
}

/* Sets F^H Y, P, and what the noise makes of F^H n. */
static void invert(const mimo_nulling *self, batch *codes)
{
    const size_t antennas = codes->antennas, fingers = self->fingers;
    const vcomplex *front = self->front, *response = self->response;
    vcomplex factors[MOST_TRIANGLE];
    for (size_t b = 0; b < antennas; b++) {
        correlate(self, front + b * fingers, self->work);
        for (size_t a = b; a < antennas; a++) {
            const size_t at = triangle(a) + b;
            factors[at] = vmatrix_inner(response + b * fingers, front + a * fingers, fingers);
            codes->gram[a * antennas + b] = factors[at];
            codes->gram[b * antennas + a] = vcomplex_conjugate(factors[at]);
            factors[at].re += codes->mmse && a == b ? 1.0 : 0.0;
            codes->disturbance[at] = vcomplex_scale(
                codes->noise, vmatrix_inner(self->work, front + a * fingers, fingers));
        }
    }
    vmatrix_factor(factors, antennas, self->work);
    for (size_t a = 0; a < antennas; a++) {
        vcomplex *row = codes->inverse + a * antennas;
        for (size_t b = 0; b < antennas; b++)
            row[b] = vcomplex_of(a == b);
        vmatrix_solve(factors, antennas, row);
        for (size_t b = 0; b < antennas; b++)
            row[b] = vcomplex_conjugate(row[b]);
        codes->waiting[a] = ~(vmask){0};
    }
}

/* Sets antenna m's leak, and adds to `disturbance` what it sends on other codes and periods. */
static void measure_leak(const mimo_nulling *self, size_t m, batch *codes)
{
    const size_t antennas = codes->antennas, taps = self->taps, fingers = self->fingers;
    vcomplex *leak = (vcomplex *)self->leaks + m * triangle(antennas), *gains = self->work;
    memset(leak, 0, triangle(antennas) * sizeof *leak);
    for (size_t f = 0; f < fingers; f++)
        gains[f] = vcomplex_of(self->gains[m * fingers + f]);
    for (size_t shift = 2; shift < 2 * taps; shift++) {
        const size_t lag = shift / 2, late = shift % 2 * lag, early = lag - late;
        vcomplex through[MOST];
        for (size_t a = 0; a < antennas; a++) {
            const vcomplex *front = (const vcomplex *)self->front + a * fingers + early;
            vcomplex sum = {0};
            for (size_t l = 0; l < taps - lag; l++)
                for (size_t f = l; f < fingers; f += taps)
                    sum = vcomplex_add(sum, gains[f + late], vcomplex_conjugate(front[f]));
            through[a] = sum;
        }
        vmatrix_add_outer(leak, antennas, self->inside[lag] + (vdouble){0}, through);
        if (self->outside[lag] > 0)
            vmatrix_add_outer(codes->disturbance, antennas,
                              codes->others[antennas + m] * self->outside[lag], through);
    }
    for (size_t i = 0; i < triangle(antennas); i++)
        codes->disturbance[i] =
            vcomplex_add_scaled(codes->disturbance[i], codes->others[m], leak[i]);
}

/* The best of the waiting streams, or the first if none can be separated. ZF ranks them as (17f)
 * does, as if their energies were equal; power allocation counts on that order. */
static vdouble choose_stream(const batch *codes, bool by_norm)
{
    const size_t antennas = codes->antennas;
    vdouble best = {0}, least = (double)INFINITY + (vdouble){0};
    for (size_t m = antennas; m-- > 0;) {
        const vcomplex *row = codes->inverse + m * antennas;
        const vdouble variance = codes->mmse || by_norm
                                     ? row[m].re
                                     : vmatrix_quadratic(row, codes->disturbance, antennas);
        const vdouble own = codes->mmse ? variance : codes->own[m] * variance;
        const vdouble error = vdouble_select((row[m].re > 0) & (own < (double)INFINITY), own,
                                             (double)INFINITY + (vdouble){0});
        const vmask better = codes->waiting[m] & (error <= least);
        least = vdouble_select(better, error, least);
        best = vdouble_select(better, (double)m + (vdouble){0}, best);
    }
    return best;
}

/* values[stream * stride], for each lane's own stream */
static vcomplex pick(const vcomplex *values, size_t stride, vdouble stream, size_t antennas)
{
    vcomplex picked = {0};
    for (size_t m = 0; m < antennas; m++) {
        const vcomplex own = vcomplex_if(stream == (double)m, values[m * stride]);
        picked = (vcomplex){picked.re + own.re, picked.im + own.im};
    }
    return picked;
}

/* Gives the stream's row of P, and takes the stream out of P. */
static void take_stream(batch *codes, vdouble stream, vcomplex *row)
{
    const size_t antennas = codes->antennas;
    for (size_t a = 0; a < antennas; a++) {
        row[a] =
            vcomplex_if(codes->waiting[a], pick(codes->inverse + a, antennas, stream, antennas));
        codes->waiting[a] &= stream != (double)a;
    }
    const vdouble scale = vdouble_reciprocal(pick(row, 1, stream, antennas).re);
    for (size_t a = 0; a < antennas; a++) {
        const vcomplex share = vcomplex_scale(scale, vcomplex_conjugate(row[a]));
        vcomplex *rest = codes->inverse + a * antennas;
        for (size_t b = 0; b < antennas; b++)
            rest[b] = vcomplex_if(codes->waiting[b], vcomplex_subtract(rest[b], share, row[b]));
    }
}

/* Scales `row` to a gain of 1, or to 0 where it returns false. Gives what it then makes of each
 * stream's symbol; F^H Y is Hermitian. */
static vmask normalise(const batch *codes, vdouble stream, vcomplex *row, vcomplex *gains)
{
    const size_t antennas = codes->antennas;
    for (size_t m = 0; m < antennas; m++)
        gains[m] = vmatrix_inner(row, codes->gram + m * antennas, antennas);
    const vdouble gain = pick(gains, 1, stream, antennas).re;
    const vdouble scale = vdouble_if(gain > LEAST_GAIN, 1 / gain);
    for (size_t m = 0; m < antennas; m++) {
        row[m] = vcomplex_scale(scale, row[m]);
        gains[m] = vcomplex_scale(scale, gains[m]);
    }
    return gain > LEAST_GAIN;
}

/* Writes what disturbs the filter `row` to one layer of each code. The waiting streams interfere:
 * BPSK with all its power on one axis. */
static void describe_disturbance(const mimo_nulling *self, const batch *codes, const vcomplex *row,
                                 const vcomplex *gains, bool one_axis, mimo_layer *layer)
{
    const size_t antennas = codes->antennas;
    const vdouble each = vmatrix_quadratic(row, codes->disturbance, antennas) / 2;
    vdouble variance[2] = {each, each}, leaks[MOST];
    for (size_t m = 0; m < antennas; m++) {
        const vcomplex gain = vcomplex_if(codes->waiting[m], gains[m]);
        const vdouble re = gain.re * gain.re, im = gain.im * gain.im;
        variance[0] += one_axis ? re : (re + im) / 2;
        variance[1] += one_axis ? im : (re + im) / 2;
        const vcomplex *leak = (const vcomplex *)self->leaks + m * triangle(antennas);
        leaks[m] = vmatrix_quadratic(row, leak, antennas) / 2;
    }
    for (size_t lane = 0; lane < codes->count; lane++, layer += antennas) {
        for (size_t axis = 0; axis < 2; axis++)
            layer->variance[axis] = sic_held((float)variance[axis][lane], 1 / SIC_VARIANCE_RANGE);
        for (size_t m = 0; m < antennas; m++)
            layer->leak[m] = sic_held((float)leaks[m][lane], 0);
    }
}

/* row F^H, to one layer of each code. */
static void write_filters(const mimo_nulling *self, const batch *codes, const vcomplex *row,
                          mccdma_complex *filters)
{
    const size_t antennas = codes->antennas, fingers = self->fingers;
    const vcomplex *front = self->front;
    for (size_t f = 0; f < fingers; f++) {
        vcomplex weight = {0};
        for (size_t m = 0; m < antennas; m++)
            weight = vcomplex_add(weight, row[m], vcomplex_conjugate(front[m * fingers + f]));
        for (size_t lane = 0; lane < codes->count; lane++)
            filters[lane * antennas * fingers + f] =
                make_complex((float)weight.re[lane], (float)weight.im[lane]);
    }
}

static void take_turn(const mimo_nulling *self, batch *codes, size_t t, bool one_axis,
                      mimo_layer *layers, mccdma_complex *filters)
{
    vcomplex row[MOST], gains[MOST];
    const vdouble stream = choose_stream(codes, self->by_norm);
    take_stream(codes, stream, row);
    const vmask live = normalise(codes, stream, row, gains);
    describe_disturbance(self, codes, row, gains, one_axis, layers + t);
    write_filters(self, codes, row, filters + t * self->fingers);
    for (size_t lane = 0; lane < codes->count; lane++, layers += codes->antennas) {
        layers[t].antenna = (unsigned)stream[lane];
        layers[t].erased = !live[lane];
        for (size_t j = 0; j < t; j++) {
            const vcomplex *gain = gains + layers[j].antenna;
            layers[t].coupling[j] = make_complex((float)gain->re[lane], (float)gain->im[lane]);
        }
    }
}

static void design(const mimo_nulling *self, size_t count, const mimo_load *loads,
                   mccdma_modulation modulation, mimo_layer *layers, mccdma_complex *filters)
{
    const size_t antennas = self->config.format.tx_antennas;
    batch codes = {.antennas = antennas, .mmse = self->config.nulling == MCCDMA_NULLING_MMSE};
    for (size_t first = 0; first < count; first += DOUBLE_LANES) {
        codes.count = min_size(count - first, DOUBLE_LANES);
        load_codes(self, first, loads, &codes);
        respond(self, &codes);
        if (codes.mmse)
            whiten(self, &codes);
        invert(self, &codes);
        for (size_t m = 0; m < antennas; m++)
            measure_leak(self, m, &codes);
        for (size_t t = 0; t < antennas; t++)
            take_turn(self, &codes, t, constellations[modulation].axes == 1,
                      layers + first * antennas, filters + first * antennas * self->fingers);
    }
}

KERNEL_TABLE(nulling_kernels) = {design};
