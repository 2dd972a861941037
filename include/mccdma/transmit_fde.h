/* SPDX-License-Identifier: GPL-3.0-or-later */
/* One-tap frequency-domain equalisation at the transmitter, after Takeda and Adachi.
 *
 * Lengths are in chips, and weights are amplitudes. An object keeps only the weights that it
 * computes from a channel, and serves one thread at a time. */
#ifndef MCCDMA_TRANSMIT_FDE_H
#define MCCDMA_TRANSMIT_FDE_H

#include <mccdma/equalizer.h>

MCCDMA_BEGIN

typedef struct mccdma_transmit_fde mccdma_transmit_fde;

/* Which ends equalise. */
typedef enum {
    MCCDMA_RECEIVE_FDE,  /* every transmit weight is 1 */
    MCCDMA_TRANSMIT_FDE, /* the receiver only scales, and combines its antennas */
    MCCDMA_JOINT_FDE
} mccdma_fde_ends;

/* `receiver` describes the equaliser at the far end. Starts with every weight 1. */
MCCDMA_API mccdma_transmit_fde *mccdma_transmit_fde_create(const mccdma_equalizer_config *receiver,
                                                           mccdma_fde_ends ends,
                                                           mccdma_error *error);
MCCDMA_API void mccdma_transmit_fde_destroy(mccdma_transmit_fde *transmit);

/* Computes the weights. Fails as mccdma_equalizer_set_channel does. Does not allocate. */
MCCDMA_API bool mccdma_transmit_fde_set_channel(mccdma_transmit_fde *transmit,
                                                const mccdma_channel *channel, mccdma_error *error);

/* One weight for each of `block` bins, in FFT order, with a mean square of 1. The object owns them,
 * and changes them in mccdma_transmit_fde_set_channel. */
MCCDMA_API const mccdma_complex *mccdma_transmit_fde_weights(const mccdma_transmit_fde *transmit);

/* Weighs blocks * block chips, which have no prefixes yet. May work in place. */
MCCDMA_API void mccdma_transmit_fde_apply(mccdma_transmit_fde *transmit,
                                          const mccdma_complex *chips, size_t blocks,
                                          mccdma_complex *shaped);

/* mccdma_equalizer_set_channel for blocks that were sent with the present weights of `transmit`,
 * which must have the same block. `channel` is the bare one, without those weights. */
MCCDMA_API bool mccdma_equalizer_match(mccdma_equalizer *equalizer,
                                       const mccdma_transmit_fde *transmit,
                                       const mccdma_channel *channel, mccdma_error *error);

MCCDMA_END
#endif
