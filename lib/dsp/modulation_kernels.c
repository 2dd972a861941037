/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/modulation.h"

#include "dsp/soft.h"
#include "dsp/soft_vector.h"

/* Shuffles of two vectors: taking every other pair of floats, and zipping pairs. */
#define LANE_EVEN_PAIR(i) (2 * (i) - (i) % 2)
#define LANE_ODD_PAIR(i) (LANE_EVEN_PAIR(i) + 2)
#define LANE_ZIP_LOW_PAIRS(i) ((i) / 4 * 2 + (i) % 2 + (i) / 2 % 2 * FLOAT_LANES)
#define LANE_ZIP_HIGH_PAIRS(i) (LANE_ZIP_LOW_PAIRS(i) + COMPLEX_LANES)

/* +1 for each bit 0 and -1 for each bit 1. */
static inline vfloat load_signs(const uint8_t *bits)
{
#define LANE_BIT(i) bits[i]
    return 1 - 2 * __builtin_convertvector((vint){EACH_LANE(LANE_BIT)} & 1, vfloat);
}

static void map_bpsk(const uint8_t *bits, size_t count, mccdma_complex *symbols)
{
    const vfloat zero = {0};
    for (size_t n = 0; n < count; n += FLOAT_LANES) {
        const vfloat signs = load_signs(bits + n);
        vstore(symbols + n, SHUFFLE(signs, zero, LANE_ZIP_LOW));
        vstore(symbols + n + COMPLEX_LANES, SHUFFLE(signs, zero, LANE_ZIP_HIGH));
    }
}

static void map_qpsk(const uint8_t *bits, size_t count, mccdma_complex *symbols)
{
    for (size_t n = 0; n < count; n += COMPLEX_LANES)
        vstore(symbols + n, QPSK_LEVEL * load_signs(bits + 2 * n));
}

static void map_16qam(const uint8_t *bits, size_t count, mccdma_complex *symbols)
{
    for (size_t n = 0; n < count; n += COMPLEX_LANES) {
        const vfloat a = load_signs(bits + 4 * n), b = load_signs(bits + 4 * n + FLOAT_LANES);
        const vfloat levels = 2 - SHUFFLE(a, b, LANE_ODD_PAIR);
        vstore(symbols + n, QAM_LEVEL * SHUFFLE(a, b, LANE_EVEN_PAIR) * levels);
    }
}

/* Between the levels +-d, the LLR of x is ((x + d)^2 - (x - d)^2) / noise = 4 d x / noise. */

static void demap_bpsk(const mccdma_complex *symbols, size_t count, float weight, float *llrs)
{
    for (size_t n = 0; n < count; n += FLOAT_LANES) {
        const vfloat a = vload(symbols + n), b = vload(symbols + n + COMPLEX_LANES);
        vstore(llrs + n, 4 * weight * SHUFFLE(a, b, LANE_EVEN));
    }
}

static void demap_qpsk(const mccdma_complex *symbols, size_t count, float weight, float *llrs)
{
    for (size_t n = 0; n < count; n += COMPLEX_LANES)
        vstore(llrs + 2 * n, 4 * QPSK_LEVEL * weight * vload(symbols + n));
}

/* The level bit splits at |x| = 2 d. Past there, the sign bit's LLR grows twice as fast. */
static void demap_16qam(const mccdma_complex *symbols, size_t count, float weight, float *llrs)
{
    const float slope = 4 * QAM_LEVEL * weight;
    for (size_t n = 0; n < count; n += COMPLEX_LANES) {
        const vfloat x = vload(symbols + n);
        const vfloat excess = vabs(x) - 2 * QAM_LEVEL;
        const vint beyond = ((vint)excess & (excess > 0)) | ((vint)x & INT32_MIN);
        const vfloat signs = slope * (x + (vfloat)beyond), levels = -slope * excess;
        vstore(llrs + 4 * n, SHUFFLE(signs, levels, LANE_ZIP_LOW_PAIRS));
        vstore(llrs + 4 * n + FLOAT_LANES, SHUFFLE(signs, levels, LANE_ZIP_HIGH_PAIRS));
    }
}

KERNEL_TABLE(modulation_kernels) = {{map_bpsk, map_qpsk, map_16qam},
                                    {demap_bpsk, demap_qpsk, demap_16qam}};

/* Soft symbols: see dsp/soft.h. */

static const float SUREST_PRIOR = 1e6F;

static inline vfloat load_priors(const float *priors, size_t bit)
{
    if (!priors)
        return (vfloat){0};
    const vfloat llrs = vload(priors + bit);
    const vfloat held = -vmax(-vmax(llrs, (vfloat){0} - SUREST_PRIOR), (vfloat){0} - SUREST_PRIOR);
    return vselect((llrs > 0) | (llrs < 0), held, (vfloat){0});
}

