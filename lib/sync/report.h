/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The measurements that a burst's report shows, in the user's units. */
#ifndef SYNC_REPORT_H
#define SYNC_REPORT_H

#include "sync/estimate/estimator.h"
#include <mccdma/receiver.h>

/* A public report, with what it points to. */
typedef struct {
    mccdma_report shown;
    mccdma_packet packet;
    mccdma_complex *gains;
    float scale; /* from the gains that the known chips show to those of the units */
} burst_report;

void report_init(burst_report *self, const frame_format *format, pool *memory);
void report_copy(burst_report *self, const burst_report *from);

/* Starts afresh from a preamble's estimate, for a burst whose first chip is at the position
 * `first`. `origin` counts the samples before the history's first. Returns the first echo's tap. */
size_t report_start(burst_report *self, mccdma_burst_outcome outcome, channel_estimator *estimator,
                    int64_t first, int64_t origin);

void report_header(burst_report *self, const frame_format *format, const header *fields);

/* Takes the channel from `gains`, which the caller has filled. They and `noise` are in the units
 * that `offsets` give. */
void report_channel(burst_report *self, const burst_offsets *offsets, float noise);

void report_snr(burst_report *self, double ratio);

/* The sample at which the echo in `tap` brings the peak of the chip at `position`. */
static inline int64_t sample_at(const burst_offsets *offsets, unsigned sps, size_t tap,
                                int64_t position)
{
    const double time = offsets_time(offsets, (double)position) + (double)tap;
    return offsets->anchor * sps + llround(time * sps);
}

#endif
