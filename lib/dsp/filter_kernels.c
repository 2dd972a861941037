/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/vector.h"
#include "dsp/filter.h"
#include <volk/volk.h>

/* Independent sums kept in flight, to hide the latency of a multiply-add. */
enum { WAYS = 4, STRIDE = WAYS * COMPLEX_LANES };

static inline mccdma_complex sum_lanes(vfloat z)
{
    typedef float quad __attribute__((vector_size(16)));
    quad parts[VECTOR_BYTES / 16];
    memcpy(parts, &z, sizeof z);
    for (size_t i = 1; i < COUNT_OF(parts); i++)
        parts[0] += parts[i];
    return make_complex(parts[0][0] + parts[0][2], parts[0][1] + parts[0][3]);
}

static inline vfloat spread_complex(mccdma_complex z)
{
#define LANE_PART(i) ((i) % 2 ? cimagf(z) : crealf(z))
    return (vfloat){EACH_LANE(LANE_PART)};
}

static void weigh(mccdma_complex *out, const mccdma_complex *const *rows, const float *weights,
                  size_t row_count, size_t count)
{
    size_t n = 0;
    for (; n + STRIDE <= count; n += STRIDE) {
        vfloat sums[WAYS] = {{0}};
        for (size_t j = 0; j < row_count; j++)
            for (size_t w = 0; w < WAYS; w++)
                sums[w] += vload(rows[j] + n + w * COMPLEX_LANES) * weights[j];
        for (size_t w = 0; w < WAYS; w++)
            vstore(out + n + w * COMPLEX_LANES, sums[w]);
    }
    for (; n < count; n++) {
        mccdma_complex sum = 0;
        for (size_t j = 0; j < row_count; j++)
            sum += rows[j][n] * weights[j];
        out[n] = sum;
    }
}

static inline void add_products(mccdma_complex *out, const vfloat *by_real,
                                const vfloat *by_imaginary, size_t ways)
{
#pragma GCC unroll 4
    for (size_t w = 0; w < ways; w++) {
        mccdma_complex *to = out + w * COMPLEX_LANES;
        vstore(to, vload(to) + by_real[w] + vtimes_i(by_imaginary[w]));
    }
}

SPECIALISED void convolve_vectors(mccdma_complex *out, const mccdma_complex *in,
                                  const mccdma_complex *taps, size_t tap_count, size_t ways)
{
    vfloat by_real[WAYS] = {{0}};
    vfloat by_imaginary[WAYS] = {{0}};
    /* Unaligned loads cost more than the products, so taps that lie a vector apart share them. */
    const size_t pairs = 2 * (size_t)COMPLEX_LANES, paired = tap_count - tap_count % pairs;
    for (size_t first = 0; first < paired; first += pairs) {
        for (size_t l = first; l < first + COMPLEX_LANES; l++) {
            const mccdma_complex near = taps[l], far = taps[l + COMPLEX_LANES];
            vfloat before = vload(in - l - COMPLEX_LANES);
#pragma GCC unroll 4
            for (size_t w = 0; w < ways; w++) {
                const vfloat x = vload_once(in - l + w * COMPLEX_LANES);
                by_real[w] = by_real[w] + x * crealf(near) + before * crealf(far);
                by_imaginary[w] = by_imaginary[w] + x * cimagf(near) + before * cimagf(far);
                before = x;
            }
        }
    }
    for (size_t l = paired; l < tap_count; l++) {
#pragma GCC unroll 4
        for (size_t w = 0; w < ways; w++) {
            const vfloat x = vload_once(in - l + w * COMPLEX_LANES);
            by_real[w] += x * crealf(taps[l]);
            by_imaginary[w] += x * cimagf(taps[l]);
        }
    }
    add_products(out, by_real, by_imaginary, ways);
}

