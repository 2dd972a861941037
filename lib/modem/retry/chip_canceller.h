/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Turbo equalisation for a scheme that takes no priors, and needs of it only `modulate`.
 *
 * The mean X of the chips that were sent, given the LLRs, goes through the channel H and is taken
 * from what arrived. With v the variance of X's errors and N the noise, the rest R is filtered in
 * each bin by F = (v H^H H + N)^-1 H^H. With g the mean over the bins of a stream's gain in F H,
 *
 *   chips = X + IFFT(F R) / g,   variance = 1 / g - v.
 *
 * A chip's own mean drops out. The scheme detects these chips as if the channel were flat and kept
 * the streams apart. As v falls to 0 they become the matched filter's, without interference. */
#ifndef MODEM_RETRY_CHIP_CANCELLER_H
#define MODEM_RETRY_CHIP_CANCELLER_H

#include "dsp/transform.h"
#include "modem/demodulator.h"
#include "modem/retry/retracker.h"

typedef struct {
    size_t capacity; /* the chips of a segment; 0 if the format does not suit */
    size_t margin;   /* how far the filter reaches to each side */
    transform forward, backward;
    /* One segment. Each has taps - 1 known chips on both sides, and then becomes the result. */
    mccdma_complex *chips[MCCDMA_MAX_ANTENNAS];
    mccdma_complex *rests[MCCDMA_MAX_ANTENNAS]; /* between zeros, an FFT's length of each */
    mccdma_complex *silence;                    /* for receive antennas beyond the streams */
    mccdma_complex *gains, *designed;
    mccdma_complex *responses, *filters; /* [antenna][stream][bin] */
    mccdma_complex *spectra;             /* [antenna][bin] */
    mccdma_complex *sum, *block;
    float variances[MCCDMA_MAX_ANTENNAS]; /* by stream */
    bool interference;                    /* whether any filter of this run left some */
} chip_canceller;

/* It suits a burst of one packet, with a receive antenna for each stream. */
void chip_canceller_init(chip_canceller *self, const frame_format *format, pool *memory);
/* Frees what is not in the pool. Accepts a zeroed one. */
void chip_canceller_release(chip_canceller *self);

/* As demodulator_run with priors, for a whole burst. It borrows the retracker's buffers. */
bool chip_canceller_run(chip_canceller *self, demodulator *detector, retracker *model,
                        const burst *found, const phase_track *phase, const float *priors);

#endif
