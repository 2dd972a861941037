/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The second stage of detection: where, after a comb, is the marker?
 *
 * A matched filter for the markers confirms that the comb was ours, finds chip 0, and settles which
 * of the carrier offsets that fit the comb, its aliases, is the true one.
 *
 * The two aliases on either side of the last burst's carrier are tried first. The whole range is
 * searched only after a clear comb, so that noise seldom costs that time or has that many chances.
 */
#ifndef SYNC_ACQUIRE_MARKER_H
#define SYNC_ACQUIRE_MARKER_H

#include "sync/acquire/comb.h"

/* Energy is gathered over clusters of lags: 2 for one path between chips, and a quarter, a half and
 * all of the taps for echoes. */
enum { MARKER_WIDTHS = 4 };

typedef struct {
    const filter_kernels *kernels;
    const frame_format *format;
    unsigned stretch;
    size_t lags;  /* places tried */
    size_t count; /* chips read */
    size_t size;  /* of the FFT */
    size_t widths[MARKER_WIDTHS];
    float thresholds[MARKER_WIDTHS];
    grid transform;
    mccdma_complex *chips;
    mccdma_complex *spectra[MCCDMA_MAX_ANTENNAS];
    bool silent[MCCDMA_MAX_ANTENNAS];
    mccdma_complex *templates[2][MCCDMA_MAX_ANTENNAS]; /* by stream: as sent, and mirrored */
    float *profile;                                    /* correlation power by lag */
    float *sums;
    double range;   /* of the carrier offsets that are tried */
    double carrier; /* the last burst's, in the input's cycles a chip */
    bool mirrored;  /* as the last burst was */
    bool marginal;  /* whether the last marker found was only just strong enough */
    bool unproven;  /* whether it was not even that, so that only a header can confirm it */
    float to_beat;  /* its score, if other aliases that may do better are untried; else 0 */
} marker_finder;

/* `false_alarm` is the chance that one search succeeds after a comb seen in noise. */
void marker_init(marker_finder *self, const frame_format *format, unsigned stretch,
                 double false_alarm, pool *memory);

/* The time up to which marker_find reads. */
int64_t marker_reach(const marker_finder *self, const comb_sighting *seen);

/* On success `offsets` has a rough timing, clock and frequency, with the echoes in the middle of
 * the format's taps. */
bool marker_find(marker_finder *self, history *input, const comb_sighting *seen,
                 burst_offsets *offsets);

/* A header that can be read proves a weak marker sooner than a search of the whole range would. So
 * marker_find leaves that search to this call, for when the header has failed. */
bool marker_find_better(marker_finder *self, history *input, const comb_sighting *seen,
                        burst_offsets *offsets);

/* For a comb that marker_find could not follow: the carrier offset, in cycles a chip, of a clear
 * marker that lies beyond MAX_CARRIER_OFFSET; otherwise 0. */
double marker_beyond_range(marker_finder *self, history *input, const comb_sighting *seen);

/* Makes the next searches start from a burst whose header has been read. */
void marker_expect(marker_finder *self, const burst_offsets *offsets);

#endif
