/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Errors, memory and small arithmetic for the whole library. */
#ifndef BASE_BASE_H
#define BASE_BASE_H

#include <complex.h>
#include <math.h>
#include <mccdma/base.h>

#define PI 3.14159265358979323846
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* For a function that each caller should get its own copy of, because some arguments are constants
 * that shape its loops. */
#define SPECIALISED static inline __attribute__((always_inline))

/* Writes the message, if `error` is not NULL, and returns false. */
__attribute__((format(printf, 2, 3))) bool fail(mccdma_error *error, const char *format, ...);

/* Owns the buffers of one object, so that creation checks for failure once and destruction is one
 * call. Starts zeroed. */
typedef struct {
    struct pool_entry *entries;
    bool failed;
} pool;

/* Zeroed and aligned for any vector; pages cost nothing until touched. NULL on failure. */
void *pool_take(pool *memory, size_t count, size_t size);
/* Fails if any pool_take did: for lack of memory, or because the pool would be over 2 GiB. */
bool pool_check(const pool *memory, mccdma_error *error);
/* `memory` may itself live in the pool. */
void pool_release(pool *memory);
/* Allocates a zeroed object whose first member is the pool that owns it. */
void *pool_object(size_t size, mccdma_error *error);

static inline size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t max_size(size_t a, size_t b)
{
    return a > b ? a : b;
}

static inline int64_t min_place(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t max_place(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static inline size_t divide_up(size_t a, size_t b)
{
    return (a + b - 1) / b;
}

static inline bool is_power_of_two(size_t n)
{
    return n != 0 && (n & (n - 1)) == 0;
}

static inline bool coprime(size_t a, size_t b)
{
    while (b != 0) {
        const size_t rest = a % b;
        a = b;
        b = rest;
    }
    return a == 1;
}

static inline size_t next_power_of_two(size_t n)
{
    size_t power = 1;
    while (power < n)
        power *= 2;
    return power;
}

static inline mccdma_complex make_complex(float real, float imaginary)
{
    const union {
        float parts[2];
        mccdma_complex value;
    } both = {{real, imaginary}};
    return both.value;
}

static inline mccdma_complex phasor(double radians)
{
    return make_complex((float)cos(radians), (float)sin(radians));
}

static inline float power_of(mccdma_complex z)
{
    return crealf(z) * crealf(z) + cimagf(z) * cimagf(z);
}

#endif
