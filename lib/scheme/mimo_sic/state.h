/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The state of the mimo-sic scheme. A unit is one symbol period with its guard. */
#ifndef SCHEME_MIMO_SIC_STATE_H
#define SCHEME_MIMO_SIC_STATE_H

#include "base/base.h"
#include "scheme/scheme.h"
#include <mccdma/allocation.h>
#include <mccdma/mimo_sic.h>

typedef struct {
    scheme base;
    unsigned spreading_factor, codes, guard, tx_antennas, rx_antennas;
    mccdma_modulation modulation;
    mccdma_mimo_method method;
    mccdma_nulling nulling;
    mccdma_allocation_rule rule;
    mccdma_mimo_spreader *spreader;
    mccdma_mimo_detector *detector;
    mccdma_allocation *allocation; /* NULL if the powers are fixed */
    float *powers;                 /* in use: one for each stream, with a mean of 1 */
    float *proposed;               /* likewise, before quantising */
    double mean_snr;               /* per chip and antenna, over `snr_count` recent bursts */
    unsigned snr_count;
    unsigned first_tap;      /* of those that the detector was given */
    mccdma_complex *gains;   /* those taps */
    mccdma_complex *symbols; /* one unit */
    mccdma_complex *chips;   /* every code, for the allocation */
} mimo_sic;

/* Changes to the scrambling code that `seed` picks. */
void mimo_sic_rescramble(scheme *base, uint64_t seed);

#endif
