/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The faults of one radio's carrier. It needs no settings and owns no memory, and what it does
 * depends on its random stream and its input alone. */
#ifndef SIM_OSCILLATOR_H
#define SIM_OSCILLATOR_H

#include "sim/gaussian_source.h"

/* Time is in samples. A fault whose first number is 0 is absent. */
typedef struct {
    double linewidth;    /* at -3 dB, of a phase that walks at random */
    double drift, turn;  /* the frequency's slope, and the time between its reversals */
    double pull, settle; /* the frequency error at key-up, and its time constant */
    size_t silence;      /* zeros on every antenna after which the next sample is a key-up */
} oscillator_faults;

typedef struct {
    oscillator_faults faults;
    gaussian_source noise;
    double phase;  /* cycles */
    double time;   /* within two turns */
    double pulled; /* what is left of the pull */
    size_t zeros;
} oscillator;

/* It starts from silence, on frequency and at phase 0. */
void oscillator_start(oscillator *self, oscillator_faults faults, random_stream random);
/* Works in place. */
void oscillator_apply(oscillator *self, mccdma_complex *const *antennas, size_t antenna_count,
                      size_t count);

#endif
