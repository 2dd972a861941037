/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Unaligned loads cost more than the products, so taps that lie a vector apart share them. */
#include "base/vector.h"
#include "dsp/fir.h"

enum { WAYS = 8, MOST_SHARING = 4 };

/* Adds `sharing` taps, each a vector after the last, to `ways` vectors of output. */
SPECIALISED void add_taps(vfloat *sums, const mccdma_complex *in, const float *weights,
                          size_t phases, size_t sharing, size_t ways)
{
#pragma GCC unroll 16
    for (size_t k = 0; k + 1 < ways + sharing; k++) {
        const vfloat x = vload_once(in + k * COMPLEX_LANES);
#pragma GCC unroll 4
        for (size_t t = 0; t < sharing; t++)
            if (k >= t && k - t < ways)
                sums[k - t] += x * weights[t * COMPLEX_LANES * phases];
    }
}

/* Adds one row's taps from weight `j` on, for as long as they fill groups. Returns the next. */
SPECIALISED size_t add_groups(vfloat *sums, const mccdma_complex **in, const float *weights,
                              size_t phases, size_t j, size_t weight_count, size_t sharing,
                              size_t ways)
{
    const size_t group = sharing * COMPLEX_LANES;
    for (; j + (group - 1) * phases < weight_count; j += group * phases, *in += group)
        for (size_t l = 0; l < COMPLEX_LANES; l++)
            add_taps(sums, *in + l, weights + j + l * phases, phases, sharing, ways);
    return j;
}

SPECIALISED void run_vectors(mccdma_complex *out, const mccdma_complex *const *rows, size_t phases,
                             const float *weights, size_t weight_count, size_t n, size_t ways)
{
    vfloat sums[WAYS] = {{0}};
    for (size_t p = 0; p < phases; p++) {
        const mccdma_complex *in = rows[p] + n;
        size_t j = add_groups(sums, &in, weights, phases, p, weight_count, MOST_SHARING, ways);
        j = add_groups(sums, &in, weights, phases, j, weight_count, 2, ways);
        for (; j < weight_count; j += phases)
            add_taps(sums, in++, weights + j, phases, 1, ways);
    }
#pragma GCC unroll 8
    for (size_t w = 0; w < ways; w++)
        vstore(out + n + w * COMPLEX_LANES, sums[w]);
}

static void run(mccdma_complex *out, const mccdma_complex *const *rows, size_t phases,
                const float *weights, size_t weight_count, size_t count)
{
    size_t n = 0;
    for (; n + WAYS * COMPLEX_LANES <= count; n += WAYS * COMPLEX_LANES)
        run_vectors(out, rows, phases, weights, weight_count, n, WAYS);
    for (; n + WAYS / 2 * COMPLEX_LANES <= count; n += WAYS / 2 * COMPLEX_LANES)
        run_vectors(out, rows, phases, weights, weight_count, n, WAYS / 2);
    for (; n + COMPLEX_LANES <= count; n += COMPLEX_LANES)
        run_vectors(out, rows, phases, weights, weight_count, n, 1);
    for (; n < count; n++) {
        mccdma_complex sum = 0;
        for (size_t p = 0; p < phases; p++)
            for (size_t j = p, l = n; j < weight_count; j += phases)
                sum += rows[p][l++] * weights[j];
        out[n] = sum;
    }
}

static void deal(mccdma_complex *const *rows, size_t phases, const mccdma_complex *in, size_t count)
{
#define LANE_EVEN_SAMPLE(i) (2 * (i) - (i) % 2)
#define LANE_ODD_SAMPLE(i) (LANE_EVEN_SAMPLE(i) + 2)
    size_t done = 0;
    mccdma_complex *even = rows[0], *odd = rows[phases > 1];
    /* For runs of this length, memcpy takes a string instruction that is slow when not aligned. */
    if (phases == 1 && count >= COMPLEX_LANES) {
        vstore(even, vload(in));
        done = -(uintptr_t)even % VECTOR_BYTES / sizeof *even;
    }
    for (; phases == 1 && done + FLOAT_LANES <= count; done += FLOAT_LANES) {
        vstore(even + done, vload_once(in + done));
        vstore(even + done + COMPLEX_LANES, vload_once(in + done + COMPLEX_LANES));
    }
    for (; phases == 2 && done + FLOAT_LANES <= count; done += FLOAT_LANES) {
        const vfloat low = vload_once(in + done), high = vload_once(in + done + COMPLEX_LANES);
        vstore(even + done / 2, SHUFFLE(low, high, LANE_EVEN_SAMPLE));
        vstore(odd + done / 2, SHUFFLE(low, high, LANE_ODD_SAMPLE));
    }
    for (size_t p = 0; p < phases && done + p < count; p++) {
        mccdma_complex *to = rows[p] + (phases == 2 ? done / 2 : done);
        for (size_t k = done + p; k < count; k += phases)
            memcpy(to++, in + k, sizeof *to);
    }
}

KERNEL_TABLE(fir_kernels) = {run, deal};
