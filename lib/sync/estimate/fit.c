/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Conjugate gradients on the normal equations, so that the chips are gone through only twice.
 * Training chips are nearly orthogonal to their own shifts, and a few steps do. */
#include "sync/estimate/fit.h"

#include "frame/frame.h"
#include <string.h>

enum { MAX_STEPS = 24 }; /* only bounds the time that ill-conditioned training can take */

/* The descent stops when the error that is left is this share of what the noise causes, which adds
 * 0.09 dB to the gains' variance, */
static const float EXCESS_ERROR = 0.02F;
/* or this share of the energy received, which is under a float's precision. */
static const float ROUNDING = 1e-8F;

void fit_init(fitter *self, size_t streams, size_t taps, size_t max_rows, pool *memory)
{
    *self = (fitter){.kernels = SIMD_PICK(filter_kernels),
                     .streams = streams,
                     .taps = taps,
                     .stride = 8 * divide_up(streams * taps, 8)};
    const size_t one = sizeof(mccdma_complex);
    for (size_t s = 0; s < streams; s++) {
        mccdma_complex *sent = pool_take(memory, max_rows + 3 * taps, one);
        self->sent[s] = sent ? sent + 2 * taps : NULL;
    }
    self->gram = pool_take(memory, (streams * taps + 1) * self->stride, one);
    self->edges = pool_take(memory, 2 * self->stride, one);
    self->folded = pool_take(memory, max_rows, one);
    self->tone = pool_take(memory, max_rows, one);
    self->tone_match = pool_take(memory, self->stride, one);
    self->gradient = pool_take(memory, self->stride, one);
    self->direction = pool_take(memory, self->stride, one);
    self->change = pool_take(memory, self->stride, one);
}

static void add_scaled(const fitter *self, mccdma_complex *out, const mccdma_complex *in,
                       mccdma_complex scale, size_t count)
{
    self->kernels->combine(out, in, 0, &scale, 1, count);
}

static void add_period(mccdma_complex *restrict out, const mccdma_complex *restrict in)
{
    for (size_t n = 0; n < COMB_PERIOD; n++)
        out[n] += in[n];
}

/* The comb's periods all meet the same chips, so they are added up first. */
void fit_correlate(const fitter *self, mccdma_complex *out, const mccdma_complex *in)
{
    const size_t rows = self->rows - self->repeated;
    memcpy(self->folded, in + self->repeated, rows * sizeof *in);
    for (size_t n = 0; n < self->repeated; n += COMB_PERIOD)
        add_period(self->folded, in + n);
    for (size_t s = 0; s < self->streams; s++)
        self->kernels->correlate(out + s * self->taps, self->folded, self->sent[s] + self->repeated,
                                 self->taps, rows);
}

/* One more chip of delay on both sides of a correlation brings in one product and drops one. So
 * only the rows for delay 0 are summed in full. */
void fit_prepare(fitter *self, size_t rows, size_t known, size_t comb)
{
    const size_t taps = self->taps, size = self->streams * taps, stride = self->stride;
    self->rows = rows;
    self->repeated = comb < COMB_PERIOD ? 0 : comb - comb % COMB_PERIOD - COMB_PERIOD;
    self->energy = (float)known / (float)self->streams;
    mccdma_complex *enters = self->edges, *leaves = self->edges + stride;
    for (size_t s = 0; s < self->streams; s++) {
        fit_correlate(self, self->gram + s * taps * stride, self->sent[s]);
        for (size_t l = 0; l < taps; l++) {
            enters[s * taps + l] = conjf(*(self->sent[s] - l));
            leaves[s * taps + l] = conjf(*(self->sent[s] + rows - l));
        }
    }
    for (size_t i = 0; i < size; i++) {
        if (i % taps == 0)
            continue;
        mccdma_complex *row = self->gram + i * stride;
        const mccdma_complex products[] = {conjf(enters[i]), -conjf(leaves[i])};
        memcpy(row + 1, row - stride, (size - 1) * sizeof *row);
        self->kernels->combine(row, self->edges, stride, products, 2, stride);
        for (size_t j = 0; j < size; j += taps)
            row[j] = conjf(self->gram[j * stride + i]);
    }
}

