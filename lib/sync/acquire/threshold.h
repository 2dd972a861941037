/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Detection thresholds from false-alarm rates. */
#ifndef SYNC_ACQUIRE_THRESHOLD_H
#define SYNC_ACQUIRE_THRESHOLD_H

#include <stddef.h>

/* White Gaussian noise fills `dimensions` complex dimensions, and is scaled to a mean energy of 1
 * in each. Returns the energy that `chosen` of them together exceed with this probability. */
double threshold_energy(size_t chosen, size_t dimensions, double probability);

#endif
