/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The library's two process-wide choices. Make them before creating objects.
 *
 * mccdma_set_fft_lock keeps its two functions, and must not run while another thread creates or
 * destroys an object. The other calls are thread-safe. */
#ifndef MCCDMA_RUNTIME_H
#define MCCDMA_RUNTIME_H

#include <mccdma/base.h>

MCCDMA_BEGIN

/* The SIMD level in use: a static "plain", "avx2" or "avx512". It starts as the best that the CPU
 * has, or as the environment variable MCCDMA_SIMD if that names a lower one. */
MCCDMA_API const char *mccdma_simd(void);

/* Chooses the level for objects created from now on. Fails if the CPU lacks it. */
MCCDMA_API bool mccdma_set_simd(const char *level, mccdma_error *error);

/* FFTW's planner is not thread-safe. A program that also plans FFTs elsewhere passes the lock that
 * it uses there; it is held while plans are made and destroyed. NULLs restore a private mutex. */
MCCDMA_API void mccdma_set_fft_lock(void (*lock)(void), void (*unlock)(void));

MCCDMA_END
#endif
