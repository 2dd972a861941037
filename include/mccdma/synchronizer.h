/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Turns a stream of samples into bursts, for a decoder or for a detector of your own:
 *
 *   mccdma_synchronizer_push(synchronizer, samples, count);
 *   for (const mccdma_burst *burst; (burst = mccdma_synchronizer_next(synchronizer));) {
 *       mccdma_decoder_process(decoder, burst, &error);
 *       mccdma_synchronizer_release(synchronizer, burst);
 *   }
 *
 * It has the limits and units of <mccdma/receiver.h>. A burst comes out with its last sample. The
 * bursts and their order depend neither on how the stream is cut nor on when they are released.
 *
 * A synchroniser serves one thread at a time. A burst does not change until it is released, so any
 * number of other threads may read it meanwhile. */
#ifndef MCCDMA_SYNCHRONIZER_H
#define MCCDMA_SYNCHRONIZER_H

#include <mccdma/receiver.h>

MCCDMA_BEGIN

typedef struct mccdma_synchronizer mccdma_synchronizer;

enum { MCCDMA_MAX_BURSTS = 64 };

/* 0 stands for the least value. */
typedef struct {
    /* How many bursts can be open at once, whether still being read or not yet released: from
     * `overlap` to MCCDMA_MAX_BURSTS. */
    unsigned bursts;
    /* How many of them may be on the air at once. At 1 the search rests while a burst is read, and
     * goes back over it only if something disturbed it, which is the fastest way for a single
     * link. */
    unsigned overlap;
} mccdma_synchronizer_config;

/* A burst that was found, or a part of one: a burst with over 131,072 chips of payload, or over 96
 * pilot estimates, may come in several parts. Only the synchroniser makes these. May grow. */
typedef struct {
    unsigned index; /* under `bursts`: the same for all parts, and no other open burst's */
    bool first, last;
    /* A report for each user who sent in it; only an uplink has more than one. The outcome is
     * MCCDMA_BURST_FOUND if this part has chips. Any other comes only with the last part. */
    unsigned users;
    const mccdma_report *const *reports;
} mccdma_burst;

/* `config` may be NULL. */
MCCDMA_API mccdma_synchronizer *mccdma_synchronizer_create(const mccdma_settings *settings,
                                                           const mccdma_synchronizer_config *config,
                                                           mccdma_error *error);
/* Its bursts end with it. */
MCCDMA_API void mccdma_synchronizer_destroy(mccdma_synchronizer *synchronizer);

/* Lends it any number of samples in each of `rx_antennas` buffers, which must stay as they are
 * until it is idle again. False, with nothing done, if it is not idle. */
MCCDMA_API bool mccdma_synchronizer_push(mccdma_synchronizer *synchronizer,
                                         const mccdma_complex *const *samples, size_t count);

/* Marks the end of the stream, or a gap in it, after the samples pushed so far. The bursts that
 * this completes or cuts off come from mccdma_synchronizer_next. */
MCCDMA_API void mccdma_synchronizer_flush(mccdma_synchronizer *synchronizer);

/* Works through the samples up to the next burst. NULL if it is idle, or if it cannot go on until a
 * burst is released: when all are open, or when a burst's next part is due. */
MCCDMA_API const mccdma_burst *mccdma_synchronizer_next(mccdma_synchronizer *synchronizer);

MCCDMA_API void mccdma_synchronizer_release(mccdma_synchronizer *synchronizer,
                                            const mccdma_burst *burst);

/* Whether mccdma_synchronizer_next has done all that was pushed and flushed. */
MCCDMA_API bool mccdma_synchronizer_idle(const mccdma_synchronizer *synchronizer);

/* Counts since creation, owned by the synchroniser. Those that take a decoder stay 0, and
 * `crc_failures` counts the bursts that were cut. */
MCCDMA_API const mccdma_receiver_stats *
mccdma_synchronizer_get_stats(const mccdma_synchronizer *synchronizer);

MCCDMA_END
#endif
