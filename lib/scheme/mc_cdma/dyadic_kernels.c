/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Each stage of butterflies halves runs of columns. A run holds eigenvalues, or a vector's
 * coordinates along their eigenvectors, until it is a single column. */
#include "detect/sic/decision.h"
#include "scheme/mc_cdma/dyadic.h"

enum { SUMS = 4 };

/* The first half gets A, and the second A - B^2 / A, in a form that loses no weak column. */
static void split_gains(float *restrict gains, float *restrict excesses, float *restrict ratios,
                        size_t half, float load)
{
    for (size_t p = 0; p < half; p++) {
        const float u = gains[p], v = gains[p + half], mean = (u + v) / 2;
        const float inverse = 1 / (mean + load), ratio = (u - v) / 2 * inverse;
        const float early = excesses[p] / 2, late = excesses[p + half] / 2;
        ratios[p] = ratio;
        gains[p] = mean;
        gains[p + half] = (u * v + load * mean) * inverse;
        excesses[p] = early + late;
        excesses[p + half] =
            (1 - ratio) * (1 - ratio) * early + (1 + ratio) * (1 + ratio) * late + ratio * ratio;
    }
}

/* Splits one eigenvalue pair of each of `count` blocks between the two halves of the rows. */
static inline void split_blocks(const float *restrict u, const float *restrict v, float ratio,
                                size_t count, float *restrict top, float *restrict bottom)
{
    for (size_t b = 0; b < count; b++) {
        const float same = (u[b] + v[b]) / 2, cross = (u[b] - v[b]) / 2;
        top[2 * b] = same;
        top[2 * b + 1] = cross;
        bottom[2 * b] = cross - ratio * same;
        bottom[2 * b + 1] = same - ratio * cross;
    }
}

/* The rows of a run are dyadic blocks side by side, and the first of those rows in `upper` holds
 * them: by eigenvalue, then block. Blocks before the run's own are of no use. */
static void split_rows(dyadic_detector *self, const float *ratios, size_t run, size_t runs,
                       size_t half)
{
    const size_t size = self->config.columns;
    float *top = self->upper + 2 * run * half * size, *bottom = top + half * size;
    memcpy(self->scratch + run, top + run, (size - run) * sizeof *top);
    for (size_t p = 0; p < half; p++) {
        const size_t at = p * runs + run;
        split_blocks(self->scratch + at, self->scratch + size / 2 + at, ratios[p], runs - run,
                     top + 2 * at, bottom + 2 * at);
    }
}

static void factor(dyadic_detector *self)
{
    const size_t size = self->config.columns;
    memcpy(self->upper, self->gains, size * sizeof *self->upper);
    memset(self->excesses, 0, size * sizeof *self->excesses);
    float *ratios = self->ratios;
    for (size_t runs = 1, half = size / 2; half > 0; runs *= 2, half /= 2)
        for (size_t run = 0; run < runs; run++, ratios += half) {
            split_gains(self->gains + 2 * run * half, self->excesses + 2 * run * half, ratios, half,
                        self->load);
            split_rows(self, ratios, run, runs, half);
        }
}

/* Puts a vector through the matched filter, into its two lanes of `inputs`. */
static void match(dyadic_detector *self, const mccdma_complex *received, size_t lane)
{
    const size_t size = self->config.columns;
    mccdma_complex *inputs = (mccdma_complex *)self->inputs + lane;
    for (size_t p = 0; p < size; p += COMPLEX_LANES) {
        vfloat sum = {0};
        for (size_t r = p; r < self->config.rows; r += size)
            sum += vmultiply(vload(received + r), vload(self->weights + r));
        for (size_t i = 0; i < COMPLEX_LANES; i++)
            inputs[(p + i) * COMPLEX_LANES] = make_complex(sum[2 * i], sum[2 * i + 1]);
    }
}

/* Leaves V^-H S^H y in `inputs`. */
static void substitute(dyadic_detector *self)
{
    const size_t size = self->config.columns;
    const float *ratio = self->ratios;
    vfloat *values = self->inputs;
    for (size_t half = size / 2; half > 0; half /= 2)
        for (size_t first = 0; first < size; first += 2 * half)
            for (size_t p = first; p < first + half; p++, ratio++) {
                const vfloat u = values[p] / 2, v = values[p + half] / 2;
                values[p] = u + v;
                values[p + half] = u - v - *ratio * (u + v);
            }
}

