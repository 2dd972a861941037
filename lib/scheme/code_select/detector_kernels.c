/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Filters run along the chips of a window. Their sums are then transposed so that each lane holds a
 * period, and the messages are compared lane by lane. */
#include "dsp/soft_vector.h"
#include "scheme/code_select/detector.h"

enum { RUN = SELECT_GROUP / 8, SUMS = SELECT_MAX_COSETS, MAX_MESSAGES = 2 * SELECT_MAX_COSETS };

static const float MOST_LLR = 1e6F;
static const float LEAST_LLR = 1e-3F;
/* Beyond this the best rival alone gives the LLR, as decay() nears its floor. */
static const float MOST_SUMMED = 20;

typedef int64_t vpair __attribute__((vector_size(VECTOR_BYTES)));

SPECIALISED vfloat repeat(const mccdma_complex *value)
{
    int64_t pair;
    memcpy(&pair, value, sizeof pair);
    return (vfloat)((vpair){0} + pair);
}

/* The sums of neighbouring lanes: a's, then b's. */
SPECIALISED vfloat fold(vfloat a, vfloat b)
{
    return SHUFFLE(a, b, LANE_EVEN) + SHUFFLE(a, b, LANE_ODD);
}

/* Lane i is the sum of all lanes of rows[i]. Overwrites the rows. */
SPECIALISED vfloat sum_each(vfloat rows[FLOAT_LANES])
{
    UNROLL
    for (size_t count = FLOAT_LANES / 2; count > 0; count /= 2) {
        UNROLL
        for (size_t i = 0; i < count; i++)
            rows[i] = fold(rows[2 * i], rows[2 * i + 1]);
    }
    return rows[0];
}

static float convolve(const mccdma_select_detector *self, const select_terms *terms,
                      mccdma_complex *row)
{
    vfloat energy = {0};
    for (size_t n = 0; n < self->window; n += (size_t)RUN * COMPLEX_LANES) {
        vfloat sums[RUN] = {0};
        for (size_t t = 0; t < terms->count; t++) {
            const mccdma_complex *code = self->codes + terms->codes[t] * self->stride + n;
            for (size_t l = 0; l < self->taps; l++) {
                const vfloat tap = repeat(&terms->taps[t][l]);
                UNROLL
                for (size_t i = 0; i < RUN; i++)
                    sums[i] += tap * vload(code - l + i * COMPLEX_LANES);
            }
        }
        UNROLL
        for (size_t i = 0; i < RUN; i++) {
            vstore(row + n + i * COMPLEX_LANES, sums[i]);
            energy += sums[i] * sums[i];
        }
    }
    UNROLL
    for (size_t count = FLOAT_LANES; count > 1; count /= 2)
        energy = fold(energy, energy);
    return energy[0];
}

/* Adds one vector of each of SUMS / cosets windows, times each filter, to sums[window][coset]. */
SPECIALISED void accumulate(size_t cosets, const mccdma_complex *filters, size_t stride,
                            const vfloat *chips, vfloat *sums)
{
    const size_t windows = SUMS / cosets;
    UNROLL
    for (size_t c = 0; c < cosets; c++) {
        const vfloat filter =
            cosets < SUMS ? vload_once(filters + c * stride) : vload(filters + c * stride);
        UNROLL
        for (size_t w = 0; w < windows; w++)
            sums[w * cosets + c] += filter * chips[w];
    }
}

/* Reads nothing beyond a window: its last vector steps back, and drops the lanes already used. */
SPECIALISED void filter_windows(const mccdma_select_detector *self, size_t cosets,
                                const mccdma_complex *const *chips, const ptrdiff_t *starts,
                                vfloat *sums)
{
    const size_t window = self->window, stride = self->stride, windows = SUMS / cosets;
    const size_t last = window > COMPLEX_LANES ? window - COMPLEX_LANES : 0;
    const int32_t used = (int32_t)(-last % COMPLEX_LANES);
    const vint fresh = (vint){EACH_LANE(LANE_INDEX)} >= 2 * used;
    for (size_t r = 0; r < self->config.rx_antennas; r++) {
        const mccdma_complex *filters = self->filters + r * cosets * stride;
        vfloat in[SUMS / 2];
        for (size_t n = 0; n < last; n += COMPLEX_LANES) {
            UNROLL
            for (size_t w = 0; w < windows; w++)
                in[w] = vload_once(chips[r] + starts[w] + n);
            accumulate(cosets, filters + n, stride, in, sums);
        }
        UNROLL
        for (size_t w = 0; w < windows; w++)
            in[w] = __builtin_expect(window < COMPLEX_LANES, 0)
                        ? vload_some(chips[r] + starts[w], window)
                        : (vfloat)(fresh & (vint)vload(chips[r] + starts[w] + last));
        accumulate(cosets, filters + last, stride, in, sums);
    }
}

