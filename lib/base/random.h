/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Seeded random numbers for simulations. Each value is a function of its stream's key and its
 * position, so it is the same, bit for bit, however it is asked for and at every SIMD level. */
#ifndef BASE_RANDOM_H
#define BASE_RANDOM_H

#include "base/base.h"
#include "base/splitmix.h"

typedef struct {
    uint64_t key;
    uint64_t position; /* of the next word or Gaussian */
} random_stream;

/* Purposes from here up belong to the channel model. */
enum { RANDOM_CHANNEL_PURPOSES = 1 << 16 };

/* Streams that differ in any of the three numbers are independent. */
static inline random_stream random_open(uint64_t seed, uint64_t draw, uint64_t purpose)
{
    return (random_stream){random_word(random_word(random_word(seed, 0), draw), purpose), 0};
}

static inline uint64_t random_next(random_stream *stream)
{
    return random_word(stream->key, stream->position++);
}

/* Uniform in (0, 1). */
static inline double random_uniform(random_stream *stream)
{
    return ((double)(random_next(stream) >> 12) + 0.5) * 0x1p-52;
}

/* One bit to a byte. Each call starts on a fresh word of 64. */
void random_bits(random_stream *stream, uint8_t *bits, size_t count);

/* Circular Gaussians of complex variance `deviation` squared. Each part reaches 7.4 sigma. */
void random_gaussians(random_stream *stream, mccdma_complex *out, size_t count, float deviation);
void random_add_gaussians(random_stream *stream, mccdma_complex *out, size_t count,
                          float deviation);

#endif
