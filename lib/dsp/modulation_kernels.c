/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Each lane holds one axis of a symbol, and there is a vector for each bit of an axis. */
#include "dsp/soft_vector.h"
#include <volk/volk.h>

/* Shuffles of two vectors: taking every other pair of floats, and zipping pairs. */
#define LANE_EVEN_PAIR(i) (2 * (i) - (i) % 2)
#define LANE_ODD_PAIR(i) (LANE_EVEN_PAIR(i) + 2)
#define LANE_ZIP_LOW_PAIRS(i) ((i) / 4 * 2 + (i) % 2 + (i) / 2 % 2 * FLOAT_LANES)
#define LANE_ZIP_HIGH_PAIRS(i) (LANE_ZIP_LOW_PAIRS(i) + COMPLEX_LANES)

typedef double vpair __attribute__((vector_size(VECTOR_BYTES)));

static const float SUREST_PRIOR = 1e6F;

SPECIALISED vfloat load_axes(constellation shape, const mccdma_complex *symbols)
{
    const vfloat first = vload(symbols);
    return shape.axes == 2 ? first : SHUFFLE(first, vload(symbols + COMPLEX_LANES), LANE_EVEN);
}

SPECIALISED void store_axes(constellation shape, vfloat x, mccdma_complex *symbols)
{
    vstore(symbols, shape.axes == 2 ? x : SHUFFLE(x, (vfloat){0}, LANE_ZIP_LOW));
    if (shape.axes == 1)
        vstore(symbols + COMPLEX_LANES, SHUFFLE(x, (vfloat){0}, LANE_ZIP_HIGH));
}

/* Zips the pairs of three vectors, or unzips them, and gives the n-th vector of the result. */
SPECIALISED vfloat shuffle_three(const vfloat *three, bool zip, size_t n)
{
    vpair result = {0};
    UNROLL
    for (size_t i = 0; i < COMPLEX_LANES; i++) {
        const size_t out = n * COMPLEX_LANES + i, in = 3 * i + n;
        result[i] = zip ? ((vpair)three[out % 3])[out / 3]
                        : ((vpair)three[in / COMPLEX_LANES])[in % COMPLEX_LANES];
    }
    return (vfloat)result;
}

/* Picks one bit of every lane from axis_bits vectors in the stream's order. */
SPECIALISED vfloat pick_bit(constellation shape, const vfloat *stream, size_t bit)
{
    if (shape.axis_bits == 1)
        return stream[0];
    if (shape.axis_bits == 2)
        return bit == 0 ? SHUFFLE(stream[0], stream[1], LANE_EVEN_PAIR)
                        : SHUFFLE(stream[0], stream[1], LANE_ODD_PAIR);
    return shuffle_three(stream, false, bit);
}

SPECIALISED void store_llrs(constellation shape, const vfloat *llrs, float *stream)
{
    if (shape.axis_bits == 1) {
        vstore(stream, llrs[0]);
    } else if (shape.axis_bits == 2) {
        vstore(stream, SHUFFLE(llrs[0], llrs[1], LANE_ZIP_LOW_PAIRS));
        vstore(stream + FLOAT_LANES, SHUFFLE(llrs[0], llrs[1], LANE_ZIP_HIGH_PAIRS));
    } else {
        UNROLL
        for (size_t n = 0; n < 3; n++)
            vstore(stream + n * FLOAT_LANES, shuffle_three(llrs, true, n));
    }
}

/* +1 for each bit 0 and -1 for each bit 1. */
static inline vfloat load_signs(const uint8_t *bits)
{
#define LANE_BIT(i) bits[i]
    return 1 - 2 * __builtin_convertvector((vint){EACH_LANE(LANE_BIT)} & 1, vfloat);
}

static inline vfloat load_held(const float *priors, size_t bit)
{
    if (!priors)
        return (vfloat){0};
    const vfloat llrs = vload(priors + bit);
    const vfloat held = -vmax(-vmax(llrs, (vfloat){0} - SUREST_PRIOR), (vfloat){0} - SUREST_PRIOR);
    return vselect((llrs > 0) | (llrs < 0), held, (vfloat){0});
}

SPECIALISED void load_priors(constellation shape, const float *priors, size_t n, vfloat *by_bit)
{
    vfloat stream[MOST_AXIS_BITS];
    UNROLL
    for (size_t i = 0; i < shape.axis_bits; i++)
        stream[i] = load_held(priors, n * shape.axes * shape.axis_bits + i * FLOAT_LANES);
    UNROLL
    for (size_t bit = 0; bit < shape.axis_bits; bit++)
        by_bit[bit] = pick_bit(shape, stream, bit);
}

SPECIALISED void map(constellation shape, const uint8_t *bits, size_t count,
                     mccdma_complex *symbols)
{
    const size_t last = shape.axis_bits - 1;
    for (size_t n = 0; n < count; n += FLOAT_LANES / shape.axes) {
        vfloat signs[MOST_AXIS_BITS];
        UNROLL
        for (size_t i = 0; i <= last; i++)
            signs[i] = load_signs(bits + n * shape.axes * shape.axis_bits + i * FLOAT_LANES);
        vfloat level = pick_bit(shape, signs, last);
        UNROLL
        for (size_t i = 1; i <= last; i++)
            level = pick_bit(shape, signs, last - i) * ((float)(1U << i) - level);
        store_axes(shape, (float)shape.step * level, symbols + n);
    }
}