static void convolve(mccdma_complex *out, const mccdma_complex *in, const mccdma_complex *taps,
                     size_t tap_count, size_t count)
{
    size_t n = 0;
    for (; n + STRIDE <= count; n += STRIDE)
        convolve_vectors(out + n, in + n, taps, tap_count, WAYS);
    for (; n + 2 * COMPLEX_LANES <= count; n += 2 * COMPLEX_LANES)
        convolve_vectors(out + n, in + n, taps, tap_count, 2);
    for (; n + COMPLEX_LANES <= count; n += COMPLEX_LANES)
        convolve_vectors(out + n, in + n, taps, tap_count, 1);
    for (; n < count; n++) {
        mccdma_complex sum = 0;
        for (size_t l = 0; l < tap_count; l++)
            sum += taps[l] * *(in + n - l);
        out[n] += sum;
    }
}

static inline void combine_vectors(mccdma_complex *out, const mccdma_complex *rows, size_t stride,
                                   const mccdma_complex *weights, size_t row_count, size_t ways)
{
    vfloat by_real[WAYS] = {{0}};
    vfloat by_imaginary[WAYS] = {{0}};
    for (size_t j = 0; j < row_count; j++) {
#pragma GCC unroll 4
        for (size_t w = 0; w < ways; w++) {
            const vfloat x = vload(rows + j * stride + w * COMPLEX_LANES);
            by_real[w] += x * crealf(weights[j]);
            by_imaginary[w] += x * cimagf(weights[j]);
        }
    }
    add_products(out, by_real, by_imaginary, ways);
}

static void combine(mccdma_complex *out, const mccdma_complex *rows, size_t stride,
                    const mccdma_complex *weights, size_t row_count, size_t count)
{
    size_t n = 0;
    if (row_count == 1) {
        const vfloat weight = spread_complex(weights[0]);
        for (; n + COMPLEX_LANES <= count; n += COMPLEX_LANES)
            vstore(out + n, vload(out + n) + vmultiply(vload(rows + n), weight));
    }
    for (; n + STRIDE <= count; n += STRIDE)
        combine_vectors(out + n, rows + n, stride, weights, row_count, WAYS);
    for (; n + 2 * COMPLEX_LANES <= count; n += 2 * COMPLEX_LANES)
        combine_vectors(out + n, rows + n, stride, weights, row_count, 2);
    for (; n + COMPLEX_LANES <= count; n += COMPLEX_LANES)
        combine_vectors(out + n, rows + n, stride, weights, row_count, 1);
    for (; n < count; n++)
        for (size_t j = 0; j < row_count; j++)
            out[n] += weights[j] * rows[j * stride + n];
}

/* Sums of in * reference, and of the same with the parts of `in` swapped, to their correlation. */
static inline mccdma_complex correlation_of(vfloat straight, vfloat crossed)
{
#define LANE_OWN(i) ((i) % 2 ? FLOAT_LANES + (i)-1 : (i))
#define LANE_OTHER(i) ((i) % 2 ? FLOAT_LANES + (i) : (i) + 1)
    return sum_lanes(SHUFFLE(straight, crossed, LANE_OWN) -
                     SHUFFLE(straight, crossed, LANE_OTHER) * (vfloat){EACH_LANE(LANE_MINUS_PLUS)});
}

static inline void correlate_lags(mccdma_complex *out, const mccdma_complex *in,
                                  const mccdma_complex *reference, size_t count)
{
    vfloat straight[WAYS] = {{0}};
    vfloat crossed[WAYS] = {{0}};
    const size_t whole = count - count % COMPLEX_LANES;
    for (size_t n = 0; n < whole; n += COMPLEX_LANES) {
        const vfloat x = vload(in + n);
#pragma GCC unroll 4
        for (size_t l = 0; l < WAYS; l++) {
            const vfloat r = vload_once(reference + n - l);
            straight[l] += x * r;
            crossed[l] += vswap(x) * r;
        }
    }
#pragma GCC unroll 4
    for (size_t l = 0; l < WAYS; l++)
        out[l] = correlation_of(straight[l], crossed[l]);
    for (size_t n = whole; n < count; n++)
        for (size_t l = 0; l < WAYS; l++)
            out[l] += in[n] * conjf(*(reference + n - l));
}

