/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Any set of codes, as the matrices that spread a period and despread it. */
#ifndef DSP_CODE_MATRIX_H
#define DSP_CODE_MATRIX_H

#include "base/base.h"
#include <mccdma/spreader.h>

/* Rows are filled with zeros to whole aligned vectors, so that VOLK takes the same path for every
 * period, wherever the caller's buffers lie. */
typedef struct {
    size_t rows, stride;
    mccdma_complex *values;
    mccdma_complex *input; /* the column that code_product_apply multiplies */
} code_product;

typedef struct {
    code_product spread;   /* a column for each code, whose chips have a mean power of 1 */
    code_product despread; /* a row for each code, with a gain of spreading_factor */
    /* Means over the codes: the noise, relative to that of orthogonal codes, and the power that
     * the other codes leave in a symbol. */
    double enhancement, interference;
} code_matrix;

bool code_matrix_init(code_matrix *self, pool *memory, const mccdma_spreader_matrix_config *config,
                      mccdma_error *error);

/* Writes `rows` values. */
void code_product_apply(const code_product *product, mccdma_complex *out);

#endif
