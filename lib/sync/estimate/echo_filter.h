/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Shortens a channel whose echoes outlast the taps, so that all that follows sees one that fits.
 *
 * It is the linear MMSE estimate of each stream's chips from all antennas, designed once, on the
 * preamble. Stream s comes out in the place of antenna s, at the time of the first path and at the
 * input's level. Any further antennas are silent. What is left of the echoes counts as noise.
 */
#ifndef SYNC_ESTIMATE_ECHO_FILTER_H
#define SYNC_ESTIMATE_ECHO_FILTER_H

#include "dsp/transform.h"
#include "sync/estimate/echoes.h"

/* Chips on each side that an output depends on. */
enum { ECHO_FILTER_REACH = 384 };

/* Keeps nothing from call to call, so one serves every filter. */
typedef struct {
    const frame_format *format;
    transform forward, backward;
    mccdma_complex *time, *spectrum, *sum;
} echo_workspace;

typedef struct {
    const echo_workspace *work; /* NULL while the filter is off */
    mccdma_complex *weights;    /* [stream][antenna][bin] */
    mccdma_complex dc[MCCDMA_MAX_ANTENNAS];
    int64_t begin;   /* the time before which the input counts as silent */
    unsigned spread; /* chips from the first strong path to the last; 0 while off */
} echo_filter;

void echo_workspace_init(echo_workspace *self, const frame_format *format, pool *memory);
void echo_workspace_free(echo_workspace *self);

/* It starts off. */
void echo_filter_init(echo_filter *self, const frame_format *format, pool *memory);
void echo_filter_stop(echo_filter *self);
void echo_filter_copy(echo_filter *self, const echo_filter *from);

/* Designs the filter for the response found with these offsets, and changes them into those of its
 * output. It takes at least as many antennas as streams. */
void echo_filter_start(echo_filter *self, const echo_workspace *work, const echo_finder *found,
                       unsigned stretch, burst_offsets *offsets);

/* The chips that should have arrived after the last one that is read. */
static inline int64_t echo_filter_lead(const echo_filter *self)
{
    return self->work ? ECHO_FILTER_REACH : 0;
}

/* history_resample, through the filter if that is on. */
void echo_filter_resample(const echo_filter *self, history *input, unsigned antenna,
                          const burst_offsets *offsets, int64_t from, size_t count,
                          mccdma_complex *chips);

#endif
