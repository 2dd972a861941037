/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the detector and the allocation need to know of a channel estimate. */
#ifndef SCHEME_MIMO_SIC_ECHOES_H
#define SCHEME_MIMO_SIC_ECHOES_H

#include <mccdma/channel.h>

/* The power that one antenna receives, on average, if all together send a power of 1. */
double echoes_power(const mccdma_channel *channel);

/* Drops the first and last taps while their power stays within `share` of the noise, to which it is
 * added. Keeps at least streams / rx_antennas taps, and `flanks` times the spread of the rest
 * beside them where there is room. The result borrows `gains`, and its tap 0 is tap *first of the
 * channel. */
mccdma_channel echoes_trim(const mccdma_channel *channel, double share, unsigned flanks,
                           mccdma_complex *gains, unsigned *first);

/* The noise that is worth as much as the interference between symbols of `chips` chips. */
double echoes_overlap(const mccdma_channel *channel, unsigned chips, unsigned guard);

/* False if some transmit antenna is lost, or looks like a mix of the others, in a channel that is
 * otherwise well above the noise. */
bool echoes_separate(const mccdma_channel *channel);

#endif
