/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The correlator bank and both stages of cancellation, with one period in each lane. */
#include "detect/sic/decision.h"
#include "scheme/mimo_sic/detector.h"

enum { WIDTH = 2, BLOCK = WIDTH * FLOAT_LANES, MOST = MCCDMA_MAX_ANTENNAS };

/* One complex value for each period of a block: a row of `planes`. */
typedef struct {
    vfloat re[WIDTH], im[WIDTH];
} lanes;

/* a + sign b */
SPECIALISED lanes combine(lanes a, float sign, lanes b)
{
    UNROLL
    for (size_t w = 0; w < WIDTH; w++) {
        a.re[w] += sign * b.re[w];
        a.im[w] += sign * b.im[w];
    }
    return a;
}

/* start + sign times the sum of factors[i * step] rows[i * stride], or of the factors' conjugates
 */
SPECIALISED lanes accumulate(lanes start, float sign, product kind, const mccdma_complex *factors,
                             ptrdiff_t step, const lanes *rows, size_t stride, size_t count)
{
    lanes crossed = {0};
    for (size_t i = 0; i < count; i++) {
        const float *factor = (const float *)(factors + (ptrdiff_t)i * step);
        UNROLL
        for (size_t w = 0; w < WIDTH; w++) {
            const vfloat x = vload_once(&rows[i * stride].re[w]);
            const vfloat y = vload_once(&rows[i * stride].im[w]);
            start.re[w] += sign * (factor[0] * x);
            start.im[w] += sign * (factor[0] * y);
            crossed.re[w] -= factor[1] * y;
            crossed.im[w] += factor[1] * x;
        }
    }
    return combine(start, kind == CONJUGATE ? -sign : sign, crossed);
}

/* The Walsh transform across a family. */
SPECIALISED void transform(lanes *values, size_t stride, size_t family)
{
    if (family == 1)
        return;
    UNROLL
    for (size_t part = 0; part < sizeof(lanes) / sizeof(vfloat); part++) {
        vfloat *a = (vfloat *)values + part, *b = (vfloat *)(values + stride) + part;
        vfloat *c = (vfloat *)(values + 2 * stride) + part;
        vfloat *d = (vfloat *)(values + 3 * stride) + part;
        const vfloat even = *a + *b, odd = *a - *b, late_even = *c + *d, late_odd = *c - *d;
        *a = even + late_even;
        *b = odd + late_odd;
        *c = even - late_even;
        *d = odd - late_odd;
    }
}

/* The fingers of (7) for the family that starts with `code`, member after member. */
SPECIALISED void correlate_family(const mccdma_mimo_detector *self, const mccdma_complex *code,
                                  size_t family)
{
    const size_t factor = self->config.format.spreading_factor, taps = self->taps;
    const size_t count = taps * self->config.rx_antennas;
    for (size_t r = 0; r < self->config.rx_antennas; r++)
        for (size_t l = 0; l < taps; l++) {
            const lanes *chips = (lanes *)self->window + r * (factor + taps - 1) + l;
            lanes *finger = (lanes *)self->fingers + r * taps + l;
            for (size_t phase = 0; phase < family; phase++)
                finger[phase * count] =
                    accumulate((lanes){0}, 1, CONJUGATE, code + phase, (ptrdiff_t)family,
                               chips + phase, family, factor / family);
            transform(finger, count, family);
        }
}

/* Subtracts a whole family's echoes from the chips, as in (15). */
SPECIALISED void cancel_family(const mccdma_mimo_detector *self, const mccdma_complex *code,
                               size_t family)
{
    const size_t factor = self->config.format.spreading_factor, taps = self->taps;
    const size_t count = taps * self->config.rx_antennas;
    for (size_t r = 0; r < self->config.rx_antennas; r++)
        for (size_t l = 0; l < taps; l++) {
            lanes *chips = (lanes *)self->window + r * (factor + taps - 1) + l;
            lanes *echoes = (lanes *)self->echoes + r * taps + l;
            transform(echoes, count, family);
            for (size_t phase = 0; phase < family; phase++) {
                const lanes echo = echoes[phase * count];
                for (size_t n = phase; n < factor; n += family) {
                    const float a = crealf(code[n]), b = cimagf(code[n]);
                    UNROLL
                    for (size_t w = 0; w < WIDTH; w++) {
                        chips[n].re[w] = chips[n].re[w] - a * echo.re[w] + b * echo.im[w];
                        chips[n].im[w] = chips[n].im[w] - a * echo.im[w] - b * echo.re[w];
                    }
                }
            }
        }
}

