/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A simulated radio channel from several transmit antennas and users to several receive antennas.
 *
 * It works on samples, `sps` to a chip. A model needs its settings only while it is created, and
 * serves one thread at a time. */
#ifndef MCCDMA_CHANNEL_MODEL_H
#define MCCDMA_CHANNEL_MODEL_H

#include <mccdma/channel.h>
#include <mccdma/settings.h>

MCCDMA_BEGIN

typedef struct mccdma_channel_model mccdma_channel_model;

/* Reads users, tx_antennas, rx_antennas, sps, backoff and the keys in
 * docs/reference/channel-models.md, whether or not the scheme could use them. Stream user *
 * tx_antennas + antenna is one input. Starts at draw 0 of seed 0, without noise or carrier offset.
 */
MCCDMA_API mccdma_channel_model *mccdma_channel_model_create(const mccdma_settings *settings,
                                                             mccdma_error *error);
MCCDMA_API void mccdma_channel_model_destroy(mccdma_channel_model *model);

/* Starts afresh from silence, with paths, noise and impairments that depend on these two numbers
 * alone. */
MCCDMA_API void mccdma_channel_model_draw(mccdma_channel_model *model, uint64_t seed,
                                          uint64_t draw);

/* The same, but the samples in flight, the oscillators and the interferers carry on: block fading
 * in a stream. */
MCCDMA_API void mccdma_channel_model_redraw(mccdma_channel_model *model, uint64_t seed,
                                            uint64_t draw);

/* In cycles a chip, from -0.5 to 0.5. The phase is 0 at a draw, and does not jump at a change. */
MCCDMA_API bool mccdma_channel_model_set_carrier_offset(mccdma_channel_model *model, double cycles,
                                                        mccdma_error *error);

/* The complex variance added to each output sample; finite and not negative. */
MCCDMA_API bool mccdma_channel_model_set_noise(mccdma_channel_model *model, double variance,
                                               mccdma_error *error);

/* The mean power of a burst, over all of a user's antennas, to which `interference` and `dc` refer;
 * from 0 to 1e12. It starts as a transmitter's, `backoff` dB below 1. */
MCCDMA_API bool mccdma_channel_model_set_signal_power(mccdma_channel_model *model, double power,
                                                      mccdma_error *error);

/* Passes `count` samples of every stream to every receive antenna. The result does not depend on
 * how a stream is cut into calls. Outputs may be the very buffers of the inputs. */
MCCDMA_API void mccdma_channel_model_process(mccdma_channel_model *model,
                                             const mccdma_complex *const *inputs, size_t count,
                                             mccdma_complex *const *outputs);

/* The sample-spaced response at the next sample: as it is, and as an estimator with the error
 * `nmse` sees it. Its errors are new at each sample. It holds the paths and the carrier offset, and
 * no other impairment. The gains are the model's, and last until the same function is called again.
 */
MCCDMA_API mccdma_channel mccdma_channel_model_truth(mccdma_channel_model *model);
MCCDMA_API mccdma_channel mccdma_channel_model_estimate(mccdma_channel_model *model);

MCCDMA_END
#endif
