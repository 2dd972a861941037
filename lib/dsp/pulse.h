/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Pulse shapes, over time in chips. */
#ifndef DSP_PULSE_H
#define DSP_PULSE_H

double pulse_sinc(double t);

/* Unit energy, and an area of 1. */
double pulse_root_raised_cosine(double t, double rolloff);

/* Chips on each side of the peak at which that pulse is cut off. */
unsigned pulse_half_span(double rolloff);

#endif