/* Subtracts the earlier members of its family from the fingers of code k, as in (16). */
static void cancel_members(const mccdma_mimo_detector *self, size_t k, size_t own, lanes *fingers)
{
    const size_t taps = self->taps, count = taps * self->config.rx_antennas;
    for (size_t member = 0; member < own; member++) {
        const mccdma_complex *correlation = mimo_family_correlation(self, k, member);
        const lanes *echoes = (lanes *)self->echoes + member * count;
        for (size_t first = 0; first < count; first += taps)
            for (size_t i = 0; i < taps; i++)
                fingers[first + i] = accumulate(fingers[first + i], -1, PRODUCT, correlation - i, 1,
                                                echoes + first, 1, taps);
    }
}

/* What the decisions of a block have left so far. An MSE is that of the feedback. */
typedef struct {
    bool weighs;                       /* LLRs need their true size */
    lanes decisions[MOST], mses[MOST]; /* of one code, by layer */
    vfloat residues[MOST][WIDTH];      /* energy times MSE of the earlier codes, by antenna */
} progress;

/* The variances of I and Q in layer t, with what wrong decisions may add. */
static inline lanes variances(const progress *state, const mimo_layer *layer, size_t t,
                              size_t antennas)
{
    lanes sum;
    UNROLL
    for (size_t w = 0; w < WIDTH; w++) {
        vfloat leaked = {0};
        for (size_t m = 0; m < antennas; m++)
            leaked += layer->leak[m] * state->residues[m][w];
        sum.re[w] = leaked + layer->variance[0];
        sum.im[w] = leaked + layer->variance[1];
    }
    for (size_t j = 0; j < t; j++) {
        const float re = crealf(layer->coupling[j]), im = cimagf(layer->coupling[j]);
        const float along = sic_held(re * re, 0), across = sic_held(im * im, 0);
        UNROLL
        for (size_t w = 0; w < WIDTH; w++) {
            sum.re[w] += along * state->mses[j].re[w] + across * state->mses[j].im[w];
            sum.im[w] += along * state->mses[j].im[w] + across * state->mses[j].re[w];
        }
    }
    return sum;
}

/* Decides axis 0 (I) or 1 (Q) of `stream`. An erased symbol feeds back its mean, which is 0. */
SPECIALISED void decide_axis(const mccdma_mimo_detector *self, constellation shape, bool weighs,
                             const mimo_layer *layer, size_t stream, size_t axis,
                             const vfloat *estimates, const vfloat *variance, vfloat *decisions,
                             vfloat *mses)
{
    const size_t per_symbol = (size_t)shape.axes * shape.axis_bits;
    const bool soft = self->config.soft_feedback || layer->erased;
    const float limit = layer->erased ? 0 : LARGEST_ESTIMATE;
    vfloat *symbols = (vfloat *)self->symbols + (2 * stream + axis) * WIDTH;
    vfloat *llrs = (vfloat *)self->llrs + (per_symbol * stream + axis) * WIDTH;
    UNROLL
    for (size_t w = 0; w < WIDTH; w++) {
        const vint valid = vabs(estimates[w]) < limit;
        const vfloat x = (vfloat)(valid & (vint)estimates[w]);
        decision result = {0};
        if (axis < shape.axes) {
            const vfloat weight = weighs ? 0.5F / variance[w] : (vfloat){0} + 1;
            result = decide(shape, weighs, soft, x, (vfloat)(valid & (vint)weight));
            UNROLL
            for (size_t bit = 0; bit < shape.axis_bits; bit++)
                llrs[bit * shape.axes * WIDTH + w] = result.llrs[bit];
        }
        symbols[w] = x;
        decisions[w] = (vfloat)(valid & (vint)result.feedback);
        mses[w] = result.mse;
    }
}

/* Step 3 of (17) for every stream of code k. */
SPECIALISED void detect_space(const mccdma_mimo_detector *self, constellation shape, size_t k,
                              const lanes *fingers, progress *state)
{
    const size_t antennas = self->config.format.tx_antennas;
    const size_t count = self->taps * self->config.rx_antennas;
    const mccdma_complex *filters = self->filters + k * antennas * count;
    lanes filtered[MOST];
    for (size_t t = 0; t < antennas; t++)
        filtered[t] = accumulate((lanes){0}, 1, PRODUCT, filters + t * count, 1, fingers, 1, count);
    for (size_t t = 0; t < antennas; t++) {
        const mimo_layer *layer = self->layers + k * antennas + t;
        const size_t stream = k * antennas + layer->antenna;
        const lanes estimate =
            accumulate(filtered[t], -1, PRODUCT, layer->coupling, 1, state->decisions, 1, t);
        const lanes variance = state->weighs ? variances(state, layer, t, antennas) : (lanes){0};
        decide_axis(self, shape, state->weighs, layer, stream, 0, estimate.re, variance.re,
                    state->decisions[t].re, state->mses[t].re);
        decide_axis(self, shape, state->weighs, layer, stream, 1, estimate.im, variance.im,
                    state->decisions[t].im, state->mses[t].im);
    }
}

