/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Measures DC, channel, noise, frequency, clock and fine timing on a burst's preamble.
 *
 * Given the offsets, the chips received are linear in the taps and DC, which least squares finds.
 * Gauss-Newton steps on the residual then correct frequency and clock. In white Gaussian noise that
 * is the maximum-likelihood estimate. tests/c/sync/test_estimator.c holds each result against its
 * Cramér-Rao bound.
 */
#ifndef SYNC_ESTIMATE_ESTIMATOR_H
#define SYNC_ESTIMATE_ESTIMATOR_H

#include "sync/estimate/echo_filter.h"
#include "sync/estimate/taps.h"

/* What is known of a burst. The offsets' gains make the noise variance 1 on every live antenna. */
typedef struct {
    burst_offsets offsets;
    mccdma_complex *gains; /* [antenna][stream][tap], at the offsets' pivot */
    float variance;        /* of each gain's error */
    double frequency_variance;
    double clock_variance;
    size_t rows; /* chips measured on each antenna */
    far_echo echo;
} burst_estimate;

typedef struct {
    const filter_kernels *kernels;
    const frame_format *format;
    fitter markers; /* keeps what it has prepared while the stretch stays the same */
    fitter whole;
    fitter *fitter;
    tap_tools tools;
    burst_estimate estimate;
    echo_finder echoes;
    echo_workspace workspace;
    echo_filter filter; /* through which the estimate holds, and the burst is to be read */

    unsigned stretch;
    bool pinned;
    bool strong;       /* so far above the noise that short cuts lose nothing */
    float ample_snr;   /* per chip, at which the payload is safe; 0 until the header is read */
    int64_t from;      /* the position of row 0 */
    size_t clean_rows; /* the first rows, which hold no unknown chips */

    mccdma_complex *received[MCCDMA_MAX_ANTENNAS];
    mccdma_complex *residual[MCCDMA_MAX_ANTENNAS];

    /* By which the residual has been scaled, but not `received`. */
    float factors[MCCDMA_MAX_ANTENNAS];
    mccdma_complex *signal;
    mccdma_complex *shrunk;
    mccdma_complex *slope;
    float *profile;
} channel_estimator;

void estimator_init(channel_estimator *self, const frame_format *format, unsigned max_stretch,
                    pool *memory);
void estimator_free(channel_estimator *self);

/* Starts from rough offsets, and uses the comb and the markers. With `pinned`, their timing is
 * another user's and stays as it is. */
void estimate_from_markers(channel_estimator *self, history *input, const burst_offsets *rough,
                           unsigned stretch, bool pinned);

/* Looks for echoes outside the taps, and notes them in the estimate. `symbols` may be NULL. */
bool estimate_far_echoes(channel_estimator *self, history *input, const mccdma_complex *symbols);

/* Improves on the estimate, now that the header's symbols are known too. If far echoes put the
 * payload at risk, it starts the filter. */
void estimate_with_header(channel_estimator *self, history *input, const mccdma_complex *symbols);

#endif
