/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A receiver for multicode blocks with a cyclic prefix: MMSE equalisation, despreading and
 * demapping, repeated with the inter-chip interference of its own soft decisions taken away.
 *
 * Lengths are in chips. A canceller copies its channel, and serves one thread at a time. */
#ifndef MCCDMA_CANCELLER_H
#define MCCDMA_CANCELLER_H

#include <mccdma/channel.h>
#include <mccdma/modulation.h>

MCCDMA_BEGIN

typedef struct mccdma_canceller mccdma_canceller;

enum { MCCDMA_MAX_CANCELLATIONS = 16 };

typedef struct {
    unsigned block;                               /* chips, a power of two from 16 to 8192 */
    unsigned prefix;                              /* chips before each block, 0 to block */
    unsigned rx_antennas;                         /* 1 to MCCDMA_MAX_ANTENNAS */
    unsigned spreading_factor, codes, scrambling; /* as in mccdma_spreader_config; equal powers */
    mccdma_modulation modulation;
    unsigned cancellations; /* passes after the first, 0 to MCCDMA_MAX_CANCELLATIONS */
} mccdma_canceller_config;

/* Starts with a flat, noiseless channel of gain 1 on every antenna. */
MCCDMA_API mccdma_canceller *mccdma_canceller_create(const mccdma_canceller_config *config,
                                                     mccdma_error *error);
MCCDMA_API void mccdma_canceller_destroy(mccdma_canceller *canceller);

/* As mccdma_equalizer_set_channel. */
MCCDMA_API bool mccdma_canceller_set_channel(mccdma_canceller *canceller,
                                             const mccdma_channel *channel, mccdma_error *error);

/* A unit is max(block, spreading_factor) chips and their prefixes, and has `codes` symbols for each
 * spreading_factor chips. Takes `units` units from each antenna, and writes their bits' max-log
 * LLRs and, unless `symbols` is NULL, their symbols at gain 1. `first` counts the units before
 * these, which places them in the scrambling code. Does not allocate. */
MCCDMA_API void mccdma_cancel(mccdma_canceller *canceller, const mccdma_complex *const *received,
                              uint64_t first, size_t units, float *llrs, mccdma_complex *symbols);

MCCDMA_END
#endif
