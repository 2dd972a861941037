/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Converts between complex floats and the samples in files. Stateless and thread-safe.
 * A frame is one sample of each channel, each as I and then Q. Full scale is 1.0. */
#ifndef MCCDMA_SAMPLES_H
#define MCCDMA_SAMPLES_H

#include <mccdma/base.h>

MCCDMA_BEGIN

typedef struct mccdma_datatype mccdma_datatype;

/* By its SigMF name: cf32, cf64, ci32, ci16, cu32 or cu16 with _le or _be; ci8; cu8. Zero lies
 * midway in the unsigned ones, at 127.5 for cu8. WAV files also need ci24_le, and co8, which is
 * unsigned with zero at 128. The result is static. */
MCCDMA_API const mccdma_datatype *mccdma_datatype_find(const char *name, mccdma_error *error);

/* The size of I and Q together. */
MCCDMA_API size_t mccdma_datatype_bytes(const mccdma_datatype *type);

/* Whether a stored sample is an mccdma_complex as it stands. */
MCCDMA_API bool mccdma_datatype_is_native(const mccdma_datatype *type);

/* Reads `count` samples, each `stride` samples after the last: `stride` is the channel count. */
MCCDMA_API void mccdma_samples_unpack(const mccdma_datatype *type, const uint8_t *bytes,
                                      size_t stride, size_t count, mccdma_complex *samples);

/* The reverse. Integers are rounded and saturate, and NaN becomes zero. */
MCCDMA_API void mccdma_samples_pack(const mccdma_datatype *type, const mccdma_complex *samples,
                                    size_t stride, size_t count, uint8_t *bytes);

MCCDMA_END
#endif
