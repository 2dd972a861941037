/* SPDX-License-Identifier: GPL-3.0-or-later */
/* One-tap frequency-domain equalisation of cyclic-prefixed blocks, with antenna combining.
 *
 * Lengths are in chips. An equaliser keeps only the weights that it computes from a channel, and
 * serves one thread at a time. */
#ifndef MCCDMA_EQUALIZER_H
#define MCCDMA_EQUALIZER_H

#include <mccdma/channel.h>

MCCDMA_BEGIN

typedef struct mccdma_equalizer mccdma_equalizer;

typedef enum { MCCDMA_MMSE, MCCDMA_ZF } mccdma_criterion;

typedef struct {
    unsigned block;       /* chips, 2 to 8192 */
    unsigned prefix;      /* chips before each block, 0 to block */
    unsigned rx_antennas; /* 1 to MCCDMA_MAX_ANTENNAS */
    mccdma_criterion criterion;
} mccdma_equalizer_config;

/* Starts with a flat, noiseless channel of gain 1 on every antenna. */
MCCDMA_API mccdma_equalizer *mccdma_equalizer_create(const mccdma_equalizer_config *config,
                                                     mccdma_error *error);
MCCDMA_API void mccdma_equalizer_destroy(mccdma_equalizer *equalizer);

/* Computes the weights for one stream of unit-power chips. Fails, and keeps the old weights, if the
 * channel has another number of antennas or a value that is not finite. Does not allocate. */
MCCDMA_API bool mccdma_equalizer_set_channel(mccdma_equalizer *equalizer,
                                             const mccdma_channel *channel, mccdma_error *error);

/* The variance per output chip of noise plus residual inter-chip interference. Always finite: a
 * channel that passes nothing gives zeros as output and a huge variance. */
MCCDMA_API float mccdma_equalizer_noise(const mccdma_equalizer *equalizer);

/* Writes `block` weights for each antenna in turn, in FFT order. They give the wanted chip gain 1.
 */
MCCDMA_API void mccdma_equalizer_weights(const mccdma_equalizer *equalizer,
                                         mccdma_complex *weights);

/* Takes blocks * (prefix + block) chips from each antenna and gives blocks * block chips, scaled
 * so that the wanted chip has gain 1. */
MCCDMA_API void mccdma_equalize(mccdma_equalizer *equalizer, const mccdma_complex *const *received,
                                size_t blocks, mccdma_complex *chips);

MCCDMA_END
#endif
