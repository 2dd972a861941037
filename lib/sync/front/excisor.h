/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Takes narrowband interference, and all that lies outside the band, out of one antenna's samples.
 *
 * Frames overlap by three quarters. The bins to be removed are transformed back, added up over the
 * frames and subtracted, so that a frame with nothing to remove changes nothing.
 */
#ifndef SYNC_FRONT_EXCISOR_H
#define SYNC_FRONT_EXCISOR_H

#include "sync/front/spectrum.h"

enum { FRAME_HOPS = 4 };

typedef struct {
    float *average; /* of each bin's power over the floor, laid out as a spectrum's */
    unsigned frames;
    bool *removed;         /* likewise */
    mccdma_complex *sum;   /* of what was removed, from the next frame's start on */
    mccdma_complex *taken; /* from one frame, times its size */
    fftwf_plan backward;
} excisor;

/* What one frame held. */
typedef struct {
    bool interference; /* in the band, and away from DC */
    bool dc;           /* a strong one, which was removed */
    float erased;      /* the share of the chip rate's bins */
} excision;

void excisor_init(excisor *self, frame_spectrum *spectrum, pool *memory);
void excisor_free(excisor *self);
void excisor_start(excisor *self, const frame_spectrum *spectrum);

/* Takes in the frame that `spectrum` has just measured from `samples`, and spoils the spectrum. It
 * may take spikes out of the samples. */
excision excisor_add(excisor *self, frame_spectrum *spectrum, mccdma_complex *samples);

/* Subtracts from that frame's first hop, which later frames do not reach, and moves on by it. With
 * NULL it only moves on. */
void excisor_apply(excisor *self, const frame_spectrum *spectrum, mccdma_complex *samples);

#endif
