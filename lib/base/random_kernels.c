/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Compiled without fused multiply-adds, so that every level rounds alike. */
#include "base/random_kernels.h"

#include "base/vector.h"

typedef struct {
    vword a, b;
} word_pair;

/* Threefry-2x32 with 13 rounds (Salmon et al., "Parallel random numbers: as easy as 1, 2, 3") of
 * each lane's 64-bit position. */
static inline word_pair threefry(uint64_t key, uint64_t position)
{
    static const unsigned rotations[8] = {13, 15, 26, 6, 17, 29, 16, 24};
    const uint32_t low = (uint32_t)key;
    const uint32_t high = (uint32_t)(key >> 32);
    const uint32_t keys[3] = {low, high, low ^ high ^ 0x1BD11BDAU};
    const vword count = (uint32_t)position + (vword){EACH_LANE(LANE_INDEX)};
    const vword minus_carry = (vword)(count < (uint32_t)position);
    vword a = count + keys[0];
    vword b = (uint32_t)(position >> 32) + keys[1] - minus_carry;
#pragma GCC unroll 13
    for (unsigned round = 1; round <= 13; round++) {
        const unsigned rotation = rotations[(round - 1) % 8];
        a += b;
        b = (b << rotation | b >> (32 - rotation)) ^ a;
        if (round % 4 == 0) {
            a += keys[round / 4 % 3];
            b += keys[(round / 4 + 1) % 3] + round / 4;
        }
    }
    return (word_pair){a, b};
}

static inline vfloat to_float(vword small)
{
    return __builtin_convertvector((vint)small, vfloat);
}

/* sqrt(-ln u) for u in (0, 1]. With u = m 2^e and m near 1, ln m = 2 atanh((m - 1) / (m + 1)). */
static inline vfloat rayleigh(vfloat u)
{
    const int32_t root_half = 0x3F3504F3;
    const vint e = ((vint)u - root_half) >> 23;
    const vfloat m = (vfloat)((vint)u - e * (1 << 23));
    const vfloat s = (1 - m) / (1 + m);
    const vfloat q = s * s;
    const vfloat r = s * (2 + q * (2.0F / 3 + q * (2.0F / 5 + q * (2.0F / 7)))) -
                     __builtin_convertvector(e, vfloat) * 0.69314718F;
#define LANE_ROOT(i) sqrtf(r[i])
    return (vfloat){EACH_LANE(LANE_ROOT)};
}

/* Box and Muller's method. Of the 64 random bits, 39 set the radius, 22 an angle within 45 degrees
 * of the real axis, and 2 its quadrant. */
static inline void add_vectors(mccdma_complex *out, word_pair bits, float deviation)
{
    const vfloat u = to_float(bits.a >> 1) * 0x1p-31F + (to_float(bits.b & 255) + 0.5F) * 0x1p-39F;
    const vfloat radius = (vfloat)((vword)(rayleigh(u) * deviation) ^ bits.a << 31);
    const vfloat x = (to_float(bits.b >> 10) - (0x1p21F - 0.5F)) * (float)(PI * 0x1p-23);
    const vfloat q = x * x;
    const vfloat sine = x * (1 + q * (-1.0F / 6 + q * (1.0F / 120 - q * (1.0F / 5040))));
    const vfloat cosine = 1 + q * (-0.5F + q * (1.0F / 24 + q * (q * (1.0F / 40320) - 1.0F / 720)));
    const vint swap = (bits.b & 256) != 0;
    const vfloat real = radius * vselect(swap, sine, cosine);
    const vfloat imaginary = radius * vselect(swap, cosine, sine);
    mccdma_complex *upper = out + COMPLEX_LANES;
    vstore(out, vload(out) + SHUFFLE(real, imaginary, LANE_ZIP_LOW));
    vstore(upper, vload(upper) + SHUFFLE(real, imaginary, LANE_ZIP_HIGH));
}

static void add_gaussians(random_stream from, mccdma_complex *out, size_t count, float deviation)
{
    /* Two short loops overlap their iterations better than one long chain of dependencies. */
    enum { BATCH = 16 };
    size_t n = 0;
    while (n + FLOAT_LANES <= count) {
        word_pair bits[BATCH];
        const size_t vectors = min_size(BATCH, (count - n) / FLOAT_LANES);
        for (size_t v = 0; v < vectors; v++)
            bits[v] = threefry(from.key, from.position + n + v * FLOAT_LANES);
        for (size_t v = 0; v < vectors; v++, n += FLOAT_LANES)
            add_vectors(out + n, bits[v], deviation);
    }
    if (n < count) {
        mccdma_complex rest[FLOAT_LANES] = {0};
        add_vectors(rest, threefry(from.key, from.position + n), deviation);
        for (size_t i = 0; n + i < count; i++)
            out[n + i] += rest[i];
    }
}

static void bits(random_stream from, uint8_t *out, size_t count)
{
    for (size_t n = 0; n < count; n += 64) {
        /* Byte i of group g is bit 8 i + g of the word. */
        const uint64_t word = random_next(&from);
        uint64_t groups[8];
        for (unsigned g = 0; g < 8; g++)
            groups[g] = word >> g & 0x0101010101010101U;
        if (count - n >= sizeof groups)
            memcpy(out + n, groups, sizeof groups);
        else
            memcpy(out + n, groups, count - n);
    }
}

KERNEL_TABLE(random_kernels) = {add_gaussians, bits};
