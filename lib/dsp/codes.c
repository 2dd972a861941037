/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <mccdma/codes.h>

#include "dsp/spreading.h"

enum { LONGEST_GOLD = 2047 };

static bool check_walsh(unsigned length, const char *name, unsigned index, mccdma_error *error)
{
    if (!is_power_of_two(length))
        return fail(error, "length must be a power of two, not %u", length);
    return index < length ||
           fail(error, "%s must be from 0 to %u, not %u", name, length - 1, index);
}

bool mccdma_walsh_code(unsigned length, unsigned row, int8_t *chips, mccdma_error *error)
{
    if (!check_walsh(length, "row", row, error))
        return false;
    for (unsigned n = 0; n < length; n++)
        chips[n] = __builtin_parity(row & n) ? -1 : 1;
    return true;
}

bool mccdma_ovsf_row(unsigned length, unsigned index, unsigned *row, mccdma_error *error)
{
    if (!check_walsh(length, "index", index, error))
        return false;
    *row = 0;
    for (; length > 1; length /= 2, index /= 2)
        *row = 2 * *row + index % 2;
    return true;
}

bool mccdma_ovsf_orthogonal(unsigned length_a, unsigned index_a, unsigned length_b,
                            unsigned index_b)
{
    if (!is_power_of_two(length_a) || !is_power_of_two(length_b) || index_a >= length_a ||
        index_b >= length_b)
        return false;
    /* Compares their ancestors on the shorter code's level. */
    for (; length_a > length_b; length_a /= 2)
        index_a /= 2;
    for (; length_b > length_a; length_b /= 2)
        index_b /= 2;
    return index_a != index_b;
}

/* bits[n + degree] = sum over i < degree of (bit i of the polynomial) * bits[n + i], modulo 2 */
static void m_sequence(unsigned degree, unsigned polynomial, uint8_t *bits)
{
    const unsigned length = (1U << degree) - 1;
    unsigned state = length;
    for (unsigned n = 0; n < length; n++) {
        bits[n] = state & 1;
        state = state >> 1 | (unsigned)__builtin_parity(state & polynomial) << (degree - 1);
    }
}

bool mccdma_gold_code(unsigned degree, unsigned index, int8_t *chips, mccdma_error *error)
{
    static const unsigned pairs[][2] = {
        [5] = {045, 075},     [6] = {0103, 0147},    [7] = {0211, 0217},
        [9] = {01021, 01131}, [10] = {02011, 03515}, [11] = {04005, 04445}};
    if (degree >= COUNT_OF(pairs) || pairs[degree][0] == 0)
        return fail(error, "degree must be 5, 6, 7, 9, 10 or 11, not %u", degree);
    const unsigned length = (1U << degree) - 1;
    if (index > length + 1)
        return fail(error, "index must be from 0 to %u, not %u", length + 1, index);

    uint8_t u[LONGEST_GOLD] = {0}, v[LONGEST_GOLD] = {0};
    if (index != length + 1)
        m_sequence(degree, pairs[degree][0], u);
    if (index != length)
        m_sequence(degree, pairs[degree][1], v);
    const unsigned shift = index < length ? index : 0;
    for (unsigned n = 0; n < length; n++)
        chips[n] = u[n] ^ v[(n + shift) % length] ? -1 : 1;
    return true;
}

void mccdma_scrambling_code(unsigned number, uint64_t first, size_t count, mccdma_complex *chips)
{
    for (size_t n = 0; n < count; n++)
        chips[n] = 1;
    SIMD_PICK(spreading_kernels)->scramble(chips, chips, (scrambler){number, 1, first}, count);
}
