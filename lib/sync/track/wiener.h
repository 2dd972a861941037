/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The smoother's model of fast fading. Each active gain is a stationary process of its own power,
 * whose spectrum is flat about a common centre, and nothing outside that band. That is the spectrum
 * to design for when only its width is known. The width is given as the greatest Doppler shift of
 * Clarke's spectrum with the same second moment.
 *
 * The tracker's phase follows the strongest path's wander, so taking it out widens the spectrum of
 * the others. This model puts it back, and takes out only the centre frequency.
 *
 * Likelihood and interpolation both work on a sliding window of estimates.
 */
#ifndef SYNC_TRACK_WIENER_H
#define SYNC_TRACK_WIENER_H

#include "sync/track/smoother.h"

/* Finds the powers and the centre, and moves `doppler` from a first guess to its most likely value.
 * Returns the negative log-likelihood of the estimates after the first, less log(pi noise) for
 * each gain. */
float wiener_fit(smoother *self, float noise, float *doppler);

/* After wiener_fit, fills `curve` and `errors`. */
void wiener_interpolate(smoother *self, float noise);

#endif
