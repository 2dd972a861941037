/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Measures DC, channel, noise, frequency, clock and fine timing on a burst's preamble. */
#ifndef LINK_SOUNDING_H
#define LINK_SOUNDING_H

#include "link/fit.h"
#include "link/history.h"
#include "link/taps.h"

/* What is known of a burst. The tuning's gains make the noise variance 1 on every live antenna. */
typedef struct {
    tuning tune;
    mccdma_complex *gains; /* [antenna][stream][tap], at the tuning's pivot */
    float variance;        /* of each gain's error */
    double frequency_variance;
    double clock_variance;
    size_t rows; /* chips measured on each antenna */
} burst_estimate;

typedef struct {
    const filter_kernels *kernels;
    const frame_format *format;
    fitter markers; /* keeps what it has prepared while the stretch stays the same */
    fitter whole;
    fitter *fitter;
    tap_tools tools;
    burst_estimate estimate;

    unsigned stretch;
    bool pinned;
    bool strong;       /* so far above the noise that short cuts lose nothing */
    int64_t from;      /* the position of row 0 */
    size_t clean_rows; /* the first rows, which hold no unknown chips */

    mccdma_complex *received[MCCDMA_MAX_ANTENNAS];
    mccdma_complex *residual[MCCDMA_MAX_ANTENNAS];

    float factors[MCCDMA_MAX_ANTENNAS]; /* by which the residual has been scaled, but not `received`
                                         */
    mccdma_complex *signal;
    mccdma_complex *shrunk;
    mccdma_complex *slope;
    float *profile;
} sounder;

void sounder_init(sounder *self, const frame_format *format, unsigned max_stretch, pool *memory);

/* Starts from a rough tuning, and uses the comb and the markers. With `pinned`, its timing is
 * another user's and stays as it is. */
void sound_markers(sounder *self, history *input, const tuning *rough, unsigned stretch,
                   bool pinned);

/* Improves on that, now that the header's symbols are known too. */
void sound_header(sounder *self, history *input, const mccdma_complex *symbols);

#endif
