/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A Gram matrix and its factorisation, a row at a time, so that a rule can choose each pivot. */
#include "base/vector.h"
#include "detect/power/gains.h"

typedef double vdouble __attribute__((vector_size(VECTOR_BYTES)));
enum { DOUBLE_LANES = VECTOR_BYTES / 8 };

/* out[row] = start[row] + sum over j < count of weight[j] conj(in[j][row]) in[j], from the diagonal
 * on. Without `start` it is 0; without `inverse_pivots` a weight is 1, else their negative. */
static inline void accumulate(const power_matrix *start, power_matrix in,
                              const double *inverse_pivots, size_t count, size_t stride, size_t row,
                              power_matrix out)
{
    for (size_t column = row - row % DOUBLE_LANES; column < stride; column += DOUBLE_LANES) {
        const size_t at = row * stride + column;
        vdouble real = start ? (vdouble)vload(start->real + at) : (vdouble){0};
        vdouble imaginary = start ? (vdouble)vload(start->imaginary + at) : (vdouble){0};
        for (size_t j = 0; j < count; j++) {
            const double weight = inverse_pivots ? -inverse_pivots[j] : 1;
            const double a = weight * in.real[j * stride + row];
            const double b = weight * in.imaginary[j * stride + row];
            const vdouble c = (vdouble)vload(in.real + j * stride + column);
            const vdouble d = (vdouble)vload(in.imaginary + j * stride + column);
            real += a * c + b * d;
            imaginary += a * d - b * c;
        }
        vstore(out.real + at, (vfloat)real);
        vstore(out.imaginary + at, (vfloat)imaginary);
    }
}

static void correlate(power_matrix signatures, size_t chips, size_t stride, size_t row,
                      power_matrix gram)
{
    accumulate(NULL, signatures, NULL, chips, stride, row, gram);
}

static void eliminate(power_matrix gram, const double *inverse_pivots, size_t stride, size_t row,
                      power_matrix factor)
{
    accumulate(&gram, factor, inverse_pivots, row, stride, row, factor);
}

KERNEL_TABLE(power_kernels) = {correlate, eliminate};
