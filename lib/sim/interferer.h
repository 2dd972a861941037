/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Another system's signal, of power 1 while it is on. It needs no settings and owns no memory, and
 * its samples depend on its random stream alone. */
#ifndef SIM_INTERFERER_H
#define SIM_INTERFERER_H

#include "dsp/interpolator.h"
#include "sim/gaussian_source.h"

/* In the order of the kinds of the key `interference`. */
typedef enum {
    INTERFERER_TONE,
    INTERFERER_FSK,    /* two tones `width` apart, with `rate` symbols and continuous phase */
    INTERFERER_FM,     /* by noise up to the frequency `rate`; the RMS deviation is width / 2 */
    INTERFERER_CHIRPS, /* `rate` sweeps up through `width`, each wrapping round from a random start
                        */
    INTERFERER_BAND,   /* noise of this `width` */
    INTERFERER_PULSES, /* white noise */
    INTERFERER_SPIKES, /* single samples, each with the chance `rate` */
} interferer_kind;

/* Time is in samples. `width` and `rate` are at most 1, and FM's rate 1/2. */
typedef struct {
    interferer_kind kind;
    double frequency, width, rate;
    double duty, length; /* it is on in each slot of `length` with the chance `duty` */
} interferer_shape;

typedef struct {
    interferer_shape shape;
    random_stream random;
    gaussian_source noise;
    double phase;     /* cycles */
    double slot_left; /* samples */
    bool on;
    double progress; /* from 0 to 1, through a symbol, a sweep or a sample of slow noise */
    double symbol;   /* from 0 to 1 */
    mccdma_complex recent[INTERPOLATOR_TAPS]; /* the slow noise */
    float scale;                              /* which brings that to power 1 */
} interferer;

/* It starts as if it had been on the air for ever. */
void interferer_start(interferer *self, interferer_shape shape, random_stream random);
void interferer_read(interferer *self, mccdma_complex *out, size_t count);

#endif