static void correlate(mccdma_complex *out, const mccdma_complex *in,
                      const mccdma_complex *reference, size_t lags, size_t count)
{
    size_t l = 0;
    for (; l + WAYS <= lags; l += WAYS)
        correlate_lags(out + l, in, reference - l, count);
    /* Always VOLK's unaligned kernel, lest the order of the sum depend on the addresses. */
    for (; l < lags; l++)
        volk_32fc_x2_conjugate_dot_prod_32fc_u(out + l, in, reference - l, count);
}

/* Without the whole cycles, floats are enough for the angle. */
static mccdma_complex quick_phasor(double radians)
{
    const float angle = (float)(radians - 2 * PI * rint(radians * (0.5 / PI)));
    return make_complex(cosf(angle), sinf(angle));
}

static void rotate(mccdma_complex *out, const mccdma_complex *in, mccdma_complex offset, float gain,
                   double phase, double frequency, size_t count)
{
    /* The rotating phasors gather rounding error, so they restart from doubles every RESEED. */
    enum { RESEED = 64 * STRIDE };
    const double _Complex step = cos(frequency) + sin(frequency) * I;
    double _Complex power = 1;
    mccdma_complex ramp[COMPLEX_LANES];
    for (size_t i = 0; i < COMPLEX_LANES; i++, power *= step)
        ramp[i] = (mccdma_complex)power;
    const vfloat next = spread_complex((mccdma_complex)power);
    for (size_t ways = 1; ways < WAYS; ways *= 2)
        power *= power;
    const float cosine = (float)creal(power);
    const vfloat sines = (float)cimag(power) * (vfloat){EACH_LANE(LANE_MINUS_PLUS)};
    const vfloat offsets = spread_complex(offset);

    for (size_t n = 0; n < count;) {
        const size_t end = min_size(n + RESEED, count);
        vfloat phasors[WAYS];
        phasors[0] = vmultiply(vload(ramp),
                               spread_complex(gain * quick_phasor(phase + frequency * (double)n)));
        for (size_t w = 1; w < WAYS; w++)
            phasors[w] = vmultiply(phasors[w - 1], next);
        for (; n + STRIDE <= end; n += STRIDE) {
#pragma GCC unroll 4
            for (size_t w = 0; w < WAYS; w++) {
                const size_t at = n + w * COMPLEX_LANES;
                vstore(out + at, vmultiply_fused(phasors[w], vload(in + at) - offsets));
                phasors[w] = phasors[w] * cosine + vswap(phasors[w]) * sines;
            }
        }
        mccdma_complex last[STRIDE];
        for (size_t w = 0; w < WAYS; w++)
            vstore(last + w * COMPLEX_LANES, phasors[w]);
        for (size_t i = 0; n < end; n++, i++)
            out[n] = (in[n] - offset) * last[i];
    }
}

static mccdma_complex mean_of(const mccdma_complex *in, size_t count)
{
    /* Summing differences from the first sample keeps precision under a large offset. */
    const mccdma_complex first = in[0];
    const size_t whole = count - count % COMPLEX_LANES;
    const vfloat firsts = spread_complex(first);
    vfloat sums[WAYS] = {{0}};
    size_t done = 0;
    for (; done + STRIDE <= count; done += STRIDE)
        for (size_t w = 0; w < WAYS; w++)
            sums[w] += vload(in + done + w * COMPLEX_LANES) - firsts;
    for (; done < whole; done += COMPLEX_LANES)
        sums[0] += vload(in + done) - firsts;
    mccdma_complex sum = sum_lanes(sums[0] + sums[1] + sums[2] + sums[3]);
    for (size_t n = whole; n < count; n++)
        sum += in[n] - first;
    return first + sum / (float)count;
}