SPECIALISED void correlate_cosets(const mccdma_select_detector *self, size_t cosets,
                                  const mccdma_complex *const *chips, ptrdiff_t first, size_t step,
                                  size_t count, select_scores *scores)
{
    const size_t windows = SUMS / cosets;
    for (size_t base = 0; base < count; base += FLOAT_LANES) {
        vfloat rows[SELECT_MAX_COSETS][FLOAT_LANES];
        for (size_t lane = 0; lane < FLOAT_LANES; lane += windows) {
            ptrdiff_t starts[SUMS / 2];
            vfloat sums[SUMS] = {0};
            UNROLL
            for (size_t w = 0; w < windows; w++)
                starts[w] = first + (ptrdiff_t)(min_size(base + lane + w, count - 1) * step);
            if (base + lane < count)
                filter_windows(self, cosets, chips, starts, sums);
            UNROLL
            for (size_t i = 0; i < SUMS; i++)
                rows[i % cosets][lane + i / cosets] = sums[i];
        }
        for (size_t c = 0; c < cosets; c++)
            vstore(scores->of[c] + base, sum_each(rows[c]));
    }
}

static void correlate(const mccdma_select_detector *self, const mccdma_complex *const *chips,
                      ptrdiff_t first, size_t step, size_t count, select_scores *scores)
{
    if (self->cosets == 2)
        correlate_cosets(self, 2, chips, first, step, count, scores);
    else if (self->cosets == 4)
        correlate_cosets(self, 4, chips, first, step, count, scores);
    else
        correlate_cosets(self, SELECT_MAX_COSETS, chips, first, step, count, scores);
}

/* ln(x) to 2e-6, for a normal x above 0: its exponent, and the series of atanh for the rest. */
SPECIALISED vfloat logarithm(vfloat x)
{
    const vint exponent = ((vint)x - (vint)((vfloat){0} + 0.70710678F)) >> 23;
    const vfloat rest = (vfloat)((vint)x - exponent * (1 << 23));
    const vfloat z = (rest - 1) / (rest + 1), square = z * z;
    return 0.69314718F * __builtin_convertvector(exponent, vfloat) +
           z * (2 + square * (2.0F / 3 + square * (2.0F / 5)));
}

SPECIALISED vfloat at_most(vfloat x, float limit)
{
    return -vmax(-x, (vfloat){0} - limit);
}

/* `margin` is the best metric with a 0 less the best with a 1, and `odds` the likelihood ratio.
 * Where they disagree the bit is in doubt, and the margin keeps its sign. */
SPECIALISED vfloat bit_llr(vfloat margin, vfloat odds, float scale, float trim)
{
    const vint sign = (vint)margin & INT32_MIN;
    const vfloat rough = scale * vabs(margin);
    const vfloat summed = vmax((vfloat)((vint)logarithm(odds) ^ sign), at_most(rough, LEAST_LLR));
    const vfloat size = at_most(trim * vselect(rough < MOST_SUMMED, summed, rough), MOST_LLR);
    return (vfloat)(((vint)size | sign) & (rough > 0));
}

/* Of each message, in the periods from `base`. A period that is not finite gets all zeros. */
SPECIALISED void load_metrics(const mccdma_select_detector *self, unsigned antennas,
                              const select_scores *scores, size_t base, vfloat *metrics)
{
    const unsigned cosets = select_cosets(antennas);
    vfloat poison = {0};
    UNROLL
    for (unsigned c = 0; c < cosets; c++) {
        const vfloat score = self->gain * vload(scores->of[c] + base);
        poison += 0 * score;
        metrics[c] = score - self->bias[c];
        metrics[2 * cosets - 1 - c] = -score - self->bias[c];
    }
    UNROLL
    for (unsigned i = 0; i < 2 * cosets; i++)
        metrics[i] = (vfloat)((vint)metrics[i] & (poison == 0));
}