/* What the decisions on code k send along each path, and the MSE that they leave. */
static void rebuild_echoes(const mccdma_mimo_detector *self, size_t k, progress *state,
                           lanes *echoes)
{
    const size_t antennas = self->config.format.tx_antennas;
    lanes sent[MOST];
    for (size_t t = 0; t < antennas; t++) {
        const size_t m = self->layers[k * antennas + t].antenna;
        const float amplitude = self->amplitudes[k * antennas + m];
        UNROLL
        for (size_t w = 0; w < WIDTH; w++) {
            sent[m].re[w] = amplitude * state->decisions[t].re[w];
            sent[m].im[w] = amplitude * state->decisions[t].im[w];
            state->residues[m][w] +=
                amplitude * amplitude * (state->mses[t].re[w] + state->mses[t].im[w]);
        }
    }
    for (size_t f = 0; f < self->taps * self->config.rx_antennas; f++)
        echoes[f] =
            accumulate((lanes){0}, 1, PRODUCT, self->gains + f * antennas, 1, sent, 1, antennas);
}

static void detect_code(const mccdma_mimo_detector *self, size_t k, size_t member, progress *state)
{
    const size_t count = self->taps * self->config.rx_antennas;
    const bool cancels = self->config.detector == MCCDMA_MIMO_TWO_STAGE;
    lanes *fingers = (lanes *)self->fingers + member * count;
    if (cancels)
        cancel_members(self, k, member, fingers);
#define DETECT_SPACE(m, ...)                                                                       \
    case m:                                                                                        \
        detect_space(self, constellations[m], k, fingers, state);                                  \
        break;
    switch (self->config.modulation) {
        EACH_CONSTELLATION(DETECT_SPACE)
    }
    if (cancels && k != self->order[self->codes - 1])
        rebuild_echoes(self, k, state, (lanes *)self->echoes + member * count);
}

SPECIALISED void detect_block(const mccdma_mimo_detector *self, bool weighs, size_t family)
{
    progress state = {.weighs = weighs};
    for (size_t first = 0; first < self->codes; first += family) {
        const size_t k = self->order[first];
        const mccdma_complex *code = self->chips + k * self->config.format.spreading_factor;
        correlate_family(self, code, family);
        for (size_t member = 0; member < family && first + member < self->codes; member++)
            detect_code(self, k + member, member, &state);
        if (self->config.detector == MCCDMA_MIMO_TWO_STAGE && first + family < self->codes)
            cancel_family(self, code, family);
    }
}

static void detect(mccdma_mimo_detector *self, const mccdma_complex *const *chips, size_t periods,
                   mccdma_complex *symbols, float *llrs, uint8_t *bits)
{
    const mccdma_mimo_format *format = &self->config.format;
    const size_t period = format->spreading_factor + format->guard;
    const size_t window = format->spreading_factor + self->taps - 1;
    const size_t streams = self->codes * format->tx_antennas;
    const size_t per_period = streams * mccdma_bits_per_symbol(self->config.modulation);
    const bool weighs = llrs || self->config.soft_feedback;
    for (size_t done = 0; done < periods; done += BLOCK) {
        const size_t now = min_size(periods - done, BLOCK);
        for (size_t r = 0; r < self->config.rx_antennas; r++)
            gather_spaced(chips[r] + done * period, now, window, period, BLOCK,
                          planes_from((planes){self->window, BLOCK}, r * window, 0));
        if (self->family == MIMO_FAMILY)
            detect_block(self, weighs, MIMO_FAMILY);
        else
            detect_block(self, weighs, 1);
        if (symbols)
            scatter(self->symbols, BLOCK, now, streams * sizeof *symbols, symbols + done * streams);
        if (llrs)
            scatter(self->llrs, BLOCK, now, per_period * sizeof *llrs, llrs + done * per_period);
        if (bits) {
            pack_bits(self->llrs, BLOCK, per_period, now);
            scatter(self->llrs, BLOCK, now, per_period, bits + done * per_period);
        }
    }
}

KERNEL_TABLE(mimo_kernels) = {detect};