/* What the decisions after place k put on it, and the variance that wrong ones may add. The latest
 * come last, so that the rest need not wait for them. */
SPECIALISED moments feedback(const dyadic_detector *self, size_t k)
{
    const vfloat *decisions = self->decisions, *mses = self->mses;
    const float *row = self->upper + k * self->config.columns;
    vfloat known[SUMS] = {0}, leaked[SUMS] = {0};
    size_t j = self->config.columns - 1;
    for (; j > k + SUMS; j -= SUMS) {
        UNROLL
        for (size_t i = 0; i < SUMS; i++) {
            const vfloat link = row[j - i] - (vfloat){0};
            known[i] += link * decisions[j - i];
            leaked[i] += link * link * mses[j - i];
        }
    }
    moments sum = {(known[0] + known[1]) + (known[2] + known[3]),
                   (leaked[0] + leaked[1]) + (leaked[2] + leaked[3])};
    for (; j > k; j--) {
        sum.mean += row[j] * decisions[j];
        sum.variance += row[j] * row[j] * mses[j];
    }
    return sum;
}

/* Copies the first `width` of each vector's two lanes, for `count` vectors. */
SPECIALISED void share_out(vfloat lanes, size_t width, size_t count, size_t stride, float *to)
{
    for (size_t v = 0; v < count; v++)
        memcpy(to + v * stride, (const float *)&lanes + 2 * v, width * sizeof *to);
}

SPECIALISED void cancel(dyadic_detector *self, constellation shape, size_t count,
                        mccdma_complex *symbols, float *llrs)
{
    const size_t size = self->config.columns, axes = shape.axes, bits = axes * shape.axis_bits;
    const vint in_phase = (vfloat){EACH_LANE(LANE_MINUS_PLUS)} < 0;
    const vint carries = axes == 1 ? in_phase : ~(vint){0};
    vfloat *inputs = self->inputs, *decisions = self->decisions, *mses = self->mses;
    for (size_t k = size; k-- > 0;) {
        const float scale = 1 / self->gains[k];
        const moments known = feedback(self, k);
        const vfloat estimate = scale * (inputs[k] - known.mean);
        const vint valid = vabs(estimate) < LARGEST_ESTIMATE;
        const vfloat x = (vfloat)(valid & (vint)estimate);
        const vfloat variance = vselect(in_phase, crealf(self->variances[k]) - (vfloat){0},
                                        cimagf(self->variances[k]) - (vfloat){0});
        const vfloat weight = 0.5F / (variance + scale * scale * known.variance);
        const decision result = decide(shape, true, self->config.soft_feedback, x,
                                       (vfloat)(valid & (weight > 0) & (vint)weight));
        decisions[k] = (vfloat)(carries & valid & (vint)result.feedback);
        mses[k] = (vfloat)(carries & (vint)result.mse);
        UNROLL
        for (size_t bit = 0; bit < shape.axis_bits; bit++)
            share_out(result.llrs[bit], axes, count, size * bits, llrs + k * bits + bit * axes);
        if (symbols)
            share_out(x, 2, count, 2 * size, (float *)(symbols + k));
    }
}

static void detect(dyadic_detector *self, const mccdma_complex *received, size_t count,
                   mccdma_complex *symbols, float *llrs)
{
    const mccdma_modulation modulation = self->config.modulation;
    const size_t size = self->config.columns, bits = size * mccdma_bits_per_symbol(modulation);
    for (size_t done = 0; done < count; done += COMPLEX_LANES) {
        const size_t now = min_size(count - done, COMPLEX_LANES);
        mccdma_complex *shown = symbols ? symbols + done * size : NULL;
        memset(self->inputs, 0, size * sizeof(vfloat));
        for (size_t lane = 0; lane < now; lane++)
            match(self, received + (done + lane) * self->config.rows, lane);
        substitute(self);
#define CANCEL(m, ...)                                                                             \
    case m:                                                                                        \
        cancel(self, constellations[m], now, shown, llrs + done * bits);                           \
        break;
        switch (modulation) {
            EACH_CONSTELLATION(CANCEL)
        }
    }
}

KERNEL_TABLE(dyadic_kernels) = {factor, detect};
