/* SPDX-License-Identifier: GPL-3.0-or-later */
/* FFTW plans, made and destroyed under the planner lock. */
#ifndef DSP_FFT_H
#define DSP_FFT_H

#include "base/base.h"
#include <fftw3.h>

/* An unnormalised, out-of-place transform; `direction` is FFTW_FORWARD or FFTW_BACKWARD. `input`
 * and `output` are pool buffers and stay untouched. Plans are estimated, not measured, so that
 * rounding is the same in every run. On failure, marks `memory` as failed and returns NULL. */
fftwf_plan fft_plan(pool *memory, size_t size, int direction, mccdma_complex *input,
                    mccdma_complex *output);

/* Accepts NULL. */
void fft_destroy(fftwf_plan plan);

#endif
