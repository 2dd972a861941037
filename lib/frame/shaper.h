/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Chips to samples: pulse shaping, back-off and the peak limit. */
#ifndef FRAME_SHAPER_H
#define FRAME_SHAPER_H

#include "dsp/filter.h"
#include "dsp/fir.h"
#include "frame/frame.h"

typedef struct {
    const filter_kernels *kernels;
    const fir_kernels *fir;
    unsigned antennas;
    unsigned sps;
    size_t span;                                  /* chips that one sample depends on */
    float *pulse;                                 /* [sps][span] */
    float *weights;                               /* the same, scaled to the burst's level */
    mccdma_complex *phase;                        /* every sps-th sample */
    mccdma_complex *chips[MCCDMA_MAX_ANTENNAS];   /* in; the span - 1 before them are kept */
    mccdma_complex *samples[MCCDMA_MAX_ANTENNAS]; /* out */
} shaper;

void shaper_init(shaper *self, const frame_format *format, size_t max_chips, pool *memory);

/* Forgets earlier chips. Unit-power chips will give samples of this RMS amplitude. */
void shaper_start(shaper *self, float amplitude);

/* Turns `count` chips into count * sps samples, and returns how many of those were limited. */
size_t shaper_run(shaper *self, size_t count);

#endif
