/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Small complex linear algebra in double precision. Matrices are stored row after row without gaps.
 * Nothing here allocates or keeps state. */
#ifndef DSP_MATRIX_H
#define DSP_MATRIX_H

#include "base/base.h"

/* A pivot below this share of its diagonal element is rounding error. */
static const double MATRIX_LEAST_PIVOT = 1e-12;

/* The sum of a[i] conj(b[i]). */
static inline double complex matrix_inner(const double complex *a, const double complex *b,
                                          size_t count)
{
    double complex sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += a[i] * conj(b[i]);
    return sum;
}

/* gram = H^H H, columns by columns. */
void matrix_gram(const mccdma_complex *h, size_t rows, size_t columns, double complex *gram);

/* Replaces the Hermitian A, of which it reads the lower triangle, by the lower triangular L with
 * A = L L^H and a real diagonal. Where a column depends on those before it, that column of L is
 * zero. Returns the rank. */
size_t matrix_cholesky(double complex *a, size_t size);

/* Replaces b by the solution of L L^H x = b, with 0 for each dependent column. */
void matrix_solve(const double complex *l, size_t size, double complex *b);

/* inverse = (L L^H)^-1, with a zero row and column for each dependent column. */
void matrix_inverse(const double complex *l, size_t size, double complex *inverse);

/* The V-BLAST order, from the inverse of a (loaded) Gram matrix, which it destroys. The column with
 * the least error goes to order[size - 1], to be detected first; the best of those then left goes
 * before it, and so on. Dependent columns are detected last. All this holds within each run of
 * `group` columns, and a run is detected before the run that precedes it. */
void matrix_order(double complex *inverse, size_t size, size_t group, unsigned *order);

/* Moves order[place] to the end of the first `count`, which otherwise keep their order. */
void matrix_move_last(unsigned *order, size_t place, size_t count);

#endif
