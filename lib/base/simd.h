/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Picks, at run time, among the builds of a kernel file. See base/vector.h for the other side. */
#ifndef BASE_SIMD_H
#define BASE_SIMD_H

typedef enum { SIMD_PLAIN, SIMD_AVX2, SIMD_AVX512, SIMD_LEVELS } simd_level;

extern const char *const simd_names[SIMD_LEVELS];

simd_level simd_current(void);

/* SIMD_DECLARE(type) declares the tables that KERNEL_TABLE(type) defines, and SIMD_PICK(type)
 * points to the one for the current level. */
#ifdef __x86_64__
#define SIMD_DECLARE(type) extern const type type##_plain, type##_avx2, type##_avx512
#define SIMD_PICK(type)                                                                            \
    ((const type *const[]){&type##_plain, &type##_avx2, &type##_avx512}[simd_current()])
#else
#define SIMD_DECLARE(type) extern const type type##_plain
#define SIMD_PICK(type) (&type##_plain)
#endif

#endif
