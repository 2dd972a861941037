/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The recent input, and the matched filter that reads chips from it at any timing.
 *
 * Time is in chips since the stream began. What came before that, and what has not come yet, reads
 * as 0.
 */
#ifndef SYNC_HISTORY_H
#define SYNC_HISTORY_H

#include "frame/frame.h"
#include "sync/offsets.h"

typedef struct history history;

/* Can hold `keep` chips, and starts with `lookback` chips of silence. */
history *history_create(const frame_format *format, size_t keep, size_t lookback, pool *memory);
void history_reset(history *self);

/* Samples appended so far. */
int64_t history_size(const history *self);

/* The size at which everything before this time can be read. */
int64_t history_needed(const history *self, int64_t time);

/* Adds `count` finite samples of each antenna. May forget what came before the time `oldest`. */
void history_append(history *self, const mccdma_complex *const *samples, size_t count,
                    int64_t oldest);

/* Chips at whole times, through the filter for a carrier offset of 0. Reading is cheap when it
 * moves forward from the time given to history_rewind. The pointer lasts until the next append. */
const mccdma_complex *history_chips(history *self, unsigned antenna, int64_t from, size_t count);
void history_rewind(history *self, int64_t time);

/* Reads a burst's chips at their times, and no more: the DC offset and phase stay in. */
void history_resample(history *self, unsigned antenna, const burst_offsets *offsets, int64_t from,
                      size_t count, mccdma_complex *chips);

/* Reads a burst's chips with all its offsets taken out. */
void history_read(history *self, unsigned antenna, const burst_offsets *offsets, int64_t from,
                  size_t count, mccdma_complex *chips);

#endif
