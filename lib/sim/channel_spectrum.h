/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A channel that is defined by the correlation between its subcarriers, as chip-spaced paths. */
#ifndef SIM_CHANNEL_SPECTRUM_H
#define SIM_CHANNEL_SPECTRUM_H

#include "base/base.h"

/* Returns [band][path]: what each of `bands` independent gains of variance 1 / paths adds to each
 * path. The paths' DFT is then constant within a band, and has the correlation 1 / (1 + j 2 pi
 * rms_delay f) between bands f cycles a chip apart. `bands` divides `paths`. NULL if the pool
 * fails. */
mccdma_complex *spectrum_mixing(size_t paths, size_t bands, double rms_delay, pool *memory);

#endif
