/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef SYNC_SYNCHRONIZER_H
#define SYNC_SYNCHRONIZER_H

#include <mccdma/synchronizer.h>

/* The samples that it has taken and that the front end still holds back. */
int64_t synchronizer_held(const mccdma_synchronizer *self);

/* The report so far of the oldest burst that is found and not yet at its end, or NULL. */
const mccdma_report *synchronizer_under_way(const mccdma_synchronizer *self);

/* While set, what disturbs a burst is taken for other users, and is not searched for a preamble. */
void synchronizer_expect_others(mccdma_synchronizer *self, bool expected);

/* Drops, unreported, all that it is working on. The next sample has the number `origin`. No burst
 * may be with the caller. */
void synchronizer_restart(mccdma_synchronizer *self, int64_t origin);

/* Adds a burst to the counts that a synchroniser keeps. */
void synchronizer_count_outcome(mccdma_receiver_stats *stats, mccdma_burst_outcome outcome);

#endif
