/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Numbers in as few bytes as they need. */
#ifndef LINK_VARINT_H
#define LINK_VARINT_H

#include "base/base.h"

enum { MAX_VARINT = 6 }; /* 42 bits hold MCCDMA_MAX_FILE_BYTES */

static inline size_t varint_bytes(uint64_t value)
{
    size_t count = 1;
    while (value >>= 7)
        count++;
    return count;
}

/* Seven bits to a byte, lowest first; the top bit says that more follow. */
static inline uint8_t *put_varint(uint8_t *out, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        *out++ = (uint8_t)(value | 0x80);
    *out++ = (uint8_t)value;
    return out;
}

/* Accepts the shortest form only, so that a header has one spelling. */
static inline bool take_varint(const uint8_t **in, const uint8_t *end, uint64_t *value)
{
    *value = 0;
    for (size_t count = 0; count < MAX_VARINT && *in < end; count++) {
        const uint8_t byte = *(*in)++;
        *value |= (uint64_t)(byte & 0x7F) << (7 * count);
        if (byte < 0x80)
            return varint_bytes(*value) == count + 1;
    }
    return false;
}

#endif
