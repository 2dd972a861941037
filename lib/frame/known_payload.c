/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The test payload. Recordings hold it, so it can never change. */
#include <mccdma/error_rate.h>

#include "base/base.h"
#include "base/splitmix.h"

enum { PIECE = 1024 }; /* bits that are compared at a time */

/* The payload from bit `first` to the end of its word, in the top bits. */
static uint64_t payload_from(uint64_t seed, uint16_t sequence, size_t first)
{
    return random_word(random_word(seed, sequence), first / 64) << first % 64;
}

static uint8_t payload_byte(uint64_t seed, uint16_t sequence, size_t index)
{
    return (uint8_t)(payload_from(seed, sequence, 8 * index) >> 56);
}

void mccdma_test_bits(uint64_t seed, uint16_t sequence, size_t first, size_t count, uint8_t *bits)
{
    for (size_t i = 0; i < count;) {
        const size_t end = min_size(count, i + 64 - (first + i) % 64);
        for (uint64_t word = payload_from(seed, sequence, first + i); i < end; word <<= 1)
            bits[i++] = (uint8_t)(word >> 63);
    }
}

void mccdma_test_packet(uint64_t seed, uint16_t sequence, size_t length, uint8_t *packet)
{
    for (size_t i = 0; i < length; i++)
        packet[i] = payload_byte(seed, sequence, i);
}

/* Of `llrs`, or if that is NULL of `bits`. */
SPECIALISED size_t count_errors(uint64_t seed, uint16_t sequence, const uint8_t *bits,
                                const float *llrs, size_t first, size_t count)
{
    size_t errors = 0;
    for (size_t done = 0; done < count; done += PIECE) {
        const size_t length = min_size(PIECE, count - done);
        uint8_t sent[PIECE];
        mccdma_test_bits(seed, sequence, first + done, length, sent);
        for (size_t i = 0; i < length; i++)
            errors += sent[i] != (llrs ? llrs[done + i] < 0 : bits[done + i]);
    }
    return errors;
}

size_t mccdma_test_bit_errors(uint64_t seed, uint16_t sequence, const uint8_t *bits, size_t first,
                              size_t count)
{
    return bits ? count_errors(seed, sequence, bits, NULL, first, count) : 0;
}

size_t mccdma_test_llr_errors(uint64_t seed, uint16_t sequence, const float *llrs, size_t first,
                              size_t count)
{
    return llrs ? count_errors(seed, sequence, NULL, llrs, first, count) : 0;
}

size_t mccdma_test_packet_errors(uint64_t seed, uint16_t sequence, const uint8_t *packet,
                                 size_t length)
{
    size_t errors = 0;
    for (size_t i = 0; i < length; i++)
        errors += (size_t)__builtin_popcount(packet[i] ^ payload_byte(seed, sequence, i));
    return errors;
}
