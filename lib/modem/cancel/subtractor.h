/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Takes a burst whose samples are known out of the input.
 *
 *   sent -> clock -> carrier phase -> taps -> model
 *
 * The taps and the offsets are refined in turn, over the whole burst. What then remains of a
 * channel that moves is fitted in overlapping pieces, ever shorter while that explains more. */
#ifndef MODEM_CANCEL_SUBTRACTOR_H
#define MODEM_CANCEL_SUBTRACTOR_H

#include "dsp/fir.h"
#include "modem/cancel/refinement.h"
#include "modem/cancel/tap_fit.h"
#include <mccdma/receiver.h>

typedef struct {
    double frequency; /* radians a sample */
    double clock;
    bool mirrored;
    bool refined; /* the burst has been subtracted, and only that fit's error is left */
} sample_offsets;

sample_offsets offsets_reported(const mccdma_report *report, unsigned sps);

typedef struct {
    const filter_kernels *kernels;
    const fir_kernels *fir;
    tap_fit fit;
    size_t longest; /* burst, in samples */
    size_t lead;    /* taps before the first echo that the receiver saw */
    size_t segment; /* samples with one delay, and one measurement of the phase */
    size_t reach;   /* of the interpolator, on each side */
    float *interpolators;

    mccdma_complex *sent[MCCDMA_MAX_ANTENNAS];    /* the caller writes the burst here */
    mccdma_complex *shifted[MCCDMA_MAX_ANTENNAS]; /* with the offsets put in */
    mccdma_complex *input[MCCDMA_MAX_ANTENNAS];   /* from `lead` before the burst, without DC */
    mccdma_complex *piece[MCCDMA_MAX_ANTENNAS];
    mccdma_complex *model, *slope;
    float *window;
    segment_match *matches;
    double *phases;

    /* Of the burst in hand. */
    size_t span, segments;     /* the samples with all its echoes, and the segments sent */
    size_t held_from, held_to; /* the part of the span that is in the input */
    double frequency;          /* radians a sample */
    double drift;              /* samples of delay a segment */
} subtractor;

void subtractor_init(subtractor *self, const frame_format *format, size_t longest, pool *memory);
void subtractor_free(subtractor *self);

/* Subtracts the first `count` samples of `sent`, which it destroys, from `size` samples of each
 * antenna. The burst begins at `start` of those, and may reach past either end. Refines `offsets`.
 */
void subtractor_run(subtractor *self, size_t count, sample_offsets *offsets, int64_t start,
                    mccdma_complex *const *samples, size_t size);

#endif
