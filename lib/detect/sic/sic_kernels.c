/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Preparation has a row's elements in the lanes; detection has one received vector in each. */
#include "detect/sic/decision.h"

/* Products of matrices go band by band, so that the rows being summed stay in the cache. */
enum { BLOCK = WIDEST * FLOAT_LANES, BAND = 2 * FLOAT_LANES };

static const float LEAST_MMSE_PIVOT = 1e-9F;

/* What becomes of a row: keep * row - sum, or the sum alone. */
typedef enum { SUBTRACT, REPLACE } update;

SPECIALISED void update_strip(update how, size_t width, strip sum, float keep, planes row)
{
    UNROLL
    for (size_t w = 0; w < width; w++) {
        float *re = row.values + w * FLOAT_LANES, *im = re + row.stride;
        vstore(re, how == REPLACE ? sum.re[w] : keep * vload(re) - sum.re[w]);
        vstore(im, how == REPLACE ? sum.im[w] : keep * vload(im) - sum.im[w]);
    }
}

/* Updates at least the elements from `first` to before `end` by a weighted sum of rows. */
SPECIALISED void update_row(update how, product kind, weights by, planes rows, size_t count,
                            size_t first, size_t end, float keep, planes row)
{
    size_t at = first / FLOAT_LANES * FLOAT_LANES;
    for (; at + FLOAT_LANES < end; at += BAND)
        update_strip(how, 2, sum_rows(kind, 2, by, planes_from(rows, 0, at), count), keep,
                     planes_from(row, 0, at));
    if (at < end)
        update_strip(how, 1, sum_rows(kind, 1, by, planes_from(rows, 0, at), count), keep,
                     planes_from(row, 0, at));
}

static inline void scale_row(planes from, float real, float imaginary, size_t first, size_t end,
                             planes to)
{
    for (size_t at = first / FLOAT_LANES * FLOAT_LANES; at < end; at += FLOAT_LANES) {
        vstore(to.values + at, real * vload(from.values + at));
        vstore(to.values + to.stride + at, imaginary * vload(from.values + from.stride + at));
    }
}

static void split_row(const mccdma_complex *from, const float *amplitudes, size_t count, planes to)
{
    float *re = to.values, *im = re + to.stride;
    size_t c = 0;
    for (; c + FLOAT_LANES <= count; c += FLOAT_LANES) {
        const vfloat low = vload(from + c), high = vload(from + c + COMPLEX_LANES);
        const vfloat amplitude = vload(amplitudes + c);
        vstore(re + c, amplitude * SHUFFLE(low, high, LANE_EVEN));
        vstore(im + c, amplitude * SHUFFLE(low, high, LANE_ODD));
    }
    for (; c < count; c++) {
        re[c] = amplitudes[c] * crealf(from[c]);
        im[c] = amplitudes[c] * cimagf(from[c]);
    }
}

static void load(mccdma_sic *sic, const mccdma_complex *signatures)
{
    const size_t rows = sic->config.rows, columns = sic->config.columns;
    const planes channel = sic->channel, front = sic->front, upper = sic->upper;
    for (size_t r = 0; r < rows; r++)
        split_row(signatures + r * columns, sic->amplitudes, columns, planes_from(channel, r, 0));
    gather(signatures, rows, columns, rows, front);
    for (size_t k = 0; k < columns; k++) {
        const planes row = planes_from(front, k, 0);
        scale_row(row, sic->amplitudes[k], -sic->amplitudes[k], 0, rows, row);
    }
    for (size_t at = 0; at < columns; at += BAND) {
        const size_t end = min_size(at + BAND, columns);
        for (size_t k = 0; k < end; k++)
            update_row(REPLACE, PRODUCT, row_weights(front, k, 0), channel, rows, max_size(at, k),
                       end, 0, planes_from(upper, k, 0));
    }
}

static void copy_column(planes from, size_t column, size_t count, planes to)
{
    for (size_t j = 0; j < count; j++) {
        to.values[j] = planes_row(from, j)[column];
        to.values[to.stride + j] = planes_row(from, j)[from.stride + column];
    }
}

/* Solves V^H U = H^H H row by row. The load stays out of U[k][k], which is then the gain of F[k]
 * without a subtraction that would lose a weak column. */