/* Gives the best metric of all. */
SPECIALISED vfloat find_margins(unsigned antennas, const vfloat *metrics, vfloat *margins)
{
    const unsigned messages = 1U << antennas;
    vfloat best[2];
    UNROLL
    for (unsigned m = 0; m < antennas; m++) {
        best[0] = metrics[0];
        best[1] = metrics[messages - 1];
        UNROLL
        for (unsigned i = 1; i < messages - 1; i++) {
            const unsigned bit = select_bit_of(antennas, i, m);
            best[bit] = vmax(best[bit], metrics[i]);
        }
        margins[m] = best[0] - best[1];
    }
    return vmax(best[0], best[1]);
}

SPECIALISED void find_llrs(const mccdma_select_detector *self, unsigned antennas,
                           const vfloat *metrics, vfloat best, const vfloat *margins, vfloat *llrs)
{
    const unsigned messages = 1U << antennas;
    vfloat sums[MCCDMA_SELECT_MAX_TX][2] = {0};
    UNROLL
    for (unsigned i = 0; i < messages; i++) {
        const vfloat likelihood = decay(self->scale * (metrics[i] - best));
        UNROLL
        for (unsigned m = 0; m < antennas; m++)
            sums[m][select_bit_of(antennas, i, m)] += likelihood;
    }
    UNROLL
    for (unsigned m = 0; m < antennas; m++)
        llrs[m] = bit_llr(margins[m], sums[m][0] / sums[m][1], self->scale, self->trim[m]);
}

SPECIALISED void decide_antennas(const mccdma_select_detector *self, unsigned antennas,
                                 const select_scores *scores, size_t count, float *llrs,
                                 uint8_t *bits)
{
    for (size_t base = 0; base < count; base += FLOAT_LANES) {
        const size_t periods = min_size(FLOAT_LANES, count - base);
        vfloat metrics[MAX_MESSAGES], margins[MCCDMA_SELECT_MAX_TX], soft[MCCDMA_SELECT_MAX_TX];
        load_metrics(self, antennas, scores, base, metrics);
        const vfloat best = find_margins(antennas, metrics, margins);
        for (size_t p = 0; bits && p < periods; p++)
            for (size_t m = 0; m < antennas; m++)
                bits[(base + p) * antennas + m] = margins[m][p] < 0;
        if (!llrs)
            continue;
        find_llrs(self, antennas, metrics, best, margins, soft);
        for (size_t p = 0; p < periods; p++)
            for (size_t m = 0; m < antennas; m++)
                llrs[(base + p) * antennas + m] = soft[m][p];
    }
}

static void decide(const mccdma_select_detector *self, const select_scores *scores, size_t count,
                   float *llrs, uint8_t *bits)
{
    if (self->config.format.tx_antennas == 2)
        decide_antennas(self, 2, scores, count, llrs, bits);
    else if (self->config.format.tx_antennas == 3)
        decide_antennas(self, 3, scores, count, llrs, bits);
    else
        decide_antennas(self, MCCDMA_SELECT_MAX_TX, scores, count, llrs, bits);
}

static void match_rest(const mccdma_select_detector *self, const mccdma_complex *const *chips,
                       size_t first, unsigned message, mccdma_complex *products)
{
    const unsigned antennas = self->config.format.tx_antennas;
    const unsigned coset = select_coset_of(antennas, message);
    const float sign = message == coset ? 1 : -1;
    vfloat sums[MCCDMA_SELECT_MAX_TX] = {0};
    vstore(self->received + self->window, (vfloat){0});
    for (size_t r = 0; r < self->config.rx_antennas; r++) {
        const size_t row = (r * self->cosets + coset) * self->stride;
        memcpy(self->received, chips[r] + first, self->window * sizeof *self->received);
        for (size_t n = 0; n < self->window; n += COMPLEX_LANES) {
            const vfloat rest =
                self->gain * vload(self->received + n) - sign * vload(self->responses + row + n);
            const mccdma_complex *parts = self->parts + row * antennas + n;
            for (size_t m = 0; m < antennas; m++)
                sums[m] += vmultiply_conjugate(rest, vload(parts + m * self->stride));
        }
    }
    for (size_t m = 0; m < antennas; m++) {
        products[m] = 0;
        for (size_t i = 0; i < COMPLEX_LANES; i++)
            products[m] += make_complex(sums[m][2 * i], sums[m][2 * i + 1]);
    }
}

KERNEL_TABLE(select_kernels) = {convolve, correlate, decide, match_rest};
