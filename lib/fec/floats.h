/* SPDX-License-Identifier: GPL-3.0-or-later */
/* For *_kernels.c files only: what the decoders of true LLRs need of float vectors. */
#ifndef FEC_FLOATS_H
#define FEC_FLOATS_H

#include "base/vector.h"
#include "fec/llr.h"

#ifdef __SSE2__
#include <immintrin.h>
#endif

static inline vfloat min_floats(vfloat a, vfloat b)
{
#if VECTOR_BYTES == 64
    return _mm512_min_ps(a, b);
#elif VECTOR_BYTES == 32
    return _mm256_min_ps(a, b);
#elif defined(__SSE2__)
    return _mm_min_ps(a, b);
#else
    return vselect(a < b, a, b);
#endif
}

static inline vfloat limit_floats(vfloat llrs)
{
    const vfloat limit = vall(LLR_TRUE_LIMIT);
    return -min_floats(-min_floats(llrs, limit), limit);
}

#endif