static mccdma_complex centre(mccdma_complex *out, const mccdma_complex *in, size_t count)
{
    const mccdma_complex mean = mean_of(in, count);
    const size_t whole = count - count % COMPLEX_LANES;
    for (size_t n = 0; n < whole; n += COMPLEX_LANES)
        vstore(out + n, vload(in + n) - spread_complex(mean));
    for (size_t n = whole; n < count; n++)
        out[n] = in[n] - mean;
    return mean;
}

static float centred_energy(mccdma_complex *out, const mccdma_complex *in, size_t count)
{
    const mccdma_complex mean = mean_of(in, count);
    vfloat sums[WAYS] = {{0}};
    size_t n = 0;
    for (; n + STRIDE <= count; n += STRIDE) {
        UNROLL
        for (size_t w = 0; w < WAYS; w++) {
            const vfloat x = vload(in + n + w * COMPLEX_LANES) - spread_complex(mean);
            vstore(out + n + w * COMPLEX_LANES, x);
            sums[w] += x * x;
        }
    }
    const mccdma_complex parts = sum_lanes(sums[0] + sums[1] + sums[2] + sums[3]);
    float sum = crealf(parts) + cimagf(parts);
    for (; n < count; n++) {
        out[n] = in[n] - mean;
        sum += power_of(out[n]);
    }
    return sum;
}

static float energy(const mccdma_complex *in, size_t count)
{
    vfloat sums[WAYS] = {{0}};
    size_t n = 0;
    for (; n + STRIDE <= count; n += STRIDE) {
        for (size_t w = 0; w < WAYS; w++) {
            const vfloat x = vload(in + n + w * COMPLEX_LANES);
            sums[w] += x * x;
        }
    }
    const mccdma_complex parts = sum_lanes(sums[0] + sums[1] + sums[2] + sums[3]);
    float sum = crealf(parts) + cimagf(parts);
    for (; n < count; n++)
        sum += power_of(in[n]);
    return sum;
}

static float distance(const mccdma_complex *a, const mccdma_complex *b, size_t count)
{
    vfloat sums[2] = {{0}};
    size_t n = 0;
    for (; n + 2 * COMPLEX_LANES <= count; n += 2 * COMPLEX_LANES) {
        for (size_t w = 0; w < 2; w++) {
            const vfloat gap = vload(a + n + w * COMPLEX_LANES) - vload(b + n + w * COMPLEX_LANES);
            sums[w] += gap * gap;
        }
    }
    const mccdma_complex parts = sum_lanes(sums[0] + sums[1]);
    float sum = crealf(parts) + cimagf(parts);
    for (; n < count; n++)
        sum += power_of(a[n] - b[n]);
    return sum;
}

static void add_power(float *out, const mccdma_complex *in, float scale, size_t count)
{
    size_t n = 0;
    for (; n + FLOAT_LANES <= count; n += FLOAT_LANES)
        vstore(out + n, vload(out + n) + powers_at(in + n) * scale);
    for (; n < count; n++)
        out[n] += power_of(in[n]) * scale;
}

static void add_capped(float *out, const float *in, float knee, float slope, size_t count)
{
    size_t n = 0;
    for (; n + FLOAT_LANES <= count; n += FLOAT_LANES) {
        const vfloat x = vload(in + n);
        const vfloat cap = knee + slope * x;
        vstore(out + n, vload(out + n) + vselect(x < cap, x, cap));
    }
    for (; n < count; n++)
        out[n] += fminf(in[n], knee + slope * in[n]);
}

