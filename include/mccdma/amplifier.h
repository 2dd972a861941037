/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Rapp's model of a solid-state power amplifier. It has no memory and keeps the phase:
 *
 *   y = x / (1 + (|x| / A)^2p)^(1 / 2p)
 *
 * Small signals pass with a gain of 1, and no output exceeds A.
 *
 * Stateless and thread-safe. Levels are in dB against a sample of magnitude 1. */
#ifndef MCCDMA_AMPLIFIER_H
#define MCCDMA_AMPLIFIER_H

#include <mccdma/settings.h>

MCCDMA_BEGIN

/* Plain values, which any number of threads may read. */
typedef struct {
    double saturation_db; /* 20 log10(A), -200 to 200; INFINITY for a linear amplifier */
    double smoothness;    /* p, at least 0.5; INFINITY for an ideal limiter */
} mccdma_amplifier;

/* The amplifier of each transmit antenna, from the keys amplifier_backoff and amplifier_smoothness.
 */
MCCDMA_API mccdma_amplifier mccdma_amplifier_of(const mccdma_settings *settings);

MCCDMA_API bool mccdma_amplifier_check(const mccdma_amplifier *amplifier, mccdma_error *error);

/* `amplifier` must pass the check. `out` may be `in`. */
MCCDMA_API void mccdma_amplify(const mccdma_amplifier *amplifier, const mccdma_complex *in,
                               size_t count, mccdma_complex *out);

MCCDMA_END
#endif
