/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a detector knows about the channel.
 *
 * Gains are amplitudes, a chip apart. A call that takes a channel only reads it, and keeps no
 * pointer, so threads may share one. */
#ifndef MCCDMA_CHANNEL_H
#define MCCDMA_CHANNEL_H

#include <mccdma/base.h>

MCCDMA_BEGIN

/* Chip-spaced impulse responses from each stream (one transmit antenna of one user) to each
 * receive antenna:
 *
 *   received[r][n] = sum over s, l of gains[(r * streams + s) * taps + l] * sent[s][n - l] + noise
 *
 * The struct borrows `gains`. */
typedef struct {
    unsigned rx_antennas;
    unsigned streams;
    unsigned taps;
    const mccdma_complex *gains;
    float noise; /* complex variance per chip, the same on every antenna; may be 0 */
} mccdma_channel;

/* How many chips late an FFT window of `block` chips, at least 1, should start behind its cyclic
 * prefix, to miss the least of the channel's energy. 0 if the prefix covers every tap, or if there
 * are more than 513. */
MCCDMA_API unsigned mccdma_window_delay(const mccdma_channel *channel, unsigned block,
                                        unsigned prefix);

MCCDMA_END
#endif