static void running_sum(float *out, const float *in, float offset, size_t count)
{
#define LANE_BACK(i, by) ((i) < (by) ? FLOAT_LANES : (i) - (by))
#define BACK_1(i) LANE_BACK(i, 1)
#define BACK_2(i) LANE_BACK(i, 2)
#define BACK_4(i) LANE_BACK(i, 4)
#define BACK_8(i) LANE_BACK(i, 8)
    const vfloat none = {0};
    float sum = 0;
    size_t n = 0;
    for (; n + FLOAT_LANES <= count; n += FLOAT_LANES) {
        vfloat x = vload(in + n) - offset;
        x += SHUFFLE(x, none, BACK_1);
        x += SHUFFLE(x, none, BACK_2);
        if (FLOAT_LANES > 4)
            x += SHUFFLE(x, none, BACK_4);
        if (FLOAT_LANES > 8)
            x += SHUFFLE(x, none, BACK_8);
        vstore(out + n, x + sum);
        sum += x[FLOAT_LANES - 1];
    }
    for (; n < count; n++)
        out[n] = sum += in[n] - offset;
}

static float largest_gap(const float *a, const float *b, size_t count)
{
    vfloat largest = {0};
    size_t n = 0;
    for (; n + 2 * FLOAT_LANES <= count; n += 2 * FLOAT_LANES) {
        const vfloat next = vload(a + n + FLOAT_LANES) - vload(b + n + FLOAT_LANES);
        largest = vmax(vmax(vload(a + n) - vload(b + n), next), largest);
    }
    for (; n + FLOAT_LANES <= count; n += FLOAT_LANES)
        largest = vmax(vload(a + n) - vload(b + n), largest);
    float gap = 0;
    for (size_t i = 0; i < FLOAT_LANES; i++)
        gap = largest[i] > gap ? largest[i] : gap;
    for (; n < count; n++)
        gap = a[n] - b[n] > gap ? a[n] - b[n] : gap;
    return gap;
}

static const float HUGE_SAMPLE = 1e12F;
/* Smaller parts count as 0: their squares would be denormal, which slows some CPUs a hundredfold.
 */
static const float TINY_SAMPLE = 1e-18F;
/* Converters of 8 bits or more saturate within this of 1. */
static const float NEAR_FULL_SCALE = 0.01F;

static void admit_each(mccdma_complex *out, const mccdma_complex *in, size_t count,
                       input_levels *levels)
{
    for (size_t n = 0; n < count; n++) {
        const float real = fabsf(crealf(in[n]));
        const float imaginary = fabsf(cimagf(in[n]));
        const bool valid = real < HUGE_SAMPLE && imaginary < HUGE_SAMPLE;
        const bool keep_real = valid && real > TINY_SAMPLE;
        const bool keep_imaginary = valid && imaginary > TINY_SAMPLE;
        const float larger = real > imaginary ? real : imaginary;
        const float size = keep_real || keep_imaginary ? larger : 0;
        out[n] = (keep_real ? crealf(in[n]) : 0) + (keep_imaginary ? cimagf(in[n]) : 0) * I;
        levels->invalid += !valid;
        levels->clipped += fabsf(size - 1) < NEAR_FULL_SCALE;
        levels->energy += power_of(out[n]);
        levels->peak = size > levels->peak ? size : levels->peak;
    }
}

static inline vfloat without_tiny(vfloat x)
{
    return (vfloat)((vint)x & ~(vabs(x) <= TINY_SAMPLE));
}

/* `count` is a whole number of pairs of vectors. */
static uint64_t count_clipped(const mccdma_complex *in, size_t count)
{
    /* These stay within 16 bytes, which is quickest; the order does not matter. */
#define LANE_FIRST_PART(i) ((i) / 4 * 4 + (i) % 2 * 2 + (i) / 2 % 2 * FLOAT_LANES)
#define LANE_SECOND_PART(i) (LANE_FIRST_PART(i) + 1)
    vint clipped = {0};
    for (size_t n = 0; n < count; n += FLOAT_LANES) {
        const vfloat a = vabs(vload(in + n)), b = vabs(vload(in + n + COMPLEX_LANES));
        const vfloat sizes = vmax(SHUFFLE(a, b, LANE_FIRST_PART), SHUFFLE(a, b, LANE_SECOND_PART));
        clipped -= vabs(sizes - 1) < NEAR_FULL_SCALE;
    }
    uint64_t sum = 0;
    for (size_t i = 0; i < FLOAT_LANES; i++)
        sum += (uint64_t)clipped[i];
    return sum;
}