static inline vfloat load_symbols(const mccdma_complex *symbols, size_t n)
{
    return symbols ? vload(symbols + n) : (vfloat){0};
}

static inline vfloat first_lanes(vfloat values, size_t count)
{
    const vint inside = (vint){EACH_LANE(LANE_INDEX)} < (int32_t)min_size(count, FLOAT_LANES);
    return (vfloat)((vint)values & inside);
}

static float sum_lanes(vfloat values)
{
    float sum = 0;
    for (int i = 0; i < FLOAT_LANES; i++)
        sum += values[i];
    return sum;
}

static float soften_bpsk(const mccdma_complex *symbols, size_t wanted, float weight,
                         const float *priors, mccdma_complex *means)
{
    const vfloat zero = {0};
    vfloat sum = {0};
    for (size_t n = 0; n < wanted; n += FLOAT_LANES) {
        const vfloat a = load_symbols(symbols, n), b = load_symbols(symbols, n + COMPLEX_LANES);
        const moments sign =
            soft_sign(4 * weight * SHUFFLE(a, b, LANE_EVEN) + load_priors(priors, n));
        vstore(means + n, SHUFFLE(sign.mean, zero, LANE_ZIP_LOW));
        vstore(means + n + COMPLEX_LANES, SHUFFLE(sign.mean, zero, LANE_ZIP_HIGH));
        sum += first_lanes(sign.variance, wanted - n);
    }
    return sum_lanes(sum);
}

static float soften_qpsk(const mccdma_complex *symbols, size_t wanted, float weight,
                         const float *priors, mccdma_complex *means)
{
    vfloat sum = {0};
    for (size_t n = 0; n < wanted; n += COMPLEX_LANES) {
        const moments sign = soft_sign(4 * QPSK_LEVEL * weight * load_symbols(symbols, n) +
                                       load_priors(priors, 2 * n));
        vstore(means + n, QPSK_LEVEL * sign.mean);
        sum += first_lanes(sign.variance, 2 * (wanted - n));
    }
    return sum_lanes(sum) / 2;
}

/* An axis of 16QAM. The log-probability of the level a is (2 a x - a^2) / noise plus half of each
 * bit's prior, with that bit's sign. Up to a constant, that is +-(near + sign) + (bias + level) for
 * a = +-d, and +-(3 near + sign) - (bias + level) for a = +-3 d. */
typedef struct {
    vfloat near, sign, level;
    float bias;
} axis;

static inline axis load_axis(const mccdma_complex *symbols, size_t n, float weight,
                             const float *priors)
{
    const vfloat a = load_priors(priors, 4 * n), b = load_priors(priors, 4 * n + FLOAT_LANES);
    return (axis){2 * QAM_LEVEL * weight * load_symbols(symbols, n),
                  0.5F * SHUFFLE(a, b, LANE_EVEN_PAIR), 0.5F * SHUFFLE(a, b, LANE_ODD_PAIR),
                  4 * QAM_LEVEL * QAM_LEVEL * weight};
}

static float soften_16qam(const mccdma_complex *symbols, size_t wanted, float weight,
                          const float *priors, mccdma_complex *means)
{
    vfloat sum = {0};
    for (size_t n = 0; n < wanted; n += COMPLEX_LANES) {
        const axis x = load_axis(symbols, n, weight, priors);
        const moments level = soft_level(x.near + x.sign, 3 * x.near + x.sign, x.bias + x.level);
        vstore(means + n, level.mean);
        sum += first_lanes(level.variance, 2 * (wanted - n));
    }
    return sum_lanes(sum);
}

static void demap_16qam_with_priors(const mccdma_complex *symbols, size_t count, float weight,
                                    const float *priors, float *llrs)
{
    for (size_t n = 0; n < count; n += COMPLEX_LANES) {
        const axis x = load_axis(symbols, n, weight, priors);
        const vfloat far = 3 * x.near, bias = x.bias + x.level;
        const vfloat signs = vmax(bias + x.near, far - bias) - vmax(bias - x.near, -far - bias);
        const vfloat levels = 2 * x.bias + vabs(x.near + x.sign) - vabs(far + x.sign);
        vstore(llrs + 4 * n, SHUFFLE(signs, levels, LANE_ZIP_LOW_PAIRS));
        vstore(llrs + 4 * n + FLOAT_LANES, SHUFFLE(signs, levels, LANE_ZIP_HIGH_PAIRS));
    }
}

KERNEL_TABLE(soft_kernels) = {{soften_bpsk, soften_qpsk, soften_16qam}, demap_16qam_with_priors};
