/* SPDX-License-Identifier: GPL-3.0-or-later */
/* An unnormalised Fourier transform between buffers of any alignment. The rounding depends on the
 * size and the SIMD level alone. */
#ifndef DSP_TRANSFORM_H
#define DSP_TRANSFORM_H

#include "dsp/fft.h"
#include "dsp/simd.h"

/* FFTW is at its best up to 64 points, where it runs straight-line code. So for sizes up to four
 * times that, it transforms every fourth value, and `merge` joins the quarters with our vectors,
 * which may be wider than FFTW's. */
typedef struct {
    size_t size;
    int direction;
    fftwf_plan plan;
    const struct transform_kernels *kernels; /* NULL if FFTW does it all */
    mccdma_complex *input, *output;          /* the plan's own buffers */
    /* For the twiddle factors c + js of quarter q and bin k: (c, c) and (-s, s). */
    mccdma_complex *cosines, *sines;
} transform;

/* `direction` is FFTW_FORWARD or FFTW_BACKWARD. On failure, marks `memory` as failed. */
void transform_init(transform *self, size_t size, int direction, pool *memory);
/* Frees what is not in the pool. Accepts a zeroed transform. */
void transform_release(transform *self);
/* The buffers must not overlap. */
void transform_run(const transform *self, const mccdma_complex *in, mccdma_complex *out);

typedef struct transform_kernels {
    /* From the four quarter transforms in self->output. */
    void (*merge)(const transform *self, mccdma_complex *out);
} transform_kernels;

SIMD_DECLARE(transform_kernels);

#endif
