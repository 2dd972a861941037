/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the channel model adds on either side of the paths: each user's oscillator and sample clock
 * before them, and after them the interferers and the receiver's IQ imbalance and DC. */
#ifndef SIM_IMPAIRMENTS_H
#define SIM_IMPAIRMENTS_H

#include "sim/interferer.h"
#include "sim/oscillator.h"
#include "sim/sample_clock.h"
#include <mccdma/settings.h>

/* The most samples in one call. */
enum { IMPAIRMENTS_PIECE = 1024 };

typedef struct {
    interferer source;
    double amplitude;                           /* against the signal's */
    mccdma_complex phases[MCCDMA_MAX_ANTENNAS]; /* at each receive antenna */
} placed_interferer;

typedef struct {
    size_t users, tx_antennas, rx_antennas;
    double signal; /* the RMS amplitude to which levels refer */

    oscillator_faults faults;
    oscillator *oscillators; /* one for each user, or NULL */
    sample_clock *clocks;    /* likewise */

    placed_interferer *interferers;
    size_t interferer_count;
    mccdma_complex *waveform;
    mccdma_complex direct, image; /* the receiver gives direct x + image conj(x) */
    double dc;                    /* its amplitude against the signal's */
    mccdma_complex dc_phases[MCCDMA_MAX_ANTENNAS];
} impairments;

/* The first of their keys that is not at its default, or NULL. */
const char *impairments_key_set(const mccdma_settings *settings);

/* The caller checks the pool. */
bool impairments_init(impairments *self, const mccdma_settings *settings, pool *memory,
                      mccdma_error *error);
void impairments_draw(impairments *self, random_stream random);

/* Both work in place. The streams lie `stride` apart, and the antennas start at place `at`. */
void impairments_send(impairments *self, mccdma_complex *streams, size_t stride, size_t count);
void impairments_receive(impairments *self, mccdma_complex *const *antennas, size_t at,
                         size_t count);

#endif
