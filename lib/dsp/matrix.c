/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/matrix.h"

static double reciprocal(double complex pivot)
{
    return creal(pivot) > 0 ? 1 / creal(pivot) : 0;
}

void matrix_gram(const mccdma_complex *h, size_t rows, size_t columns, double complex *gram)
{
    for (size_t i = 0; i < columns; i++)
        for (size_t j = 0; j <= i; j++) {
            double complex sum = 0;
            for (size_t r = 0; r < rows; r++)
                sum += conj(h[r * columns + i]) * (double complex)h[r * columns + j];
            gram[j * columns + i] = conj(sum);
            gram[i * columns + j] = sum;
        }
}

size_t matrix_cholesky(double complex *a, size_t size)
{
    size_t rank = 0;
    for (size_t j = 0; j < size; j++) {
        double complex *row = a + j * size;
        const double pivot = creal(row[j] - matrix_inner(row, row, j));
        const bool independent = pivot > MATRIX_LEAST_PIVOT * fabs(creal(row[j]));
        rank += independent;
        row[j] = independent ? sqrt(pivot) : 0;
        const double scale = reciprocal(row[j]);
        for (size_t i = j + 1; i < size; i++) {
            a[i * size + j] = (a[i * size + j] - matrix_inner(a + i * size, row, j)) * scale;
            row[i] = 0;
        }
    }
    return rank;
}

void matrix_solve(const double complex *l, size_t size, double complex *b)
{
    for (size_t i = 0; i < size; i++) {
        double complex sum = b[i];
        for (size_t j = 0; j < i; j++)
            sum -= l[i * size + j] * b[j];
        b[i] = sum * reciprocal(l[i * size + i]);
    }
    for (size_t i = size; i-- > 0;) {
        const double complex x = b[i] * reciprocal(l[i * size + i]);
        b[i] = x;
        for (size_t j = 0; j < i; j++)
            b[j] -= conj(l[i * size + j]) * x;
    }
}

/* Row i of a Hermitian matrix is the conjugate of column i. */
void matrix_inverse(const double complex *l, size_t size, double complex *inverse)
{
    for (size_t i = 0; i < size; i++) {
        double complex *row = inverse + i * size;
        for (size_t j = 0; j < size; j++)
            row[j] = i == j;
        matrix_solve(l, size, row);
        for (size_t j = 0; j < size; j++)
            row[j] = conj(row[j]);
    }
}

void matrix_move_last(unsigned *order, size_t place, size_t count)
{
    const unsigned column = order[place];
    for (; place + 1 < count; place++)
        order[place] = order[place + 1];
    order[place] = column;
}

/* From `first` to before `left`, the place of the least positive diagonal element. */
static size_t best_place(const double complex *inverse, size_t size, const unsigned *order,
                         size_t first, size_t left)
{
    size_t best = first;
    double most = 0;
    for (size_t place = first; place < left; place++) {
        const double quality = reciprocal(inverse[order[place] * (size + 1)]);
        if (quality >= most) {
            most = quality;
            best = place;
        }
    }
    return best;
}

/* Without column k, the inverse P becomes P - P[:, k] P[k, :] / P[k, k]. */
/* Turns the inverse of a matrix into that of its rows and columns order[0] to order[left - 1], by
 * taking out order[left]. The elements of other rows and columns stay as they were. */
static void deflate(double complex *inverse, size_t size, const unsigned *order, size_t left)
{
    const unsigned k = order[left];
    const double complex *taken = inverse + k * size;
    const double scale = reciprocal(taken[k]);
    for (size_t i = 0; i < left; i++) {
        double complex *row = inverse + order[i] * size;
        const double complex share = row[k] * scale;
        for (size_t j = 0; j < left; j++)
            row[order[j]] -= share * taken[order[j]];
    }
}

void matrix_order(double complex *inverse, size_t size, size_t group, unsigned *order)
{
    for (size_t i = 0; i < size; i++)
        order[i] = (unsigned)i;
    for (size_t left = size; left-- > 1;) {
        const size_t best = best_place(inverse, size, order, left / group * group, left + 1);
        matrix_move_last(order, best, left + 1);
        deflate(inverse, size, order, left);
    }
}