SPECIALISED void demap(constellation shape, const mccdma_complex *symbols, size_t count,
                       float weight, float *llrs)
{
    if (shape.axes == 2 && shape.axis_bits == 1) {
        volk_32f_s32f_multiply_32f(llrs, (const float *)symbols, 4 * (float)shape.step * weight,
                                   2 * count);
        return;
    }
    for (size_t n = 0; n < count; n += FLOAT_LANES / shape.axes) {
        vfloat by_bit[MOST_AXIS_BITS];
        axis_llrs(shape, load_axes(shape, symbols + n), vall(weight), by_bit);
        store_llrs(shape, by_bit, llrs + n * shape.axes * shape.axis_bits);
    }
}

/* Max-log, given the priors of the other bits. */
SPECIALISED vfloat extrinsic_llr(constellation shape, unsigned bit, vfloat x, vfloat weight,
                                 const vfloat *priors)
{
    vfloat best[2] = {0};
    bool seen[2] = {false, false};
    UNROLL
    for (unsigned n = 0; n < (1U << shape.axis_bits) / 2; n++) {
        const level_metric metric = metric_of(shape, n, x, weight, priors, ~(1U << bit));
        UNROLL
        for (unsigned value = 0; value < 2; value++) {
            if (bit > 0 && value != level_bit(shape, n, bit))
                continue;
            const vfloat odd = bit > 0 ? vabs(metric.odd) : value ? -metric.odd : metric.odd;
            best[value] = seen[value] ? vmax(best[value], metric.even + odd) : metric.even + odd;
            seen[value] = true;
        }
    }
    return best[0] - best[1];
}

SPECIALISED void demap_with_priors(constellation shape, const mccdma_complex *symbols, size_t count,
                                   float weight, const float *priors, float *llrs)
{
    for (size_t n = 0; n < count; n += FLOAT_LANES / shape.axes) {
        const vfloat x = load_axes(shape, symbols + n);
        vfloat known[MOST_AXIS_BITS], by_bit[MOST_AXIS_BITS];
        load_priors(shape, priors, n, known);
        UNROLL
        for (unsigned bit = 0; bit < shape.axis_bits; bit++)
            by_bit[bit] = extrinsic_llr(shape, bit, x, vall(weight), known);
        store_llrs(shape, by_bit, llrs + n * shape.axes * shape.axis_bits);
    }
}

SPECIALISED float soften(constellation shape, const mccdma_complex *symbols, size_t wanted,
                         float weight, const float *priors, mccdma_complex *means)
{
    vfloat sums = {0};
    for (size_t n = 0; n < wanted; n += FLOAT_LANES / shape.axes) {
        vfloat known[MOST_AXIS_BITS];
        load_priors(shape, priors, n, known);
        const vfloat x = symbols ? load_axes(shape, symbols + n) : (vfloat){0};
        const moments posterior = soft_axis(shape, x, vall(weight), known);
        store_axes(shape, posterior.mean, means + n);
        const int32_t lanes = (int32_t)min_size(shape.axes * (wanted - n), FLOAT_LANES);
        sums += (vfloat)((vint)posterior.variance & ((vint){EACH_LANE(LANE_INDEX)} < lanes));
    }
    float sum = 0;
    for (int i = 0; i < FLOAT_LANES; i++)
        sum += sums[i];
    return sum;
}

#define DEFINE_KERNELS(m, ...)                                                                     \
    static void map_##m(const uint8_t *bits, size_t count, mccdma_complex *symbols)                \
    {                                                                                              \
        map(constellations[m], bits, count, symbols);                                              \
    }                                                                                              \
    static void demap_##m(const mccdma_complex *symbols, size_t count, float weight, float *llrs)  \
    {                                                                                              \
        demap(constellations[m], symbols, count, weight, llrs);                                    \
    }                                                                                              \
    static void demap_with_priors_##m(const mccdma_complex *symbols, size_t count, float weight,   \
                                      const float *priors, float *llrs)                            \
    {                                                                                              \
        demap_with_priors(constellations[m], symbols, count, weight, priors, llrs);                \
    }                                                                                              \
    static float soften_##m(const mccdma_complex *symbols, size_t wanted, float weight,            \
                            const float *priors, mccdma_complex *means)                            \
    {                                                                                              \
        return soften(constellations[m], symbols, wanted, weight, priors, means);                  \
    }
EACH_CONSTELLATION(DEFINE_KERNELS)

#define LIST_KERNELS(m, ...) [m] = {map_##m, demap_##m, demap_with_priors_##m, soften_##m},
KERNEL_TABLE(modulation_kernels) = {{EACH_CONSTELLATION(LIST_KERNELS)}};
