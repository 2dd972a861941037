/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Stands in for one decoder, the leader, on several threads.
 *
 * All that a decoder carries from burst to burst is its effort budgets and its feedback, and
 * neither waits for a decoding: effort is booked EFFORT_LAG bursts later, and feedback follows from
 * the channel. So the leader plans each burst in turn, any thread's decoder carries the plan out,
 * and the reports are kept until their turn. A burst has one of TEAM_PLACES meanwhile, and must be
 * whole, not a part. */
#ifndef MODEM_DECODER_TEAM_H
#define MODEM_DECODER_TEAM_H

#include "modem/decoder.h"

enum { TEAM_PLACES = EFFORT_LAG };

typedef struct decoder_team decoder_team;

/* The leader was made from these settings, and combines no copies. NULL on failure. */
decoder_team *team_create(mccdma_decoder *leader, const mccdma_settings *settings, unsigned threads,
                          mccdma_error *error);
void team_destroy(decoder_team *self);

/* Takes up the leader's test payload, if it has one, while no thread decodes. */
bool team_follow_test(decoder_team *self, mccdma_error *error);

/* The three steps of a burst. The first and the last are for the leader's thread, in the order of
 * the bursts. The reports have their symptoms. */
void team_plan(decoder_team *self, size_t place, const burst *found);
void team_decode(decoder_team *self, size_t place, unsigned thread);
void team_deliver(decoder_team *self, size_t place, mccdma_report_callback on_report,
                  mccdma_feedback_callback on_feedback, void *context);

#endif
