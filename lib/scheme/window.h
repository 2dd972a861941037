/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Where to put the FFT window when echoes outlast a cyclic prefix. */
#ifndef SCHEME_WINDOW_H
#define SCHEME_WINDOW_H

#include <mccdma/channel.h>

/* A scheme's delay spread is its prefix, on an uplink twice that, and at least the least. */
enum { LEAST_DELAY_SPREAD = 16, MOST_DELAY_SPREAD = 512 };

typedef struct {
    unsigned block, prefix;
    unsigned delay; /* how many chips late it starts */
} fft_window;

/* The share c of a block that a tap h delivers into the window: all of it for the taps from `delay`
 * to delay + prefix. It acts as a cyclic tap c h. The rest of its power, (1 - c^2) |h|^2, is
 * interference. */
float window_coverage(fft_window window, unsigned tap);

/* The window that misses the least energy, for a channel within the prefix or the most delay
 * spread. */
fft_window window_choose(unsigned block, unsigned prefix, const mccdma_channel *channel);

#endif
