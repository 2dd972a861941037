/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Measures the channel on a burst's known chips, once its header is read, for its trackers. */
#ifndef SYNC_PILOTS_H
#define SYNC_PILOTS_H

#include "sync/burst.h"

/* Keeps nothing from call to call, so one serves every burst. */
typedef struct {
    fitter fitter;
    mccdma_complex *gains;
    mccdma_complex *chips; /* of one antenna */
    mccdma_complex *residual;
} pilot_meter;

/* Repeats of the preamble that were not needed to find it serve as pilots, this many chips each. */
static inline size_t training_chips(const frame_format *format)
{
    return (size_t)REPEAT_CHIPS * format->min_stretch;
}

void pilot_meter_init(pilot_meter *self, const frame_format *format, pool *memory);

/* Each measures the known chips that end at the position `end`, for every sender. */
void measure_training(pilot_meter *self, const burst *found, int64_t end);
/* Without `whole` the last chips have not arrived, so what the fit leaves over is not noise. */
void measure_pilots(pilot_meter *self, const burst *found, int64_t end, bool whole);

/* The energy, without DC, of up to training_chips from a position, summed over the antennas. */
float measure_energy(pilot_meter *self, const burst *found, int64_t from, size_t count);

#endif
