/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The Rake's private side: what it leaves beside the wanted chip. */
#ifndef DETECT_RAKE_H
#define DETECT_RAKE_H

#include "base/base.h"
#include <mccdma/rake.h>

/* Combined chips are, for chips `sent` of power 1,
 *
 *   sent[n] + noise + sum over k from 1 to reach of lags[k] sent[n - k] + conj(lags[k]) sent[n + k]
 */
typedef struct {
    unsigned reach;
    double noise;                                   /* complex variance */
    mccdma_complex lags[MCCDMA_RAKE_MAX_DELAY + 1]; /* lags[0] is not used */
} rake_echoes;

bool rake_check_channel(const mccdma_rake_config *config, const mccdma_channel *channel,
                        mccdma_error *error);

/* mccdma_rake_set_channel without the checks. Only the channel's antennas are then read, and one
 * that is not finite passes nothing. */
void rake_prepare(mccdma_rake *rake, const mccdma_channel *channel);
const rake_echoes *rake_leaves(const mccdma_rake *rake);

/* What a Rake would leave on a channel of at most MCCDMA_RAKE_MAX_DELAY + 1 taps. */
void rake_echoes_of(const mccdma_channel *channel, rake_echoes *echoes);
/* The noise plus `share` of the echoes' power, kept within what floats can divide by. */
float rake_variance(const rake_echoes *echoes, double share);

#endif
