/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detect/canceller.h"

#include "base/vector.h"

static void add_powers(mccdma_complex *powers, const mccdma_complex *response, size_t bins)
{
    for (size_t k = 0; k < bins; k += COMPLEX_LANES) {
        const vfloat squares = vload(response + k) * vload(response + k);
        vstore(powers + k, vload(powers + k) + squares + vswap(squares));
    }
}

static void match(mccdma_complex *out, const mccdma_complex *in, const mccdma_complex *response,
                  size_t bins)
{
    for (size_t k = 0; k < bins; k += COMPLEX_LANES)
        vstore(out + k, vload(out + k) + vmultiply_conjugate(vload(in + k), vload(response + k)));
}

static canceller_figures design(mccdma_complex *weights, const mccdma_complex *powers, float mse,
                                float noise, size_t bins)
{
    vfloat gains = {0}, sums = {0};
    for (size_t k = 0; k < bins; k += COMPLEX_LANES) {
        const vfloat power = vload(powers + k), weight = 1 / (mse * power + noise);
        vstore(weights + k, weight);
        gains += power * weight;
        sums += weight;
    }
    canceller_figures means = {0};
    for (int i = 0; i < FLOAT_LANES; i += 2) {
        means.gain += gains[i] / (float)bins;
        means.weight += sums[i] / (float)bins;
    }
    return means;
}

static void subtract(mccdma_complex *guess, const mccdma_complex *matched,
                     const mccdma_complex *powers, const mccdma_complex *weights, float scale,
                     size_t bins)
{
    for (size_t k = 0; k < bins; k += COMPLEX_LANES) {
        const vfloat residual = vload(matched + k) - vload(powers + k) * vload(guess + k);
        vstore(guess + k, scale * vload(weights + k) * residual);
    }
}

static void mix(mccdma_complex *out, float keep, const mccdma_complex *in, float take, size_t count)
{
    for (size_t n = 0; n < count; n += COMPLEX_LANES)
        vstore(out + n, keep * vload(out + n) + take * vload(in + n));
}

KERNEL_TABLE(canceller_kernels) = {add_powers, match, design, subtract, mix};
