/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The modulator, for a part of a frame's symbols. */
#ifndef SCHEME_MC_CDMA_MULTICARRIER_H
#define SCHEME_MC_CDMA_MULTICARRIER_H

#include "base/base.h"
#include <mccdma/multicarrier.h>

/* The layout that mccdma_multicarrier_create would give, or its error. */
bool multicarrier_assign(const mccdma_multicarrier_config *config,
                         mccdma_multicarrier_layout *layout, mccdma_error *error);

/* Places `first` to first + count - 1 of x. */
typedef struct {
    unsigned first, count;
} symbol_range;

/* Turns each subcarrier of each user but the first by a fixed random phase. Walsh rows are then no
 * longer orthogonal, but no delay makes one user's fall onto another's. Call it at most once, and
 * then modulate one user at a time. */
void multicarrier_scramble(mccdma_multicarrier *self);

/* Sends `range.count` symbols a frame, with an amplitude for each, and nothing on other codes. */
void multicarrier_modulate_range(mccdma_multicarrier *self, symbol_range range,
                                 const float *amplitudes, const mccdma_complex *symbols,
                                 size_t frames, mccdma_complex *chips);

/* Those columns of S, all of them for the energy `amplitude`^2. The channel is not checked. */
void multicarrier_columns(mccdma_multicarrier *self, symbol_range range,
                          const mccdma_channel *channel, float amplitude,
                          mccdma_complex *signatures);

#endif
