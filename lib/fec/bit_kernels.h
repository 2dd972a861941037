/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A payload's bits, one a byte, on their way to and from the code. */
#ifndef FEC_BIT_KERNELS_H
#define FEC_BIT_KERNELS_H

#include "base/simd.h"
#include <stddef.h>
#include <stdint.h>

typedef struct {
    /* Most significant bit first; `length` counts bytes. */
    void (*unpack)(const uint8_t *bytes, size_t length, uint8_t *bits);
    void (*pack)(const uint8_t *bits, size_t length, uint8_t *bytes);
    /* Both invert where `flips` is 1. */
    void (*flip_bits)(uint8_t *bits, const uint8_t *flips, size_t count);
    void (*flip_llrs)(float *out, const float *llrs, const uint8_t *flips, size_t count);
    /* Takes the LLRs' signs, inverted likewise. Returns how many LLRs are within +-1. */
    size_t (*decide)(uint8_t *bits, const float *llrs, const uint8_t *flips, size_t count);
} bit_kernels;

SIMD_DECLARE(bit_kernels);

#endif
