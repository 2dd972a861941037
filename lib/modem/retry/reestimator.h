/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Estimates a burst's channel and noise again, with its data as further pilots.
 *
 * Let X be the mean of the chips that were sent, given some LLRs, and r what is left of the
 * received chips without X through the pilots' channel. If the LLRs are the decoder's extrinsic
 * ones, X is independent of the noise, and the errors of X are only more noise. With s the variance
 * of r, and p that of a gain from the pilots, the most likely change e of the gains solves
 *
 *   (X^H X + s / p) e = X^H r + (s / p) (what the pilots' estimate lost by shrinking).
 *
 * The change is the same all along the burst, on top of whatever movement the pilots show. */
#ifndef MODEM_RETRY_REESTIMATOR_H
#define MODEM_RETRY_REESTIMATOR_H

#include "modem/demodulator.h"
#include "modem/retry/retracker.h"

typedef struct {
    channel_correction correction;
    mccdma_complex *matches;      /* X^H r, by gain */
    mccdma_complex *correlations; /* X^H X, by stream and then lag from 1 - taps to taps - 1 */
    mccdma_complex *used;         /* the pilots' gains at mid-burst */
    mccdma_complex *scratch;      /* one link's */
} reestimator;

void reestimator_init(reestimator *self, const frame_format *format, pool *memory);

/* For a whole burst that retracker_takes, whose buffers it borrows. The result lasts until the next
 * call, and is NULL if the data would add little to the pilots. */
const channel_correction *reestimator_run(reestimator *self, retracker *model, const burst *found,
                                          const phase_track *phase, const float *llrs);

#endif
