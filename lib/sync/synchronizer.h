/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef SYNC_SYNCHRONIZER_H
#define SYNC_SYNCHRONIZER_H

#include <mccdma/synchronizer.h>

/* Whether it has found a burst, and not yet come to its end. */
bool synchronizer_reading(const mccdma_synchronizer *self);

/* The samples that it has taken and that the front end still holds back. */
int64_t synchronizer_held(const mccdma_synchronizer *self);

/* The sample at which the oldest of those began; INT64_MAX if there is none. */
int64_t synchronizer_reading_from(const mccdma_synchronizer *self);

/* Drops, unreported, all that it is working on. The next sample has the number `origin`. No burst
 * may be with the caller. */
void synchronizer_restart(mccdma_synchronizer *self, int64_t origin);

/* Adds a burst to the counts that a synchroniser keeps. */
void synchronizer_count_outcome(mccdma_receiver_stats *stats, mccdma_burst_outcome outcome);

#endif
