/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The excess mean squared error of MMSE-SIC with an estimated channel: Tan's (6.26), rederived for
 * circular errors. With signatures h, error variances v and
 *
 *     K = noise I + sum over j <= l of h[j] h[j]^H,  w = K^-1 h[l],  g[j] = [j = l] - h[j]^H w,
 *
 * symbol l has an MSE of g[l], to which estimation adds
 *
 *     |w|^2 (sum over j > l of v[j] + sum over j <= l of v[j] h[j]^H K^-1 h[j])
 *         + trace(K^-1) * sum over j <= l of v[j] |g[j]|^2.
 *
 * All of it follows from M = (noise I + H^H H)^-1 of the first l + 1 signatures: g = noise M e[l],
 * h[j]^H K^-1 h[j] = 1 - noise M[j][j], w = H M e[l], and K has the eigenvalues of M^-1, with
 * `noise` for any others.
 */
#include <mccdma/mc_cdma_theory.h>

#include "dsp/matrix.h"
#include <mccdma/sic.h>

typedef struct {
    const mccdma_complex *signatures;
    size_t chips, symbols;
    double noise;
    const double *variances;
    double complex *gram, *inverse, *border;
} analysis;

static double square(double complex z)
{
    return creal(z) * creal(z) + cimag(z) * cimag(z);
}

/* Extends M by a row and a column, through the Schur complement. */
static void add_symbol(analysis *self, size_t symbol)
{
    const size_t size = self->symbols;
    double unexplained = creal(self->gram[symbol * size + symbol]);
    for (size_t row = 0; row < symbol; row++) {
        self->border[row] = 0;
        for (size_t j = 0; j < symbol; j++)
            self->border[row] += self->inverse[row * size + j] * self->gram[j * size + symbol];
        unexplained -= creal(self->gram[symbol * size + row] * self->border[row]);
    }
    self->border[symbol] = -1;
    const double pivot = self->noise + fmax(unexplained, 0);
    for (size_t row = 0; row <= symbol; row++)
        for (size_t j = 0; j <= symbol; j++)
            self->inverse[row * size + j] += self->border[row] * conj(self->border[j]) / pivot;
}

static double filter_energy(const analysis *self, size_t symbol)
{
    const size_t size = self->symbols;
    double energy = 0;
    for (size_t chip = 0; chip < self->chips; chip++) {
        double complex weight = 0;
        for (size_t j = 0; j <= symbol; j++)
            weight += self->signatures[chip * size + j] * self->inverse[j * size + symbol];
        energy += square(weight);
    }
    return energy;
}

static double excess_of(const analysis *self, size_t symbol)
{
    const size_t size = self->symbols;
    double trace = ((double)self->chips - (double)(symbol + 1)) / self->noise;
    double leaked = 0, residual = 0;
    for (size_t j = 0; j <= symbol; j++) {
        const double diagonal = creal(self->inverse[j * size + j]);
        trace += diagonal;
        leaked += self->variances[j] * (1 - self->noise * diagonal);
        residual += self->variances[j] * square(self->noise * self->inverse[j * size + symbol]);
    }
    for (size_t j = symbol + 1; j < size; j++)
        leaked += self->variances[j];
    return filter_energy(self, symbol) * leaked + trace * residual;
}

static bool check(const analysis *self, mccdma_error *error)
{
    if (self->chips < 1 || self->chips > MCCDMA_SIC_MAX_ROWS || self->symbols < 1 ||
        self->symbols > MCCDMA_SIC_MAX_COLUMNS)
        return fail(error, "signatures must have 1 to %d chips and 1 to %d symbols",
                    MCCDMA_SIC_MAX_ROWS, MCCDMA_SIC_MAX_COLUMNS);
    if (!(self->noise > 0) || isinf(self->noise))
        return fail(error, "noise must be finite and above 0, not %g", self->noise);
    for (size_t symbol = 0; symbol < self->symbols; symbol++)
        if (!(self->variances[symbol] >= 0) || isinf(self->variances[symbol]))
            return fail(error, "variances must be finite and at least 0, not %g",
                        self->variances[symbol]);
    for (size_t index = 0; index < self->chips * self->symbols; index++)
        if (!isfinite(square(self->signatures[index])))
            return fail(error, "signatures must be finite");
    return true;
}

bool mccdma_sic_excess_mse(const mccdma_complex *signatures, size_t chips, size_t symbols,
                           double noise, const double *variances, double *mse, double *excess,
                           mccdma_error *error)
{
    analysis self = {signatures, chips, symbols, noise, variances, NULL, NULL, NULL};
    if (!check(&self, error))
        return false;
    pool memory = {0};
    self.gram = pool_take(&memory, symbols * symbols, sizeof *self.gram);
    self.inverse = pool_take(&memory, symbols * symbols, sizeof *self.inverse);
    self.border = pool_take(&memory, symbols, sizeof *self.border);
    const bool ready = pool_check(&memory, error);
    if (ready) {
        matrix_gram(signatures, chips, symbols, self.gram);
        for (size_t symbol = 0; symbol < symbols; symbol++) {
            add_symbol(&self, symbol);
            mse[symbol] = noise * creal(self.inverse[symbol * symbols + symbol]);
            excess[symbol] = excess_of(&self, symbol);
        }
    }
    pool_release(&memory);
    return ready;
}
