/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Filtering and measuring runs of samples. */
#ifndef DSP_FILTER_H
#define DSP_FILTER_H

#include "base/base.h"
#include "base/simd.h"

/* What was seen of some input. Full scale is 1. */
typedef struct {
    uint64_t clipped;
    uint64_t invalid;
    double energy;
    float peak;
} input_levels;

typedef struct {
    /* out[n] = sum over j of weights[j] * rows[j][n] */
    void (*weigh)(mccdma_complex *out, const mccdma_complex *const *rows, const float *weights,
                  size_t row_count, size_t count);
    /* out[n] += sum over l of taps[l] * in[n - l] */
    void (*convolve)(mccdma_complex *out, const mccdma_complex *in, const mccdma_complex *taps,
                     size_t tap_count, size_t count);
    /* out[n] += sum over j of weights[j] * rows[j * stride + n] */
    void (*combine)(mccdma_complex *out, const mccdma_complex *rows, size_t stride,
                    const mccdma_complex *weights, size_t row_count, size_t count);
    /* out[l] = sum over n of in[n] * conj(reference[n - l]) */
    void (*correlate)(mccdma_complex *out, const mccdma_complex *in,
                      const mccdma_complex *reference, size_t lags, size_t count);
    /* out[n] = (in[n] - offset) * gain * exp(j (phase + n * frequency)); may work in place */
    void (*rotate)(mccdma_complex *out, const mccdma_complex *in, mccdma_complex offset, float gain,
                   double phase, double frequency, size_t count);
    /* out[n] = in[n] - mean(in); returns the mean; may work in place */
    mccdma_complex (*centre)(mccdma_complex *out, const mccdma_complex *in, size_t count);
    /* The same, but returns the energy of `out` */
    float (*centred_energy)(mccdma_complex *out, const mccdma_complex *in, size_t count);
    float (*energy)(const mccdma_complex *in, size_t count);
    /* The energy of a - b */
    float (*distance)(const mccdma_complex *a, const mccdma_complex *b, size_t count);
    /* out[n] += scale * |in[n]|^2 */
    void (*add_power)(float *out, const mccdma_complex *in, float scale, size_t count);
    /* out[n] += min(in[n], knee + slope * in[n]) */
    void (*add_capped)(float *out, const float *in, float knee, float slope, size_t count);
    /* out[n] = sum over k <= n of (in[k] - offset) */
    void (*running_sum)(float *out, const float *in, float offset, size_t count);
    /* The largest of 0 and a[n] - b[n] */
    float (*largest_gap)(const float *a, const float *b, size_t count);
    /* Copies, with 0 for each sample that is NaN or so large that sums of squares would overflow,
     * and for each part so small that its square would underflow. Adds to `levels`. */
    void (*admit)(mccdma_complex *out, const mccdma_complex *in, size_t count,
                  input_levels *levels);
    /* Cuts magnitudes to `peak`, keeping the phase; returns how many were cut. */
    size_t (*limit)(mccdma_complex *samples, float peak, size_t count);
    /* The place of the first sample whose I or Q is beyond `limit`, or `count`. */
    size_t (*first_beyond)(const mccdma_complex *samples, float limit, size_t count);
} filter_kernels;

SIMD_DECLARE(filter_kernels);

#endif
