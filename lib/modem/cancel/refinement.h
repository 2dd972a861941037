/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Refines a burst's carrier phase and clock, from how its model matches the input in each of its
 * segments. The phase is a line, plus as much wander as cross-validation finds. */
#ifndef MODEM_CANCEL_REFINEMENT_H
#define MODEM_CANCEL_REFINEMENT_H

#include "base/base.h"

/* With y the input, m the model, and d the part of the model's derivative that is orthogonal to it.
 * Each is a sum over the antennas, in units of the noise there. */
typedef struct {
    double complex match; /* <y, m> */
    double energy;        /* <m, m> */
    double complex slope_match;
    double slope_energy;
    double frequency; /* the model's mean, in radians a sample: a delay turns the phase by that */

    /* Working space. */
    double complex gain;
    double weight, phase;
} segment_match;

/* Corrects `phases`, in radians at the middle of each segment, and `drift`, in samples of delay a
 * segment. Returns the energy that this should explain, in units of the noise. */
double refine_offsets(segment_match *segments, size_t count, double *phases, double *drift);

#endif
