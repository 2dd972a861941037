/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Types and conventions that the whole C API shares.
 *
 * Errors: a call that can fail returns NULL or false and, unless `error` is NULL, says why there.
 * Ownership: *_create makes an object, *_destroy frees it and accepts NULL. No call keeps a
 * pointer to its arguments unless its comment says so.
 * Threads: one thread at a time may use an object; different objects are independent.
 * Bits are one to a byte, 0 or 1. An LLR is ln(P(0) / P(1)). Buffers need no alignment.
 */
#ifndef MCCDMA_BASE_H
#define MCCDMA_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#include <complex>
typedef std::complex<float> mccdma_complex;
#define MCCDMA_BEGIN extern "C" {
#define MCCDMA_END }
#else
typedef float _Complex mccdma_complex;
#define MCCDMA_BEGIN
#define MCCDMA_END
#endif

#define MCCDMA_API __attribute__((visibility("default")))

MCCDMA_BEGIN

enum { MCCDMA_MAX_ANTENNAS = 8 };

typedef struct {
    char message[256];
} mccdma_error;

/* The library's version, as "major.minor.patch". */
MCCDMA_API const char *mccdma_version(void);

MCCDMA_END
#endif
