/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef BASE_RANDOM_KERNELS_H
#define BASE_RANDOM_KERNELS_H

#include "base/random.h"
#include "base/simd.h"

typedef struct {
    /* out[n] += deviation * the Gaussian at from.position + n */
    void (*add_gaussians)(random_stream from, mccdma_complex *out, size_t count, float deviation);
    /* One bit to a byte, 64 from each word from from.position on. */
    void (*bits)(random_stream from, uint8_t *bits, size_t count);
} random_kernels;

SIMD_DECLARE(random_kernels);

#endif
