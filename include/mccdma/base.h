/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Types and conventions that the whole C API shares. Each header adds what holds for its objects.
 *
 * Errors: a call that can fail returns NULL, false or 0 and, unless `error` is NULL, says why
 * there. Any other call trusts its arguments to be in range. Nothing prints or aborts.
 *
 * Ownership: *_create makes an object, and *_destroy frees it and accepts NULL. Configs, settings
 * and buffers stay the caller's: no call keeps a pointer to them, or allocates, unless it makes an
 * object or its comment says so. A pointer may be NULL only where a comment says so.
 *
 * Threads: one thread at a time may use an object, but any number may share one that they pass only
 * as const. Different objects are independent. A call without an object is thread-safe.
 *
 * Units: time is in chips, or in samples where the setting `sps` applies. Powers, SNRs and SINRs
 * are ratios unless the name ends in _db, and `noise` is a complex variance, E|n|^2. Full scale is
 * 1.0. Bits are one to a byte, 0 or 1. An LLR is ln(P(0) / P(1)).
 *
 * Arguments: the object or config, the input, its place and count, the outputs, then `error`.
 * Several antennas have an array of pointers, one to each buffer. Buffers need no alignment.
 *
 * Growth: a program built against one release runs with the library of any later one. So a struct
 * never changes, and a new option comes as a new function. The exceptions are marked "May grow":
 * the library makes those, and may append fields. An enum may gain values at its end. A MAX limit
 * may rise, unless it sizes an array or a buffer that the caller provides.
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
enum { MCCDMA_MAX_PAYLOAD = 8192 }; /* bytes in a packet */

typedef struct {
    char message[256]; /* one line, for people: its wording may change */
} mccdma_error;

/* The library's version, as a static "major.minor.patch". */
MCCDMA_API const char *mccdma_version(void);

MCCDMA_END
#endif
