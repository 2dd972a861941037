/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Gives a station's turn the base's clock and carrier, and the power that the base asked for. It
 * serves one antenna, as an uplink does. */
#ifndef LINK_END_CORRECTOR_H
#define LINK_END_CORRECTOR_H

#include "dsp/interpolator.h"
#include "link/protocol/protocol.h"

enum { CORRECTOR_BLOCK = 512 };

/* Writes the turn's next `count` samples, and zeros once it is over. */
typedef void (*corrector_source)(void *context, mccdma_complex *samples, size_t count);

typedef struct {
    protocol_correction correction;
    unsigned sps;
    float gain;
    mccdma_complex rotation, step;
    int64_t made, first; /* the numbers of the next output, and of input[0] */
    mccdma_complex input[INTERPOLATOR_TAPS + CORRECTOR_BLOCK];
} corrector;

/* Returns how many samples come of a turn of `samples`, which must begin and end with silence. */
size_t corrector_start(corrector *self, const protocol_correction *correction, unsigned sps,
                       size_t samples);

void corrector_read(corrector *self, corrector_source source, void *context, mccdma_complex *out,
                    size_t count);

#endif
