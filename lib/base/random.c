/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/random_kernels.h"

#include <string.h>

void random_bits(random_stream *stream, uint8_t *bits, size_t count)
{
    SIMD_PICK(random_kernels)->bits(*stream, bits, count);
    stream->position += divide_up(count, 64);
}

void random_add_gaussians(random_stream *stream, mccdma_complex *out, size_t count, float deviation)
{
    SIMD_PICK(random_kernels)->add_gaussians(*stream, out, count, deviation);
    stream->position += count;
}

void random_gaussians(random_stream *stream, mccdma_complex *out, size_t count, float deviation)
{
    memset(out, 0, count * sizeof *out);
    random_add_gaussians(stream, out, count, deviation);
}
