/* SPDX-License-Identifier: GPL-3.0-or-later */
/* For *_kernels.c files only. Each is written once over VECTOR_BYTES and compiled once per SIMD
 * level (cmake/kernels.cmake). The plain level asks for no instruction set: the compiler lowers its
 * 16-byte vectors to whatever every CPU of the architecture has. */
#ifndef BASE_VECTOR_H
#define BASE_VECTOR_H

#include "base/base.h"
#include <string.h>

#define KERNEL_JOIN(type, level) type##_##level
#define KERNEL_NAME(type, level) KERNEL_JOIN(type, level)
#define KERNEL_TABLE(type) const type KERNEL_NAME(type, SIMD_LEVEL)

enum { FLOAT_LANES = VECTOR_BYTES / 4, COMPLEX_LANES = VECTOR_BYTES / 8 };

typedef float vfloat __attribute__((vector_size(VECTOR_BYTES)));
typedef int32_t vint __attribute__((vector_size(VECTOR_BYTES)));
typedef uint32_t vword __attribute__((vector_size(VECTOR_BYTES)));

/* Before a short loop over an array of vectors, which stays in registers only if every index is a
 * constant. */
#define UNROLL _Pragma("GCC unroll 16")

/* EACH_LANE(f) lists f(0), f(1)... for every float lane, to build shuffles and constants. */
#if VECTOR_BYTES == 16
#define EACH_LANE(f) f(0), f(1), f(2), f(3)
#elif VECTOR_BYTES == 32
#define EACH_LANE(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)
#else
#define EACH_LANE(f)                                                                               \
    f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7), f(8), f(9), f(10), f(11), f(12), f(13), f(14), \
        f(15)
#endif

/* Lane i of the result is lane f(i) of `a` followed by `b`. */
#if defined(__clang__) || __GNUC__ >= 12
#define HAVE_SHUFFLEVECTOR
#define SHUFFLE_BY(indices, a, b, f) __builtin_shufflevector(a, b, EACH_LANE(f))
#else
#define SHUFFLE_BY(indices, a, b, f) __builtin_shuffle(a, b, (indices){EACH_LANE(f)})
#endif
#define SHUFFLE(a, b, f) SHUFFLE_BY(vint, a, b, f)

#define LANE_INDEX(i) (i)
#define LANE_EVEN(i) (2 * (i))
#define LANE_ODD(i) (2 * (i) + 1)
#define LANE_ZIP_LOW(i) ((i) / 2 + (i) % 2 * FLOAT_LANES)
#define LANE_ZIP_HIGH(i) (LANE_ZIP_LOW(i) + FLOAT_LANES / 2)
#define LANE_PARTNER(i) ((i) ^ 1)
#define LANE_REAL(i) ((i) & ~1)
#define LANE_IMAGINARY(i) ((i) | 1)
#define LANE_MINUS_PLUS(i) ((i) % 2 ? 1.0F : -1.0F)

static inline vfloat vload(const void *from)
{
    vfloat v;
    memcpy(&v, from, sizeof v);
    return v;
}

/* For a value that is used twice: the compiler would rather load it twice, which costs when it is
 * not aligned. */
static inline vfloat vload_once(const void *from)
{
    vfloat v = vload(from);
#if defined(__x86_64__)
    __asm__("" : "+v"(v));
#endif
    return v;
}

static inline void vstore(void *to, vfloat v)
{
    memcpy(to, &v, sizeof v);
}

static inline vfloat vall(float value)
{
    return value - (vfloat){0};
}

static inline vfloat vabs(vfloat v)
{
    return (vfloat)((vint)v & INT32_MAX);
}

static inline vfloat vselect(vint mask, vfloat yes, vfloat no)
{
    return (vfloat)((mask & (vint)yes) | (~mask & (vint)no));
}

/* Gives b if either is NaN. */
static inline vfloat vmax(vfloat a, vfloat b)
{
#if defined(__x86_64__) && VECTOR_BYTES == 32
    return __builtin_ia32_maxps256(a, b);
#elif defined(__x86_64__) && VECTOR_BYTES == 16
    return __builtin_ia32_maxps(a, b);
#else
    return vselect(a > b, a, b);
#endif
}

/* The rest read a vector as interleaved complex numbers. */

/* The first `count` values, at most COMPLEX_LANES, and zeros after them. */
static inline vfloat vload_some(const mccdma_complex *from, size_t count)
{
    vfloat v = {0};
    memcpy(&v, from, count * sizeof *from);
    return v;
}

static inline void vstore_some(mccdma_complex *to, vfloat v, size_t count)
{
    memcpy(to, &v, count * sizeof *to);
}

static inline vfloat vswap(vfloat z)
{
    return SHUFFLE(z, z, LANE_PARTNER);
}

static inline vfloat vtimes_i(vfloat z)
{
    return vswap(z) * (vfloat){EACH_LANE(LANE_MINUS_PLUS)};
}

static inline vfloat vreal(vfloat z)
{
    return SHUFFLE(z, z, LANE_REAL);
}

static inline vfloat vimaginary(vfloat z)
{
    return SHUFFLE(z, z, LANE_IMAGINARY);
}

static inline vfloat vmultiply(vfloat a, vfloat b)
{
    return a * vreal(b) + vtimes_i(a) * vimaginary(b);
}

/* vmultiply, in one operation less where the CPU can subtract and add in turn. It rounds otherwise.
 */
static inline vfloat vmultiply_fused(vfloat a, vfloat b)
{
#if VECTOR_BYTES == 32
    return __builtin_ia32_vfmaddsubps256(a, vreal(b), vswap(a) * vimaginary(b));
#else
    return vmultiply(a, b);
#endif
}

/* a * conj(b) */
static inline vfloat vmultiply_conjugate(vfloat a, vfloat b)
{
    return a * vreal(b) - vtimes_i(a) * vimaginary(b);
}

/* The squared magnitudes of two vectors of complex values. */
static inline vfloat powers_at(const mccdma_complex *in)
{
    vfloat low = vload(in);
    vfloat high = vload(in + COMPLEX_LANES);
    low *= low;
    high *= high;
    return SHUFFLE(low, high, LANE_EVEN) + SHUFFLE(low, high, LANE_ODD);
}

#endif
