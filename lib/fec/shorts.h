/* SPDX-License-Identifier: GPL-3.0-or-later */
/* For *_kernels.c files only: vectors of 16-bit integers. Their arithmetic is exact, so every SIMD
 * level takes the same decisions. */
#ifndef FEC_SHORTS_H
#define FEC_SHORTS_H

#include "base/vector.h"

#ifdef __SSE2__
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

enum { SHORT_LANES = VECTOR_BYTES / 2 };

typedef int16_t vshort __attribute__((vector_size(VECTOR_BYTES)));

static inline vshort load_shorts(const int16_t *from)
{
    vshort v;
    memcpy(&v, from, sizeof v);
    return v;
}

static inline void store_shorts(int16_t *to, vshort v)
{
    memcpy(to, &v, sizeof v);
}

static inline vshort all_shorts(int16_t value)
{
    return (vshort){0} + value;
}

static inline vshort select_shorts(vshort mask, vshort yes, vshort no)
{
#if VECTOR_BYTES == 32
    return (vshort)_mm256_blendv_epi8((__m256i)no, (__m256i)yes, (__m256i)mask);
#else
    return no ^ ((yes ^ no) & mask);
#endif
}

static inline vshort min_shorts(vshort a, vshort b)
{
#if VECTOR_BYTES == 64
    return (vshort)_mm512_min_epi16((__m512i)a, (__m512i)b);
#elif VECTOR_BYTES == 32
    return (vshort)_mm256_min_epi16((__m256i)a, (__m256i)b);
#elif defined(__SSE2__)
    return (vshort)_mm_min_epi16((__m128i)a, (__m128i)b);
#elif defined(__aarch64__)
    return vminq_s16(a, b);
#else
    return select_shorts(a < b, a, b);
#endif
}

#endif
