/* SPDX-License-Identifier: GPL-3.0-or-later */
/* For *_kernels.c files only: sums of the rows of a matrix, and transposition to and from lanes. */
#ifndef DETECT_SIC_ROWS_H
#define DETECT_SIC_ROWS_H

#include "base/vector.h"
#include "detect/sic/state.h"

enum { WIDEST = 4, QUADS = FLOAT_LANES / 4 };

/* Up to WIDEST vectors' worth of a row. */
typedef struct {
    vfloat re[WIDEST], im[WIDEST];
} strip;

typedef struct {
    const float *re, *im;
} weights;

/* What the weight a + ib makes of x + iy. */
typedef enum {
    PRODUCT,   /* ax - by + i (ay + bx) */
    CONJUGATE, /* ax + by + i (ay - bx) */
    VARIANCES, /* ax + by + i (ay + bx) */
    REAL_ONLY  /* ax */
} product;

static inline weights row_weights(planes matrix, size_t row, size_t first)
{
    const float *re = planes_row(matrix, row) + first;
    return (weights){re, re + matrix.stride};
}

static inline planes planes_from(planes matrix, size_t row, size_t column)
{
    return (planes){planes_row(matrix, row) + column, matrix.stride};
}

/* The weighted sum of `count` rows, `width` vectors wide. The terms in b go to whichever sums are
 * spare, so that fewer additions wait for one another. */
SPECIALISED strip sum_rows(product kind, size_t width, weights by, planes rows, size_t count)
{
    strip sum = {0};
    const size_t spare = 2 * width <= WIDEST ? width : 0;
    for (size_t j = 0; j < count; j++) {
        const float a = by.re[j], b = by.im[j];
        const float *row = planes_row(rows, j);
        UNROLL
        for (size_t w = 0; w < width; w++) {
            const float *re = row + w * FLOAT_LANES, *im = re + rows.stride;
            if (kind == REAL_ONLY) {
                sum.re[w] += a * vload(re);
                continue;
            }
            const vfloat x = vload_once(re), y = vload_once(im);
            sum.re[w] += a * x;
            sum.im[w] += a * y;
            sum.re[w + spare] += kind == PRODUCT ? -(b * y) : b * y;
            sum.im[w + spare] += kind == CONJUGATE ? -(b * x) : b * x;
        }
    }
    UNROLL
    for (size_t w = 0; w < spare; w++) {
        sum.re[w] += sum.re[w + spare];
        sum.im[w] += sum.im[w + spare];
    }
    return sum;
}

/* Adds the real parts of two weighted sums of the same rows to `re` and to `im`, or subtracts them
 * if the rows are real. Two at once need half the loads. */
SPECIALISED strip sum_real_pair(bool real_rows, size_t width, strip sum, weights first,
                                weights second, planes rows, size_t count)
{
    for (size_t j = 0; j < count; j++) {
        const float *row = planes_row(rows, j);
        UNROLL
        for (size_t w = 0; w < width; w++) {
            const vfloat x = vload_once(row + w * FLOAT_LANES);
            sum.re[w] += real_rows ? -(first.re[j] * x) : first.re[j] * x;
            sum.im[w] += real_rows ? -(second.re[j] * x) : second.re[j] * x;
        }
        if (real_rows)
            continue;
        UNROLL
        for (size_t w = 0; w < width; w++) {
            const vfloat y = vload_once(row + rows.stride + w * FLOAT_LANES);
            sum.re[w] -= first.im[j] * y;
            sum.im[w] -= second.im[j] * y;
        }
    }
    return sum;
}

typedef float quad __attribute__((vector_size(16)));
typedef union {
    vfloat whole;
    quad parts[QUADS];
} quads;

