/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Steele, Lea and Flood's SplitMix64. The frame format depends on its exact output. */
#ifndef BASE_SPLITMIX_H
#define BASE_SPLITMIX_H

#include <stdint.h>

/* Word `index` of the sequence for `seed`, in constant time. */
static inline uint64_t random_word(uint64_t seed, uint64_t index)
{
    uint64_t z = seed + (index + 1) * 0x9E3779B97F4A7C15U;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9U;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBU;
    return z ^ (z >> 31);
}

static inline uint64_t hash_text(uint64_t hash, const char *text)
{
    for (; *text; text++)
        hash = random_word(hash, (unsigned char)*text);
    return hash;
}

#endif
