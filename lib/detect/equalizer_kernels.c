/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detect/equalizer.h"

#include "base/vector.h"

#define LANE_BIN(i) ((i) / 2)

/* The mean over bins of real values that fill both parts of each bin. */
static float mean_of(vfloat sums, size_t bins)
{
    float sum = 0;
    for (int i = 0; i < FLOAT_LANES; i += 2)
        sum += sums[i];
    return sum / (float)bins;
}

static equalizer_figures design(mccdma_complex *spectra, size_t antennas, size_t stride,
                                size_t bins, float loading, float scale, mccdma_complex *work)
{
    mccdma_complex *gains = work, *inverses = work + stride;
    vfloat sum = {0};
    for (size_t k = 0; k < bins; k += COMPLEX_LANES) {
        vfloat squares = {0};
        for (size_t r = 0; r < antennas; r++) {
            const vfloat response = vload(spectra + r * stride + k);
            squares += response * response;
        }
        const vfloat power = squares + vswap(squares), inverse = 1 / (power + loading);
        vstore(inverses + k, inverse);
        vstore(gains + k, power * inverse);
        sum += power * inverse;
    }
    const float gain = mean_of(sum, bins), unbias = 1 / gain;

    const vfloat conjugating = -scale * (vfloat){EACH_LANE(LANE_MINUS_PLUS)};
    vfloat interference = {0}, noise = {0};
    for (size_t k = 0; k < bins; k += COMPLEX_LANES) {
        const vfloat level = unbias * vload(gains + k), inverse = unbias * vload(inverses + k);
        const vint inside = (vint){EACH_LANE(LANE_BIN)} < (int32_t)(bins - k);
        const vfloat ripple = (vfloat)((vint)(level - 1) & inside);
        interference += ripple * ripple;
        noise += level * inverse;
        for (size_t r = 0; r < antennas; r++) {
            mccdma_complex *bin = spectra + r * stride + k;
            vstore(bin, vload(bin) * inverse * conjugating);
        }
    }
    return (equalizer_figures){gain, mean_of(interference, bins), mean_of(noise, bins)};
}

static void combine(mccdma_complex *out, const mccdma_complex *in, const mccdma_complex *weights,
                    size_t bins)
{
    for (size_t k = 0; k < bins; k += COMPLEX_LANES)
        vstore(out + k, vload(out + k) + vmultiply(vload(in + k), vload(weights + k)));
}

KERNEL_TABLE(equalizer_kernels) = {design, combine};
