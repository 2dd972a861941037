/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Successive cancellation of whole bursts, between users who keep no step.
 *
 *   input -> residual -> each user's synchroniser -> decoder -> held reports -> callback
 *               ^                                       |
 *               +------- subtractor <- transmitter <----+
 *
 * The residual is divided into cells of one comb's length. Each user has cells that are due to be
 * read: the new ones, and those that have lost enough power since it last read them. The work is
 * done in rounds, at places that the stream itself fixes, and a round goes on until no cell is due.
 * A report is final once no burst that might still be decoded can reach back to it. */
#ifndef MODEM_CANCEL_ALL_USERS_H
#define MODEM_CANCEL_ALL_USERS_H

#include <mccdma/receiver.h>

typedef struct all_users all_users;

/* Reports come when they are final, and feedback at once, for good packets only. */
all_users *all_users_create(const mccdma_settings *settings, mccdma_report_callback on_report,
                            mccdma_feedback_callback on_feedback, void *context,
                            mccdma_error *error);
void all_users_destroy(all_users *self);

/* As the calls of mccdma_receiver with these names. */
bool all_users_expect_test(all_users *self, uint64_t seed, mccdma_error *error);
void all_users_process(all_users *self, const mccdma_complex *const *samples, size_t count);
void all_users_flush(all_users *self);
void all_users_restart(all_users *self);

/* With the counts that a synchroniser has. */
const mccdma_receiver_stats *all_users_stats(const all_users *self);

#endif