static void decompose(mccdma_sic *sic)
{
    const size_t columns = sic->config.columns;
    const planes upper = sic->upper, unit = sic->unit, lower = sic->lower;
    const bool mmse = sic_is_mmse(sic);
    size_t rank = 0;
    for (size_t k = 0; k < columns; k++) {
        const planes row = planes_from(upper, k, 0);
        const float energy = row.values[k];
        copy_column(unit, k, k, planes_from(lower, k, 0));
        update_row(SUBTRACT, CONJUGATE, row_weights(lower, k, 0), upper, k, k, columns, 1, row);
        const float gain = row.values[k], least = SIC_RESOLUTION * energy;
        const bool live =
            energy > SIC_LEAST_ENERGY &&
            (mmse ? gain > LEAST_MMSE_PIVOT * energy : gain > least && rank < sic->config.rows);
        const float loading = sic->noise > least ? sic->noise : least;
        const float inverse = live ? 1 / (mmse ? gain + loading : gain) : 0;
        rank += live;
        sic->places[k].scale = live ? 1 / gain : 0;
        sic->places[k].inverse = inverse;
        scale_row(row, inverse, inverse, k, columns, planes_from(unit, k, 0));
    }
}

static void substitute(mccdma_sic *sic, size_t first, size_t end)
{
    const size_t columns = sic->config.columns;
    const planes front = sic->front;
    for (size_t k = 1; k < columns; k++)
        update_row(SUBTRACT, CONJUGATE, row_weights(sic->lower, k, 0), front, k, first, end, 1,
                   planes_from(front, k, 0));
    for (size_t k = sic->cancels ? 0 : columns; k-- > 0;)
        update_row(SUBTRACT, PRODUCT, row_weights(sic->unit, k, k + 1),
                   planes_from(front, k + 1, 0), columns - k - 1, first, end,
                   sic->places[k].inverse, planes_from(front, k, 0));
}

static void factor(mccdma_sic *sic)
{
    if (sic_is_mf(sic)) {
        for (size_t k = 0; k < sic->config.columns; k++) {
            const float energy = planes_row(sic->upper, k)[k];
            sic->places[k].scale = energy > SIC_LEAST_ENERGY ? 1 / energy : 0;
        }
        return;
    }
    decompose(sic);
    for (size_t at = 0; at < sic->config.rows; at += BAND)
        substitute(sic, at, min_size(at + BAND, sic->config.rows));
}

static void respond(mccdma_sic *sic)
{
    const size_t columns = sic->config.columns;
    for (size_t at = 0; at < columns; at += BAND)
        for (size_t k = sic->cancels ? at : 0; k < columns; k++)
            update_row(REPLACE, PRODUCT, row_weights(sic->front, k, 0), sic->channel,
                       sic->config.rows, at, min_size(at + BAND, sic->cancels ? k + 1 : columns), 0,
                       planes_from(sic->response, k, 0));
}

/* The work that a call to `detect` needs. */
typedef struct {
    bool real;   /* the Q axis is of no use */
    bool weighs; /* LLRs need their true size */
    bool mse;    /* and earlier decisions have a say in it */
} needs;

/* Decides axis 0 (I) or 1 (Q) of place k. */
SPECIALISED void decide_axis_of(constellation shape, mccdma_sic *sic, needs need, size_t width,
                                size_t k, size_t axis, const vfloat *estimates,
                                const vfloat *added_variances)
{
    const size_t column = sic->order[k], row = (2 * k + axis) * BLOCK;
    const float scale = sic->places[k].scale, variance = sic->places[k].variance[axis];
    const bool carries = axis < shape.axes, soft = sic->config.soft_feedback;
    const float limit = scale > 0 ? LARGEST_ESTIMATE : 0;
    float *symbols = sic->symbols + (2 * column + axis) * BLOCK;
    float *llrs = sic->llrs + (sic->first_bits[column] + axis) * BLOCK;
    float *decisions = sic->decisions + row, *mses = sic->mses + row;
    UNROLL
    for (size_t w = 0; w < width; w++) {
        const size_t at = w * FLOAT_LANES;
        const vint valid = vabs(scale * estimates[w]) < limit;
        const vfloat x = (vfloat)(valid & (vint)(scale * estimates[w]));
        decision result = {0};
        if (carries) {
            const vfloat weight =
                need.weighs ? 0.5F / (variance + added_variances[w]) : (vfloat){0} + 1;
            result = decide(shape, need.mse, soft, x, (vfloat)(valid & (vint)weight));
            UNROLL
            for (size_t bit = 0; bit < shape.axis_bits; bit++)
                vstore(llrs + bit * shape.axes * BLOCK + at, result.llrs[bit]);
        }
        if (!need.real)
            vstore(symbols + at, x);
        vstore(decisions + at, (vfloat)(valid & (vint)result.feedback));
        if (need.mse)
            vstore(mses + at, result.mse);
    }
}

SPECIALISED void decide_axis(mccdma_sic *sic, needs need, size_t width, size_t k, size_t axis,
                             const vfloat *estimates, const vfloat *added_variances)
{
#define DECIDE_AXIS(m, ...)                                                                        \
    case m:                                                                                        \
        decide_axis_of(constellations[m], sic, need, width, k, axis, estimates, added_variances);  \
        break;
    switch (need.real ? MCCDMA_BPSK : sic->modulations[sic->order[k]]) {
        EACH_CONSTELLATION(DECIDE_AXIS)
    }
}

