/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Transmit FDE with weights that the caller keeps, one for each bin. Nothing here is checked. */
#ifndef DETECT_TRANSMIT_FDE_H
#define DETECT_TRANSMIT_FDE_H

#include "detect/equalizer.h"
#include <mccdma/transmit_fde.h>

/* A channel that passes nothing, or is not finite, gets weights of 1. */
void transmit_fde_design(mccdma_transmit_fde *self, const mccdma_channel *channel,
                         mccdma_complex *weights);

/* Scales weights, which must not all be 0, to a mean square of 1. */
void transmit_fde_normalise(mccdma_complex *weights, size_t bins);

/* `weights` must be padded to a multiple of BIN_GROUP. May work in place. */
void transmit_fde_weigh(mccdma_transmit_fde *self, const mccdma_complex *weights,
                        const mccdma_complex *chips, size_t blocks, mccdma_complex *shaped);

#endif
