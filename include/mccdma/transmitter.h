/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Turns packets into bursts of samples. docs/frame-format.md describes the burst.
 *
 * Payloads are in bytes and bursts in samples per antenna, `sps` to a chip, `backoff` dB under full
 * scale. A transmitter copies its settings, payload and feedback. It serves one thread at a time,
 * also for feedback and stats. */
#ifndef MCCDMA_TRANSMITTER_H
#define MCCDMA_TRANSMITTER_H

#include <mccdma/settings.h>

MCCDMA_BEGIN

typedef struct mccdma_transmitter mccdma_transmitter;

enum { MCCDMA_MAX_CHIPS = 8388608 }; /* in a burst of the raw profile, for each antenna */

/* May grow. */
typedef struct {
    uint64_t bursts;
    uint64_t samples;  /* per antenna */
    uint64_t limited;  /* samples whose peak was cut to stay under 1.0 */
    uint64_t precoded; /* bursts that used feedback */
    uint64_t feedback_taken;
    uint64_t feedback_refused;
} mccdma_transmitter_stats;

MCCDMA_API mccdma_transmitter *mccdma_transmitter_create(const mccdma_settings *settings,
                                                         mccdma_error *error);
MCCDMA_API void mccdma_transmitter_destroy(mccdma_transmitter *transmitter);

/* Takes the live keys of `settings` from the next burst on. Fails, changing nothing, if another key
 * differs or the values do not fit together. */
MCCDMA_API bool mccdma_transmitter_update(mccdma_transmitter *transmitter,
                                          const mccdma_settings *settings, mccdma_error *error);

/* Takes a receiver's feedback, for the bursts up to `feedback_age` after the one that it measured.
 * Fails, changing nothing, for a message that is corrupt, for another link or older than the one in
 * use. Without fresh feedback, bursts are sent open loop. A message for another user of the same
 * uplink is passed over, and is no failure. */
MCCDMA_API bool mccdma_transmitter_feedback(mccdma_transmitter *transmitter, const uint8_t *message,
                                            size_t length, mccdma_error *error);

/* How many bursts before the next one the feedback in use was measured, or 0 if there is none. */
MCCDMA_API unsigned mccdma_transmitter_feedback_age(const mccdma_transmitter *transmitter);

/* The longest payload for the next burst: MCCDMA_MAX_PAYLOAD, but less on an uplink, whose bursts
 * have a fixed length, and 0 with the raw profile. */
MCCDMA_API size_t mccdma_transmitter_capacity(const mccdma_transmitter *transmitter);

/* Starts a burst for 1 to mccdma_transmitter_capacity bytes, abandoning any unread one. Returns its
 * length in samples per antenna, or 0 on error. Sequence numbers count up from 0 and wrap at 65536.
 */
MCCDMA_API size_t mccdma_transmitter_begin(mccdma_transmitter *transmitter, const uint8_t *payload,
                                           size_t length, mccdma_error *error);

/* Instead, with multiplex=on: starts a burst that carries a packet for each of the `users`. A
 * length of 0 leaves that user out, but one at least must be present. Each user's packets have
 * sequence numbers of their own. mccdma_transmitter_begin sends to `user` alone. */
MCCDMA_API size_t mccdma_transmitter_begin_users(mccdma_transmitter *transmitter,
                                                 const uint8_t *const *payloads,
                                                 const size_t *lengths, mccdma_error *error);

/* Instead, with the raw profile: starts a burst around 1 to MCCDMA_MAX_CHIPS of your own chips for
 * each of `tx_antennas`, which must be finite and stay as they are until the burst has been read.
 * They are not scaled: to match the preamble, give all antennas together a mean power of 1. The
 * header carries `sequence`, modulo 65536. */
MCCDMA_API size_t mccdma_transmitter_begin_chips(mccdma_transmitter *transmitter,
                                                 const mccdma_complex *const *chips, size_t count,
                                                 unsigned sequence, mccdma_error *error);

/* Writes up to `count` more samples of the burst to each of `tx_antennas` buffers. Returns how
 * many, 0 once the burst is over. The samples do not depend on how they are asked for. */
MCCDMA_API size_t mccdma_transmitter_read(mccdma_transmitter *transmitter,
                                          mccdma_complex *const *samples, size_t count);

/* Counts since creation, owned by the transmitter. */
MCCDMA_API const mccdma_transmitter_stats *
mccdma_transmitter_get_stats(const mccdma_transmitter *transmitter);

MCCDMA_END
#endif
