/* SPDX-License-Identifier: GPL-3.0-or-later */
/* An unnormalised Fourier transform between buffers of any alignment. The rounding depends on the
 * size and the SIMD level alone. */
#ifndef DSP_TRANSFORM_H
#define DSP_TRANSFORM_H

#include "base/simd.h"
#include "dsp/fft.h"

enum { TRANSFORM_RADIX = 8 };

/* FFTW as distributions build it uses neither fused multiply-adds nor 512-bit vectors, so a kernel
 * of ours is faster for most powers of two that fit the cache. FFTW does all other sizes, and
 * everything at the plain level. */
typedef struct {
    size_t size;
    int direction;
    fftwf_plan plan;                         /* either this */
    const struct transform_kernels *kernels; /* or these, with `twiddles` */
    /* Pairs of vectors, in the order of use. A factor c + js is (c, c) in one, (-s, s) in the next.
     */
    mccdma_complex *twiddles;
    mccdma_complex *input, *output; /* the plan's own buffers, or the kernel's work space */
} transform;

/* `direction` is FFTW_FORWARD or FFTW_BACKWARD. On failure, marks `memory` as failed. */
void transform_init(transform *self, size_t size, int direction, pool *memory);
/* Frees what is not in the pool. Accepts a zeroed transform. */
void transform_release(transform *self);
/* The buffers must not overlap. */
void transform_run(const transform *self, const mccdma_complex *in, mccdma_complex *out);

typedef struct transform_kernels {
    size_t lanes; /* complex values to a vector */
    /* For powers of two from TRANSFORM_RADIX squared up. Multiplies each bin by its weight, unless
     * `weights` is NULL. */
    void (*run)(const transform *self, const mccdma_complex *in, const mccdma_complex *weights,
                mccdma_complex *out);
} transform_kernels;

SIMD_DECLARE(transform_kernels);

#endif
