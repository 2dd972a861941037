/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/window.h"

#include "base/base.h"
#include <string.h>

float window_coverage(fft_window window, unsigned tap)
{
    const unsigned last = window.delay + window.prefix;
    const unsigned outside = tap < window.delay ? window.delay - tap : tap - min_size(tap, last);
    return 1 - (float)min_size(outside, window.block) / (float)window.block;
}

fft_window window_choose(unsigned block, unsigned prefix, const mccdma_channel *channel)
{
    fft_window best = {block, prefix, 0};
    if (channel->taps <= prefix + 1)
        return best;
    double powers[MOST_DELAY_SPREAD + 1], least = INFINITY;
    memset(powers, 0, channel->taps * sizeof *powers);
    for (size_t link = 0; link < (size_t)channel->rx_antennas * channel->streams; link++)
        for (size_t l = 0; l < channel->taps; l++)
            powers[l] += power_of(channel->gains[link * channel->taps + l]);
    for (fft_window window = best; window.delay + prefix < channel->taps; window.delay++) {
        double missed = 0;
        for (unsigned l = 0; l < channel->taps; l++)
            missed += powers[l] * (1 - window_coverage(window, l));
        if (missed < least) {
            least = missed;
            best = window;
        }
    }
    return best;
}

unsigned mccdma_window_delay(const mccdma_channel *channel, unsigned block, unsigned prefix)
{
    if (channel->taps > MOST_DELAY_SPREAD + 1 || prefix >= channel->taps)
        return 0;
    return window_choose(block, prefix, channel).delay;
}