void fit_set_tone(fitter *self, double phase, double frequency)
{
    const size_t rows = self->rows;
    memset(self->tone, 0, rows * sizeof *self->tone);
    self->kernels->rotate(self->tone, self->tone, -1, 1, phase, frequency, rows);
    const mccdma_complex step = phasor(frequency), last = self->tone[rows - 1];
    for (size_t s = 0; s < self->streams; s++) {
        mccdma_complex *match = self->tone_match + s * self->taps;
        self->kernels->correlate(match, self->tone, self->sent[s], 1, rows);
        for (size_t l = 1; l < self->taps; l++)
            match[l] = step * (match[l - 1] - last * conjf(*(self->sent[s] + rows - l))) +
                       self->tone[0] * conjf(*(self->sent[s] - l));
    }
}

void fit_synthesise(const fitter *self, const mccdma_complex *gains, mccdma_complex *out)
{
    const size_t rows = self->rows - self->repeated;
    memset(self->folded, 0, rows * sizeof *out);
    for (size_t s = 0; s < self->streams; s++)
        self->kernels->convolve(self->folded, self->sent[s] + self->repeated,
                                gains + s * self->taps, self->taps, rows);
    for (size_t n = 0; n < self->repeated; n += COMB_PERIOD)
        add_period(out + n, self->folded);
    add_scaled(self, out + self->repeated, self->folded, 1, rows);
}

static mccdma_complex inner(const fitter *self, const mccdma_complex *a, const mccdma_complex *b,
                            size_t count)
{
    mccdma_complex sum;
    self->kernels->correlate(&sum, a, b, 1, count);
    return sum;
}

/* How much of the tone the chips make with the gains in `direction`. */
static mccdma_complex tone_made(const fitter *self)
{
    return inner(self, self->direction, self->tone_match, self->stride) / (float)self->rows;
}

/* change = the correlations that `direction` accounts for, once the tone is taken out. */
static void apply_gram(const fitter *self)
{
    memset(self->change, 0, self->stride * sizeof *self->change);
    self->kernels->combine(self->change, self->gram, self->stride, self->direction,
                           self->streams * self->taps, self->stride);
    add_scaled(self, self->change, self->tone_match, -tone_made(self), self->stride);
}

/* `gradient` holds the correlations of received chips, whose energy is `left`. */
static void descend(const fitter *self, mccdma_complex *gains, float left)
{
    const size_t size = self->streams * self->taps, stride = self->stride;
    const float floor = ROUNDING * left;
    float previous = 0;
    for (int step = 0; step < MAX_STEPS; step++) {
        const float steepness = self->kernels->energy(self->gradient, stride);
        /* Noise puts about size / rows of the residual's energy into the estimate. */
        const float unavoidable = fmaxf(left, 0) * (float)size / (float)self->rows;
        if (!(steepness / self->energy > EXCESS_ERROR * unavoidable + floor))
            break;
        const float momentum = step > 0 ? steepness / previous : 0;
        for (size_t i = 0; i < stride; i++)
            self->direction[i] = self->gradient[i] + momentum * self->direction[i];
        previous = steepness;
        apply_gram(self);
        const float curvature = crealf(inner(self, self->change, self->direction, stride));
        if (!(curvature > 0))
            break;
        add_scaled(self, gains, self->direction, steepness / curvature, size);
        add_scaled(self, self->gradient, self->change, -steepness / curvature, stride);
        left -= steepness * (steepness / curvature);
    }
}

mccdma_complex fit_solve(const fitter *self, const mccdma_complex *received, mccdma_complex *gains,
                         mccdma_complex *residual)
{
    const size_t rows = self->rows, size = self->streams * self->taps;
    mccdma_complex dc = inner(self, received, self->tone, rows) / (float)rows;
    fit_correlate(self, self->gradient, received);
    add_scaled(self, self->gradient, self->tone_match, -dc, self->stride);
    memset(gains, 0, size * sizeof *gains);
    descend(self, gains, self->kernels->energy(received, rows) - power_of(dc) * (float)rows);

    for (size_t i = 0; i < size; i++)
        self->direction[i] = -gains[i];
    dc += tone_made(self);
    memcpy(residual, received, rows * sizeof *residual);
    fit_synthesise(self, self->direction, residual);
    add_scaled(self, residual, self->tone, -dc, rows);
    return dc;
}