/* The variance that wrong decisions may add to place k. */
SPECIALISED strip added_variance(const mccdma_sic *sic, needs need, size_t width, size_t k)
{
    return sum_rows(need.real ? REAL_ONLY : VARIANCES, width, row_weights(sic->leak, k, k + 1),
                    planes_from((planes){sic->mses, BLOCK}, k + 1, 0),
                    need.mse ? sic->config.columns - k - 1 : 0);
}

SPECIALISED void detect_complex(mccdma_sic *sic, needs need, size_t width)
{
    const size_t columns = sic->config.columns;
    const planes input = {sic->input, BLOCK}, decisions = {sic->decisions, BLOCK};
    for (size_t k = columns; k-- > 0;) {
        strip estimate =
            sum_rows(PRODUCT, width, row_weights(sic->front, k, 0), input, sic->config.rows);
        const strip known =
            sum_rows(PRODUCT, width, row_weights(sic->upper, k, k + 1),
                     planes_from(decisions, k + 1, 0), sic->cancels ? columns - k - 1 : 0);
        UNROLL
        for (size_t w = 0; w < width; w++) {
            estimate.re[w] -= known.re[w];
            estimate.im[w] -= known.im[w];
        }
        const strip added = added_variance(sic, need, width, k);
        decide_axis(sic, need, width, k, 0, estimate.re, added.re);
        decide_axis(sic, need, width, k, 1, estimate.im, added.im);
    }
}

/* Takes the places in twos: k in `re` and the next in `im`. */
SPECIALISED void detect_real(mccdma_sic *sic, needs need, size_t width)
{
    const size_t columns = sic->config.columns;
    const planes input = {sic->input, BLOCK}, decisions = {sic->decisions, BLOCK};
    for (size_t done = 0; done < columns; done += 2) {
        const size_t k = columns - 1 - done, next = k > 0 ? k - 1 : 0;
        strip both = sum_real_pair(false, width, (strip){0}, row_weights(sic->front, k, 0),
                                   row_weights(sic->front, next, 0), input, sic->config.rows);
        both = sum_real_pair(true, width, both, row_weights(sic->upper, k, k + 1),
                             row_weights(sic->upper, next, k + 1), planes_from(decisions, k + 1, 0),
                             sic->cancels ? done : 0);
        strip added = added_variance(sic, need, width, k);
        decide_axis(sic, need, width, k, 0, both.re, added.re);
        if (k == 0)
            break;
        const float link = sic->cancels ? planes_row(sic->upper, next)[k] : 0;
        UNROLL
        for (size_t w = 0; w < width; w++)
            both.im[w] -= link * vload(planes_row(decisions, k) + w * FLOAT_LANES);
        added = added_variance(sic, need, width, next);
        decide_axis(sic, need, width, next, 0, both.im, added.re);
    }
}

SPECIALISED void detect_as_needed(mccdma_sic *sic, needs need, size_t width)
{
    if (need.real && !need.weighs)
        detect_real(sic, (needs){true, false, false}, width);
    else if (need.real)
        detect_real(sic, (needs){true, true, need.mse}, width);
    else
        detect_complex(sic, (needs){false, need.weighs, need.mse}, width);
}

static void detect(mccdma_sic *sic, const mccdma_complex *received, size_t count,
                   mccdma_complex *symbols, float *llrs, uint8_t *bits)
{
    const size_t columns = sic->config.columns, per_vector = sic->first_bits[columns];
    const bool weighs = llrs || sic->config.soft_feedback;
    const needs need = {sic->all_bpsk && !symbols, weighs, weighs && sic->cancels};
    for (size_t done = 0; done < count; done += BLOCK) {
        const size_t now = min_size(count - done, BLOCK);
        gather(received + done * sic->config.rows, now, sic->config.rows,
               now > BLOCK / 2 ? BLOCK : BLOCK / 2, (planes){sic->input, BLOCK});
        if (now > BLOCK / 2)
            detect_as_needed(sic, need, WIDEST);
        else
            detect_as_needed(sic, need, WIDEST / 2);
        if (symbols)
            scatter(sic->symbols, BLOCK, now, columns * sizeof *symbols, symbols + done * columns);
        if (llrs)
            scatter(sic->llrs, BLOCK, now, per_vector * sizeof *llrs, llrs + done * per_vector);
        if (bits) {
            pack_bits(sic->llrs, BLOCK, per_vector, now);
            scatter(sic->llrs, BLOCK, now, per_vector, bits + done * per_vector);
        }
    }
}

KERNEL_TABLE(sic_kernels) = {load, factor, respond, detect};
