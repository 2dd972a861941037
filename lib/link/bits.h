/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Bytes to and from one bit a byte, most significant first. */
#ifndef LINK_BITS_H
#define LINK_BITS_H

#include <stddef.h>
#include <stdint.h>

/* Multiplying by this moves bit 7 - i of a byte to the top of byte i of a word, and back. */
#define BIT_DIAGONAL 0x8040201008040201U

static inline void unpack_bits(const uint8_t *bytes, size_t length, uint8_t *bits)
{
    for (size_t n = 0; n < length; n++) {
        const uint64_t word = (bytes[n] * BIT_DIAGONAL >> 7) & 0x0101010101010101U;
        for (unsigned i = 0; i < 8; i++)
            bits[8 * n + i] = (uint8_t)(word >> 8 * i);
    }
}

static inline void pack_bits(const uint8_t *bits, size_t length, uint8_t *bytes)
{
    for (size_t n = 0; n < length; n++) {
        uint64_t word = 0;
        for (unsigned i = 0; i < 8; i++)
            word |= (uint64_t)bits[8 * n + i] << 8 * i;
        bytes[n] = (uint8_t)(word * BIT_DIAGONAL >> 56);
    }
}

#endif
