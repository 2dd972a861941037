/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec/bit_kernels.h"

#include "base/vector.h"

#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define FIRST_BYTE_LOWEST(word) (word)
#else
#define FIRST_BYTE_LOWEST(word) __builtin_bswap64(word)
#endif

/* Multiplying by this moves bit 7 - i of a byte to the top of byte i of a word, and back. */
#define BIT_DIAGONAL 0x8040201008040201U

/* One multiplication a byte beats what the vectoriser makes of these two. */
#define KEEP_SCALAR(word) __asm__("" : "+r"(word))

static void unpack(const uint8_t *restrict bytes, size_t length, uint8_t *restrict bits)
{
#pragma GCC unroll 4
    for (size_t n = 0; n < length; n++) {
        uint64_t word = FIRST_BYTE_LOWEST((bytes[n] * BIT_DIAGONAL >> 7) & 0x0101010101010101U);
        KEEP_SCALAR(word);
        memcpy(bits + 8 * n, &word, sizeof word);
    }
}

static void pack(const uint8_t *restrict bits, size_t length, uint8_t *restrict bytes)
{
#pragma GCC unroll 4
    for (size_t n = 0; n < length; n++) {
        uint64_t word;
        memcpy(&word, bits + 8 * n, sizeof word);
        KEEP_SCALAR(word);
        bytes[n] = (uint8_t)(FIRST_BYTE_LOWEST(word) * BIT_DIAGONAL >> 56);
    }
}

static void flip_bits(uint8_t *restrict bits, const uint8_t *restrict flips, size_t count)
{
    for (size_t n = 0; n < count; n++)
        bits[n] ^= flips[n];
}

static void flip_llrs(float *restrict out, const float *restrict llrs,
                      const uint8_t *restrict flips, size_t count)
{
    for (size_t n = 0; n < count; n++) {
        uint32_t word;
        memcpy(&word, llrs + n, sizeof word);
        word ^= (uint32_t)flips[n] << 31;
        memcpy(out + n, &word, sizeof word);
    }
}

static size_t decide(uint8_t *restrict bits, const float *restrict llrs,
                     const uint8_t *restrict flips, size_t count)
{
    enum { ONE = 0x3F800000 }; /* as a float */
    int32_t doubtful = 0;
    for (size_t n = 0; n < count; n++) {
        int32_t word;
        memcpy(&word, llrs + n, sizeof word);
        bits[n] = (uint8_t)((uint32_t)word >> 31) ^ flips[n];
        doubtful += (word & INT32_MAX) < ONE;
    }
    return (size_t)doubtful;
}

KERNEL_TABLE(bit_kernels) = {unpack, pack, flip_bits, flip_llrs, decide};
