/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Gives a burst's payload as chips, for a detector of your own. It works with every profile.
 *
 * The chips are what was sent, through the channel that comes with them, plus its noise. Timing,
 * carrier, clock and DC are taken out, and so are the preamble and the pilots with their echoes.
 * Where a pilot stood, the echoes of the chips before it are added to the chips after it, which can
 * double the noise on the first `delay_spread` of those.
 *
 * Chips and gains are in the input's units. With several antennas, each is scaled so that all have
 * the mean noise. A deframer serves one thread at a time, and only reads a burst. */
#ifndef MCCDMA_DEFRAMER_H
#define MCCDMA_DEFRAMER_H

#include <mccdma/synchronizer.h>

MCCDMA_BEGIN

typedef struct mccdma_deframer mccdma_deframer;

/* Consecutive chips that share one channel estimate. A run starts with a unit. May grow. */
typedef struct {
    size_t first; /* counts the burst's chips before these */
    size_t count;
    const mccdma_complex *const *chips; /* for each receive antenna */
    /* An uplink's has a stream for each user, with gains of 0 for one who is silent. The noise
     * includes the error of the gains. */
    mccdma_channel channel;
    bool new_channel; /* false if it is that of the run before */
    /* NULL but in the burst's last run: the channel.taps - 1 chips of echoes that follow it, for
     * each antenna. */
    const mccdma_complex *const *tail;
} mccdma_chip_run;

/* The run lasts for the call. */
typedef void (*mccdma_chips_callback)(const mccdma_chip_run *run, void *context);

MCCDMA_API mccdma_deframer *mccdma_deframer_create(const mccdma_settings *settings,
                                                   mccdma_chips_callback callback, void *context,
                                                   mccdma_error *error);
MCCDMA_API void mccdma_deframer_destroy(mccdma_deframer *deframer);

/* Calls back with each run of a burst or of its next part, in order; not at all if that has no
 * chips. Fails as mccdma_decoder_process does. */
MCCDMA_API bool mccdma_deframer_process(mccdma_deframer *deframer, const mccdma_burst *part,
                                        mccdma_error *error);

MCCDMA_END
#endif