static inline vfloat join_quads(const quad *parts)
{
#if VECTOR_BYTES == 16
    return parts[0];
#elif !defined(HAVE_SHUFFLEVECTOR)
    return vload(parts);
#else
#define JOIN_TWO(a, b) __builtin_shufflevector(a, b, 0, 1, 2, 3, 4, 5, 6, 7)
#if VECTOR_BYTES == 32
    return JOIN_TWO(parts[0], parts[1]);
#else
    return __builtin_shufflevector(JOIN_TWO(parts[0], parts[1]), JOIN_TWO(parts[2], parts[3]), 0, 1,
                                   2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
#endif
#endif
}

#define QUAD_EVEN(i) ((i) / 4 * 4 + (i) % 2 * 2 + (i) / 2 % 2 * FLOAT_LANES)
#define QUAD_ODD(i) (QUAD_EVEN(i) + 1)

/* Transposes each 4 by 4 square. */
static inline void transpose_quads(vfloat *v)
{
    const vfloat a = SHUFFLE(v[0], v[1], QUAD_EVEN), b = SHUFFLE(v[0], v[1], QUAD_ODD);
    const vfloat c = SHUFFLE(v[2], v[3], QUAD_EVEN), d = SHUFFLE(v[2], v[3], QUAD_ODD);
    v[0] = SHUFFLE(a, c, QUAD_EVEN);
    v[1] = SHUFFLE(b, d, QUAD_EVEN);
    v[2] = SHUFFLE(a, c, QUAD_ODD);
    v[3] = SHUFFLE(b, d, QUAD_ODD);
}

/* Where each lane's record of `size` bytes starts. Lanes past the last record repeat it. */
static inline void find_records(size_t first, size_t count, size_t size, size_t *starts)
{
    for (size_t lane = 0; lane < FLOAT_LANES; lane++)
        starts[lane] = min_size(first + lane, count - 1) * size;
}

SPECIALISED void gather_square(const char *from, const size_t *starts, size_t bytes, float *rows,
                               size_t stride)
{
    vfloat v[4];
    UNROLL
    for (size_t i = 0; i < 4; i++) {
        quad parts[QUADS] = {0};
        UNROLL
        for (size_t q = 0; q < QUADS; q++)
            memcpy(&parts[q], from + starts[4 * q + i], bytes);
        v[i] = join_quads(parts);
    }
    transpose_quads(v);
    UNROLL
    for (size_t i = 0; i < bytes / sizeof(float); i++)
        vstore(rows + i * stride, v[i]);
}

/* Value r of vector v goes to row r, lane v, for `lanes` lanes rounded up. The vectors start
 * `spacing` values apart. */
static inline void gather_spaced(const mccdma_complex *vectors, size_t count, size_t length,
                                 size_t spacing, size_t lanes, planes to)
{
    for (size_t first = 0; first < lanes; first += FLOAT_LANES) {
        size_t starts[FLOAT_LANES], r = 0;
        find_records(first, count, spacing * sizeof *vectors, starts);
        for (; r + 2 <= length; r += 2)
            gather_square((const char *)(vectors + r), starts, sizeof(quad),
                          planes_row(to, r) + first, to.stride);
        if (r < length)
            gather_square((const char *)(vectors + r), starts, sizeof *vectors,
                          planes_row(to, r) + first, to.stride);
    }
}

static inline void gather(const mccdma_complex *vectors, size_t count, size_t length, size_t lanes,
                          planes to)
{
    gather_spaced(vectors, count, length, length, lanes, to);
}

SPECIALISED void scatter_square(const float *rows, size_t stride, const size_t *starts,
                                size_t bytes, char *to)
{
    vfloat v[4];
    UNROLL
    for (size_t i = 0; i < 4; i++)
        v[i] = vload(rows + i * stride);
    transpose_quads(v);
    UNROLL
    for (size_t i = 0; i < 4; i++) {
        const quads split = {v[i]};
        UNROLL
        for (size_t q = 0; q < QUADS; q++)
            memcpy(to + starts[4 * q + i], &split.parts[q], bytes);
    }
}

/* Lane v of successive rows of floats makes record v, of `size` bytes. Lanes past the last record
 * must equal it, as they do after `gather`. Reads rows in fours. */
static inline void scatter(const float *rows, size_t stride, size_t count, size_t size, void *to)
{
    for (size_t first = 0; first < count; first += FLOAT_LANES) {
        size_t starts[FLOAT_LANES], done = 0;
        const float *from = rows + first;
        find_records(first, count, size, starts);
        for (; done + sizeof(quad) <= size; done += sizeof(quad), from += 4 * stride)
            scatter_square(from, stride, starts, sizeof(quad), (char *)to + done);
        if (done < size)
            scatter_square(from, stride, starts, size - done, (char *)to + done);
    }
}

#endif
