/* SPDX-License-Identifier: GPL-3.0-or-later */
/* How far the power of a profile's bursts rises above its mean, after pulse shaping.
 *
 * Levels are in dB. The caller owns the result. Stateless and thread-safe. */
#ifndef MCCDMA_ENVELOPE_H
#define MCCDMA_ENVELOPE_H

#include <mccdma/settings.h>

MCCDMA_BEGIN

enum { MCCDMA_ENVELOPE_LEVELS_PER_DB = 50, MCCDMA_ENVELOPE_LEVELS = 1501 };

typedef struct {
    uint64_t samples;         /* of all antennas */
    double power_db;          /* the mean power of an antenna, against full scale */
    double peak_db;           /* the strongest sample, over that mean */
    double output_backoff_db; /* the amplifier's saturation over that mean; INFINITY if linear */
    /* The share of samples more than i / MCCDMA_ENVELOPE_LEVELS_PER_DB dB over the mean. */
    double exceeded[MCCDMA_ENVELOPE_LEVELS];
} mccdma_envelope;

/* Measures open-loop bursts of `bytes` random bytes, as they leave the transmitter's peak limit and
 * any amplifier in `settings`. Every sample of every antenna counts, but for the pulse's ramps
 * before the first chip and after the last. Peaks between samples are missed, so use an `sps` of 4
 * or more. Allocates. */
MCCDMA_API bool mccdma_envelope_measure(const mccdma_settings *settings, size_t bytes,
                                        size_t bursts, uint64_t seed, mccdma_envelope *envelope,
                                        mccdma_error *error);

/* The lowest level, in dB over the mean, that at most `share` of the samples exceed. NaN unless
 * `share` is 0 to 1. */
MCCDMA_API double mccdma_envelope_level(const mccdma_envelope *envelope, double share);

MCCDMA_END
#endif
