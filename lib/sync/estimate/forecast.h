/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A second try at a header, for a channel that has faded since the comb.
 *
 * The estimate from comb and marker is the channel some 300 chips before the header's middle. What
 * it leaves over in the marker shows where each gain is heading, and a straight line takes it on
 * from there.
 */
#ifndef SYNC_ESTIMATE_FORECAST_H
#define SYNC_ESTIMATE_FORECAST_H

#include "sync/estimate/header_reader.h"

/* As header_read, after that has failed. Fails at once unless the gains are clearly moving. */
bool header_read_ahead(header_reader *self, history *input, channel_estimator *estimated,
                       header *fields);

#endif
