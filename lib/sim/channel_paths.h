/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The channel model for a receiver that knows when each path arrives. */
#ifndef SIM_CHANNEL_PATHS_H
#define SIM_CHANNEL_PATHS_H

#include <mccdma/channel_model.h>

/* With `sliced`, sps=1 and fractional delays, each chip period is cut where user 0's paths arrive.
 * Every antenna then has paths + 1 outputs, which integrate over one slice each and have
 * independent noise. That user's rectangular chips are constant within a slice, so nothing of them
 * is lost. The outputs stand for receive antennas in the model's other functions. */
mccdma_channel_model *channel_model_create(const mccdma_settings *settings, bool sliced,
                                           mccdma_error *error);

/* Multiplies the power of a user's paths, from the next draw on. */
void channel_model_amplify(mccdma_channel_model *model, unsigned user, double power);

/* The most samples for which an input can still show in the outputs. */
size_t channel_model_memory(const mccdma_channel_model *model);

/* The true gains at the next sample, with one "tap" for each path and the real antennas. They last
 * until the next call on the model. */
mccdma_channel channel_model_paths(mccdma_channel_model *model);

#endif
