/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/code_matrix.h"

#include "base/checks.h"
#include "dsp/matrix.h"
#include <volk/volk.h>

enum { ALIGNED_VALUES = 8 };

/* Beyond this, the rounding of single-precision chips shows in the symbols. */
static const double MOST_ENHANCEMENT = 1e6;

static bool check_config(const mccdma_spreader_matrix_config *config, mccdma_error *error)
{
    const size_t length = config->spreading_factor, codes = config->codes;
    if (!check_range("the number of codes", codes, 1, MCCDMA_MAX_MATRIX_CODES, error) ||
        !check_range("the chips of a code", length, 1, MCCDMA_MAX_MATRIX_LENGTH, error) ||
        !check_range("the chips of all codes", codes * length, 1, MCCDMA_MAX_MATRIX_CHIPS, error))
        return false;
    if (!config->matrix)
        return fail(error, "matrix must not be NULL");
    if (config->detector != MCCDMA_DESPREAD_MATCHED &&
        config->detector != MCCDMA_DESPREAD_DECORRELATOR)
        return fail(error, "detector must be the matched filter or the decorrelator");
    if (config->detector == MCCDMA_DESPREAD_DECORRELATOR && codes > length)
        return fail(error,
                    "the decorrelator cannot separate %zu codes of %zu chips: use at most %zu "
                    "codes, or the matched filter",
                    codes, length, length);
    return true;
}

static void take_product(code_product *product, pool *memory, size_t rows, size_t columns)
{
    product->rows = rows;
    product->stride = divide_up(columns, ALIGNED_VALUES) * ALIGNED_VALUES;
    product->values = pool_take(memory, rows * product->stride, sizeof *product->values);
    product->input = pool_take(memory, product->stride, sizeof *product->input);
}

/* Sets code k's column, and its matched filter. */
static bool set_code(code_matrix *self, size_t k, const mccdma_complex *chips, mccdma_error *error)
{
    const size_t length = self->spread.rows;
    double energy = 0;
    for (size_t n = 0; n < length; n++) {
        const double real = crealf(chips[n]), imaginary = cimagf(chips[n]);
        energy += real * real + imaginary * imaginary;
        if (!isfinite(energy))
            return fail(error, "chips must be finite, but chip %zu of code %zu is not", n, k);
    }
    if (energy == 0)
        return fail(error, "code %zu is all zeros", k);
    const double scale = sqrt((double)length / energy);
    for (size_t n = 0; n < length; n++) {
        const mccdma_complex chip = (mccdma_complex)(scale * chips[n]);
        self->spread.values[n * self->spread.stride + k] = chip;
        self->despread.values[k * self->despread.stride + n] = conjf(chip);
    }
    return true;
}

/* The inner product of codes j and k, over their length, while `despread` is matched. */
static double complex correlation(const code_matrix *self, size_t j, size_t k)
{
    const mccdma_complex *a = self->despread.values + j * self->despread.stride;
    const mccdma_complex *b = self->despread.values + k * self->despread.stride;
    double complex sum = 0;
    for (size_t n = 0; n < self->spread.rows; n++)
        sum += (double complex)a[n] * conj((double complex)b[n]);
    return sum / (double)self->spread.rows;
}

static double mean_interference(const code_matrix *self)
{
    double sum = 0;
    for (size_t j = 0; j < self->despread.rows; j++)
        for (size_t k = 0; k < j; k++)
            sum += 2 * power_of((mccdma_complex)correlation(self, j, k));
    return sum / (double)self->despread.rows;
}

/* Multiplies the matched filters by the inverse of the correlation matrix. `factor` has room for
 * that matrix, and `column` for one of its columns. */
static bool decorrelate(code_matrix *self, double complex *factor, double complex *column,
                        mccdma_error *error)
{
    const size_t codes = self->despread.rows, length = self->spread.rows;
    for (size_t j = 0; j < codes; j++)
        for (size_t k = 0; k <= j; k++)
            factor[j * codes + k] = correlation(self, j, k);
    matrix_cholesky(factor, codes);
    for (size_t k = 0; k < codes; k++)
        if (factor[k * codes + k] == 0)
            return fail(error,
                        "the decorrelator needs independent codes, but code %zu is a combination "
                        "of those before it: leave it out, or use the matched filter",
                        k);
    double energy = 0;
    for (size_t n = 0; n < length; n++) {
        mccdma_complex *weights = self->despread.values + n;
        for (size_t k = 0; k < codes; k++)
            column[k] = weights[k * self->despread.stride];
        matrix_solve(factor, codes, column);
        for (size_t k = 0; k < codes; k++)
            weights[k * self->despread.stride] = (mccdma_complex)column[k];
        energy += creal(matrix_inner(column, column, codes));
    }
    self->enhancement = energy / (double)(codes * length);
    if (!(self->enhancement <= MOST_ENHANCEMENT))
        return fail(error,
                    "the codes are so nearly dependent that the decorrelator would raise the noise "
                    "by %.0f dB, and the limit is %.0f: use fewer, or the matched filter",
                    10 * log10(self->enhancement), 10 * log10(MOST_ENHANCEMENT));
    return true;
}

bool code_matrix_init(code_matrix *self, pool *memory, const mccdma_spreader_matrix_config *config,
                      mccdma_error *error)
{
    if (!check_config(config, error))
        return false;
    const size_t length = config->spreading_factor, codes = config->codes;
    *self = (code_matrix){.enhancement = 1};
    take_product(&self->spread, memory, length, codes);
    take_product(&self->despread, memory, codes, length);
    if (!pool_check(memory, error))
        return false;
    for (size_t k = 0; k < codes; k++)
        if (!set_code(self, k, config->matrix + k * length, error))
            return false;
    if (config->detector == MCCDMA_DESPREAD_MATCHED) {
        self->interference = mean_interference(self);
        return true;
    }
    pool scratch = {0};
    double complex *factor = pool_take(&scratch, codes * codes, sizeof *factor);
    double complex *column = pool_take(&scratch, codes, sizeof *column);
    const bool done = pool_check(&scratch, error) && decorrelate(self, factor, column, error);
    pool_release(&scratch);
    return done;
}

void code_product_apply(const code_product *product, mccdma_complex *out)
{
    /* VOLK also looks at the alignment of the result. */
    _Alignas(ALIGNED_VALUES * sizeof *out) mccdma_complex sum;
    for (size_t row = 0; row < product->rows; row++) {
        volk_32fc_x2_dot_prod_32fc(&sum, product->values + row * product->stride, product->input,
                                   (unsigned)product->stride);
        out[row] = sum;
    }
}
