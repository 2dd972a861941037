/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/acquire/preamble.h"

/* The chance per window that noise passes the first stage. The second makes up the rest of the
 * false-alarm rate, so this is a free choice: a higher one finds weaker combs, and spends more time
 * on searching noise for markers. */
static const double COMB_FALSE_ALARM = 2e-3;
/* A cap for either stage, so that its threshold stays in the tail of the noise. */
static const double MOST_FALSE_ALARM = 0.1;

size_t preamble_detectors_init(preamble_detector all[MAX_PREAMBLE_DETECTORS],
                               const frame_format *format, unsigned longest, double false_alarm,
                               pool *memory)
{
    size_t count = 1;
    for (unsigned stretch = format->min_stretch; stretch < longest; stretch *= 4)
        count++;
    /* Only a profile slow enough for several detectors could be decoded under another user. */
    const bool shared = count > 1;
    for (size_t i = 0; i < count; i++) {
        all[i].longest = i + 1 == count;
        const unsigned stretch = all[i].longest ? longest : format->min_stretch << 2 * i;
        /* Windows are half a comb apart. */
        const double per_window = false_alarm / (double)count * stretch * COMB_CHIPS / 2;
        const double marker = fmin(per_window / COMB_FALSE_ALARM, MOST_FALSE_ALARM);
        comb_init(&all[i].comb, stretch, format->rx_antennas,
                  fmin(per_window / marker, MOST_FALSE_ALARM), shared, memory);
        marker_init(&all[i].marker, format, stretch, marker, memory);
    }
    return count;
}

/* A signal is less even than noise, and passes for a marginal marker far more often. A true marker
 * would show more clearly to a longer detector, or after so strong a comb. */
bool preamble_is_doubtful(const preamble_detector *self, bool in_lost_burst)
{
    return self->marker.marginal &&
           (in_lost_burst || !self->longest || self->seen.grade == COMB_STRONG);
}
