/* SPDX-License-Identifier: GPL-3.0-or-later */
/* For *_kernels.c files only: complex linear algebra in double precision, with a separate problem
 * in each lane. A Hermitian matrix is its lower triangle, row after row without gaps. */
#ifndef DSP_MATRIX_VECTOR_H
#define DSP_MATRIX_VECTOR_H

#include "base/vector.h"
#include "dsp/matrix.h"

enum { DOUBLE_LANES = VECTOR_BYTES / 8 };

typedef double vdouble __attribute__((vector_size(VECTOR_BYTES)));
typedef int64_t vmask __attribute__((vector_size(VECTOR_BYTES)));

typedef struct {
    vdouble re, im;
} vcomplex;

static inline vdouble vdouble_if(vmask mask, vdouble x)
{
    return (vdouble)(mask & (vmask)x);
}

static inline vdouble vdouble_select(vmask mask, vdouble yes, vdouble no)
{
    return (vdouble)((mask & (vmask)yes) | (~mask & (vmask)no));
}

/* 0 for all but positive numbers. */
static inline vdouble vdouble_reciprocal(vdouble x)
{
    return vdouble_if(x > 0, 1 / x);
}

static inline vcomplex vcomplex_of(double complex z)
{
    return (vcomplex){creal(z) - (vdouble){0}, cimag(z) - (vdouble){0}};
}

static inline vcomplex vcomplex_if(vmask mask, vcomplex z)
{
    return (vcomplex){vdouble_if(mask, z.re), vdouble_if(mask, z.im)};
}

static inline vcomplex vcomplex_conjugate(vcomplex z)
{
    return (vcomplex){z.re, -z.im};
}

static inline vcomplex vcomplex_scale(vdouble by, vcomplex z)
{
    return (vcomplex){by * z.re, by * z.im};
}

/* sum + by z */
static inline vcomplex vcomplex_add_scaled(vcomplex sum, vdouble by, vcomplex z)
{
    return (vcomplex){sum.re + by * z.re, sum.im + by * z.im};
}

/* sum + a b */
static inline vcomplex vcomplex_add(vcomplex sum, vcomplex a, vcomplex b)
{
    return (vcomplex){sum.re + (a.re * b.re - a.im * b.im), sum.im + (a.re * b.im + a.im * b.re)};
}

/* sum - a b */
static inline vcomplex vcomplex_subtract(vcomplex sum, vcomplex a, vcomplex b)
{
    return (vcomplex){sum.re - (a.re * b.re - a.im * b.im), sum.im - (a.re * b.im + a.im * b.re)};
}

/* The sum of a[i] conj(b[i]). */
static inline vcomplex vmatrix_inner(const vcomplex *a, const vcomplex *b, size_t count)
{
    vcomplex along = {0}, across = {0};
    for (size_t i = 0; i < count; i++) {
        along = vcomplex_add_scaled(along, b[i].re, a[i]);
        across = vcomplex_add_scaled(across, b[i].im, a[i]);
    }
    return (vcomplex){along.re + across.im, along.im - across.re};
}

/* Replaces A = L D L^H by the unit triangle L with 1 / D on its diagonal. Where a column depends on
 * those before it, that column is zero. `work` has room for a row. */
static inline void vmatrix_factor(vcomplex *a, size_t size, vcomplex *work)
{
    vcomplex *row = a;
    for (size_t i = 0; i < size; row += ++i) {
        const vcomplex *earlier = a;
        for (size_t j = 0; j < i; earlier += ++j) {
            const vcomplex known = vmatrix_inner(work, earlier, j);
            work[j] = (vcomplex){row[j].re - known.re, row[j].im - known.im};
            row[j] = vcomplex_scale(earlier[j].re, work[j]);
        }
        const vdouble pivot = row[i].re - vmatrix_inner(work, row, i).re;
        row[i] = (vcomplex){
            .re = vdouble_if(pivot > MATRIX_LEAST_PIVOT * row[i].re, vdouble_reciprocal(pivot))};
    }
}

/* Replaces b by the solution of A x = b, from A's factors, with 0 for each dependent column. */
static inline void vmatrix_solve(const vcomplex *factors, size_t size, vcomplex *b)
{
    const vcomplex *row = factors;
    for (size_t i = 0; i < size; row += ++i) {
        vcomplex sum = b[i];
        for (size_t j = 0; j < i; j++)
            sum = vcomplex_subtract(sum, row[j], b[j]);
        b[i] = sum;
    }
    row = factors;
    for (size_t i = 0; i < size; row += ++i)
        b[i] = vcomplex_scale(row[i].re, b[i]);
    for (size_t i = size; i-- > 0;) {
        const vcomplex x = b[i];
        row -= i + 1;
        for (size_t j = 0; j < i; j++)
            b[j] = vcomplex_subtract(b[j], vcomplex_conjugate(row[j]), x);
    }
}

/* Adds weight x x^H. */
static inline void vmatrix_add_outer(vcomplex *a, size_t size, vdouble weight, const vcomplex *x)
{
    for (size_t i = 0; i < size; a += ++i) {
        const vcomplex weighted = vcomplex_scale(weight, x[i]);
        for (size_t j = 0; j <= i; j++)
            a[j] = vcomplex_add(a[j], weighted, vcomplex_conjugate(x[j]));
    }
}

/* v A v^H, or 0 if that is less. */
static inline vdouble vmatrix_quadratic(const vcomplex *v, const vcomplex *a, size_t size)
{
    vdouble sum = {0};
    for (size_t i = 0; i < size; a += ++i) {
        const vcomplex before = vmatrix_inner(a, v, i);
        sum += v[i].re * (2 * before.re + a[i].re * v[i].re) -
               v[i].im * (2 * before.im - a[i].re * v[i].im);
    }
    return vdouble_if(sum > 0, sum);
}

#endif