static void admit(mccdma_complex *out, const mccdma_complex *in, size_t count, input_levels *levels)
{
    const size_t whole = count - count % (2 * (size_t)COMPLEX_LANES);
    vfloat sums = {0};
    vfloat peaks = {0};
    for (size_t n = 0; n < whole; n += 2 * (size_t)COMPLEX_LANES) {
        const vfloat first = vload(in + n), second = vload(in + n + COMPLEX_LANES);
        const vfloat x = without_tiny(first), y = without_tiny(second);
        vstore(out + n, x);
        vstore(out + n + COMPLEX_LANES, y);
        sums += x * x + y * y;
        peaks = vmax(vmax(vabs(first), vabs(second)), peaks);
    }
    /* Any bad sample shows in the sum, and then the slow way sorts them out. */
    const mccdma_complex parts = sum_lanes(sums);
    const float sum = crealf(parts) + cimagf(parts);
    const size_t done = sum < HUGE_SAMPLE * HUGE_SAMPLE ? whole : 0;
    if (done > 0) {
        float peak = 0;
        for (size_t i = 0; i < FLOAT_LANES; i++)
            peak = peaks[i] > peak ? peaks[i] : peak;
        levels->energy += sum;
        levels->peak = peak > levels->peak && peak > TINY_SAMPLE ? peak : levels->peak;
        if (peak > 1 - 2 * NEAR_FULL_SCALE)
            levels->clipped += count_clipped(out, done);
    }
    admit_each(out + done, in + done, count - done, levels);
}

static inline bool any_lane(vint mask)
{
    uint64_t words[VECTOR_BYTES / 8], any = 0;
    memcpy(words, &mask, sizeof mask);
    for (size_t i = 0; i < COUNT_OF(words); i++)
        any |= words[i];
    return any != 0;
}

static size_t limit_each(mccdma_complex *samples, float peak, size_t count)
{
    size_t cut = 0;
    for (size_t n = 0; n < count; n++) {
        const float power = power_of(samples[n]);
        if (power > peak * peak) {
            samples[n] *= peak / sqrtf(power);
            cut++;
        }
    }
    return cut;
}

static size_t limit(mccdma_complex *samples, float peak, size_t count)
{
    size_t n = 0, cut = 0;
    for (; n + STRIDE <= count; n += STRIDE) {
        vint over = {0};
        for (size_t i = 0; i < STRIDE; i += COMPLEX_LANES) {
            const vfloat x = vload(samples + n + i), squares = x * x;
            over |= squares + vswap(squares) > peak * peak;
        }
        if (any_lane(over))
            cut += limit_each(samples + n, peak, STRIDE);
    }
    return cut + limit_each(samples + n, peak, count - n);
}

static size_t first_beyond(const mccdma_complex *samples, float limit, size_t count)
{
    enum { RUN = 64 };
    size_t n = 0;
    for (; n + RUN <= count; n += RUN) {
        vint over = {0};
        for (size_t i = 0; i < RUN; i += COMPLEX_LANES)
            over |= vabs(vload(samples + n + i)) > limit;
        if (any_lane(over))
            break;
    }
    while (n < count && fabsf(crealf(samples[n])) <= limit && fabsf(cimagf(samples[n])) <= limit)
        n++;
    return n;
}

KERNEL_TABLE(filter_kernels) = {weigh,       convolve,  combine,        correlate,
                                rotate,      centre,    centred_energy, energy,
                                distance,    add_power, add_capped,     running_sum,
                                largest_gap, admit,     limit,          first_beyond};
