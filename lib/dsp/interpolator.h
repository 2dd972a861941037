/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The band-limited signal between the latest few of a run of samples. It is right to -85 dB up to
 * 3/8 of their rate, and its images beyond 5/8 are as weak. */
#ifndef DSP_INTERPOLATOR_H
#define DSP_INTERPOLATOR_H

#include "base/base.h"

enum { INTERPOLATOR_TAPS = 32 };

/* The signal at `fraction`, from 0 to 1, of a sample after samples[INTERPOLATOR_TAPS / 2 - 1]. */
mccdma_complex interpolate(const mccdma_complex samples[INTERPOLATOR_TAPS], double fraction);

/* The mean power that comes of white samples of power 1. */
double interpolator_power(void);

#endif
