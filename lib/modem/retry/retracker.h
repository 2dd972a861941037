/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Tracks a burst's phase again, with its data as further pilots.
 *
 * The mean of the chips that were sent, given the LLRs, is put through the channel and correlated
 * with what arrived. That is one step of expectation-maximisation. It needs no more of a scheme
 * than `modulate`, and sees the phase move within a unit.
 */
#ifndef MODEM_RETRY_RETRACKER_H
#define MODEM_RETRY_RETRACKER_H

#include "modem/retry/other_users.h"
#include "scheme/scheme.h"
#include "sync/burst.h"

typedef struct {
    scheme *air;
    other_users *others; /* NULL, or what modulates a multiplexed burst */
    size_t batch_units;
    phase_track tracks[2]; /* each run reads one and writes the other */
    uint8_t *bits;         /* this and the rest hold one batch */
    mccdma_complex *drawn[MCCDMA_MAX_ANTENNAS];
    mccdma_complex *mean[MCCDMA_MAX_ANTENNAS]; /* after taps - 1 zeros */
    mccdma_complex *received[MCCDMA_MAX_ANTENNAS];
    mccdma_complex *expected[MCCDMA_MAX_ANTENNAS];
    mccdma_complex *gains;
} retracker;

void retracker_init(retracker *self, const frame_format *format, scheme *air, pool *memory);

/* False for an uplink, whose users have a phase each, and for a part with thousands of pilots. */
bool retracker_takes(const burst *found);

/* Fills `mean` for up to batch_units from `first`. `priors` may be NULL. */
void retracker_remodulate(retracker *self, const burst *found, size_t first, size_t units,
                          const float *llrs, const float *priors);

/* Fills `mean`, `expected` and `received` for up to batch_units from `at`, and returns their noise.
 * `priors` may be NULL. */
float retracker_expect(retracker *self, const burst *found, const phase_track *phase,
                       unit_cursor at, size_t units, const float *llrs, const float *priors);

/* Returns a track for the burst's part, which lasts until the next call but one. `llrs` are the
 * whole burst's, made along `before`, and `priors` what the decoder adds to them. Either may be
 * NULL. */
const phase_track *retracker_run(retracker *self, const burst *found, const phase_track *before,
                                 phase_pull pull, const float *llrs, const float *priors);

#endif
