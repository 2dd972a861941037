/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detect/power/gains.h"

#include "base/checks.h"

/* The least noise, against the signatures' mean energy. */
#define NOISE_FLOOR 1e-7
/* With less than this of its energy outside the span of the others, a signature counts as within
 * it: the rest may be the rounding of its floats. */
#define SINGULAR 1e-10
/* Keeps a search for a level finite, where the matched filter's powers grow exponentially. */
#define MOST_POWER 1e60

static power_matrix take_matrix(pool *memory, size_t count)
{
    double *real = pool_take(memory, count, sizeof *real);
    return (power_matrix){real, pool_take(memory, count, sizeof *real)};
}

void power_gains_init(power_gains *self, const mccdma_power_config *config, pool *memory)
{
    const size_t symbols = config->columns;
    self->kernels = SIMD_PICK(power_kernels);
    self->chips = config->rows;
    self->symbols = symbols;
    self->stride = divide_up(symbols, POWER_GROUP) * POWER_GROUP;
    self->detector = config->detector;
    self->modulations = pool_take(memory, symbols, sizeof *self->modulations);
    self->signatures = take_matrix(memory, config->rows * self->stride);
    self->gram = take_matrix(memory, symbols * self->stride);
    self->factor = take_matrix(memory, symbols * self->stride);
    self->inverse_pivots = pool_take(memory, symbols, sizeof *self->inverse_pivots);
    self->energies = pool_take(memory, symbols, sizeof *self->energies);
    self->gains = pool_take(memory, symbols, sizeof *self->gains);
}

/* The next diagonal entry of R + noise / P = G^H D G, before its own loading is added. */
static double unexplained_energy(power_gains *self, size_t symbol)
{
    self->kernels->eliminate(self->gram, self->inverse_pivots, self->stride, symbol, self->factor);
    return self->factor.real[symbol * self->stride + symbol];
}

static void set_zero_forcing_gains(power_gains *self)
{
    for (size_t symbol = 0; symbol < self->symbols; symbol++) {
        const double gain = unexplained_energy(self, symbol);
        const bool separable = gain > SINGULAR * self->energies[symbol];
        self->gains[symbol] = separable ? gain : 0;
        self->inverse_pivots[symbol] = separable ? 1 / gain : 0;
    }
}

bool power_gains_set_channel(power_gains *self, const mccdma_complex *signatures, float noise,
                             mccdma_error *error)
{
    if (!check_noise(noise, error))
        return false;
    for (size_t chip = 0; chip < self->chips; chip++)
        for (size_t symbol = 0; symbol < self->symbols; symbol++) {
            const mccdma_complex value = signatures[chip * self->symbols + symbol];
            self->signatures.real[chip * self->stride + symbol] = crealf(value);
            self->signatures.imaginary[chip * self->stride + symbol] = cimagf(value);
        }
    double total = 0;
    self->active = 0;
    for (size_t symbol = 0; symbol < self->symbols; symbol++) {
        self->kernels->correlate(self->signatures, self->chips, self->stride, symbol, self->gram);
        const double energy = self->gram.real[symbol * self->stride + symbol];
        if (!isfinite(energy))
            return fail(error, "the signature of symbol %zu must be finite", symbol);
        self->energies[symbol] = energy;
        self->active += energy > 0;
        total += energy;
    }
    self->mean_energy = self->active > 0 ? total / (double)self->active : 1;
    self->noise = fmax(noise, NOISE_FLOOR * self->mean_energy);
    if (self->detector == MCCDMA_DETECTOR_ZF_SIC)
        set_zero_forcing_gains(self);
    return true;
}

/* SINR[l] = P[l] R[l][l]^2 / (noise R[l][l] + sum over j < l of P[j] |R[j][l]|^2). Between two BPSK
 * symbols only the real part of R interferes, and all of that on the axis that is decided. */
static double matched_gain(const power_gains *self, size_t symbol, const double *powers)
{
    const bool real = self->modulations[symbol] == MCCDMA_BPSK;
    double interference = 0;
    for (size_t other = 0; other < symbol; other++) {
        const double along = self->gram.real[other * self->stride + symbol];
        const double across = real && self->modulations[other] == MCCDMA_BPSK
                                  ? along
                                  : self->gram.imaginary[other * self->stride + symbol];
        interference += powers[other] * (along * along + across * across);
    }
    const double energy = self->energies[symbol];
    return energy * energy / (energy + interference / self->noise);
}

/* Call these two for one symbol after another. */
static void set_gain(power_gains *self, size_t symbol, const double *powers)
{
    if (self->energies[symbol] == 0)
        self->gains[symbol] = 0;
    else if (self->detector == MCCDMA_DETECTOR_MF_SIC)
        self->gains[symbol] = matched_gain(self, symbol, powers);
    else if (self->detector == MCCDMA_DETECTOR_MMSE_SIC)
        self->gains[symbol] =
            fmax(unexplained_energy(self, symbol), SINGULAR * self->energies[symbol]);
}

/* D[l] = gain[l] + noise / P[l]. */
static void set_pivot(power_gains *self, size_t symbol, double power)
{
    const double gain = self->gains[symbol];
    self->inverse_pivots[symbol] = gain > 0 ? power / (power * gain + self->noise) : 0;
}

void power_gains_measure(power_gains *self, const double *powers)
{
    for (size_t symbol = 0; symbol < self->symbols; symbol++) {
        set_gain(self, symbol, powers);
        set_pivot(self, symbol, powers[symbol]);
    }
}

/* Tan's (4.4) and (5.6), with the complex noise variance as loading. */
void power_gains_balance(power_gains *self, double margin, double *powers)
{
    for (size_t symbol = 0; symbol < self->symbols; symbol++) {
        set_gain(self, symbol, powers);
        const double worth = self->gains[symbol] * margin_per_sinr(self->modulations[symbol]);
        powers[symbol] = worth > 0 ? fmin(margin * self->noise / worth, MOST_POWER) : 0;
        set_pivot(self, symbol, powers[symbol]);
    }
}
