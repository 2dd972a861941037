/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Gray-mapped constellations of unit mean power. Stateless and thread-safe. */
#ifndef MCCDMA_MODULATION_H
#define MCCDMA_MODULATION_H

#include <mccdma/base.h>

MCCDMA_BEGIN

typedef enum { MCCDMA_BPSK, MCCDMA_QPSK, MCCDMA_16QAM, MCCDMA_64QAM } mccdma_modulation;

MCCDMA_API unsigned mccdma_bits_per_symbol(mccdma_modulation modulation);

/* Maps count * bits_per_symbol bits. A symbol's first bit is the sign of I (0 is positive), the
 * second that of Q; for QAM the third and fourth choose the outer half (1) of the levels on I and
 * on Q. For 64QAM the fifth and sixth choose the levels 1 and 7 (1) or 3 and 5. */
MCCDMA_API void mccdma_map(mccdma_modulation modulation, const uint8_t *bits, size_t count,
                           mccdma_complex *symbols);

/* Max-log LLRs of `count` symbols in complex Gaussian noise of variance `noise`. */
MCCDMA_API void mccdma_demap(mccdma_modulation modulation, const mccdma_complex *symbols,
                             size_t count, float noise, float *llrs);

MCCDMA_END
#endif
