/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Spreading and scrambling codes. Binary chips are +1 or -1.
 *
 * Stateless and thread-safe. Lengths are in chips, and the caller provides the buffers. */
#ifndef MCCDMA_CODES_H
#define MCCDMA_CODES_H

#include <mccdma/base.h>

MCCDMA_BEGIN

/* Row `row` of Sylvester's Hadamard matrix: chip n is -1 where row & n has an odd number of ones.
 * Writes `length` chips, a power of two. */
MCCDMA_API bool mccdma_walsh_code(unsigned length, unsigned row, int8_t *chips,
                                  mccdma_error *error);

/* The Walsh row that is code `index` of that length in the OVSF tree, where code k has the children
 * 2k = (c, c) and 2k + 1 = (c, -c). It is `index` with its bits reversed. */
MCCDMA_API bool mccdma_ovsf_row(unsigned length, unsigned index, unsigned *row,
                                mccdma_error *error);

/* Whether two OVSF codes can be sent together: both exist, and neither lies on the other's path to
 * the root. */
MCCDMA_API bool mccdma_ovsf_orthogonal(unsigned length_a, unsigned index_a, unsigned length_b,
                                       unsigned index_b);

/* Writes the N = 2^degree - 1 chips of Gold code `index`, 0 to N + 1. Code k < N has the bits
 * u[n] xor v[n + k]; code N is u and code N + 1 is v. Bit 0 is chip +1. The m-sequences u and v
 * start with `degree` ones, and have these characteristic polynomials, in octal:
 *
 *   degree   5    6    7     9    10    11
 *   u       45  103  211  1021  2011  4005
 *   v       75  147  217  1131  3515  4445 */
MCCDMA_API bool mccdma_gold_code(unsigned degree, unsigned index, int8_t *chips,
                                 mccdma_error *error);

/* Chips `first` to first + count - 1 of a scrambling code, each (+-1 +- j) / sqrt(2). The codes are
 * pseudo-random and do not repeat; docs/schemes/fde.md defines them. Code 0 is all ones. */
MCCDMA_API void mccdma_scrambling_code(unsigned number, uint64_t first, size_t count,
                                       mccdma_complex *chips);

MCCDMA_END
#endif
