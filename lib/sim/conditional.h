/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Park and Lee's conditional bit error rate (18), for a detector that is linear but for the
 * decisions that it cancels. Given those, a symbol's estimate is S + w n, of which only the
 * filtered noise w n is taken as random: BER = erfc(Re S / sqrt(w R w^H)) / 2 for QPSK.
 *
 * The filters are measured through the scheme's own demodulator. */
#ifndef SIM_CONDITIONAL_H
#define SIM_CONDITIONAL_H

#include "base/base.h"
#include "scheme/scheme.h"

typedef struct {
    mccdma_modulation modulation;
    mccdma_complex *probe[MCCDMA_MAX_ANTENNAS];
    mccdma_complex *sent, *estimates, *responses;
    float *llrs;
    double *gains; /* w w^H of each symbol in a unit */
} conditional;

/* Units that crossed a still channel, which the scheme has been prepared for. */
typedef struct {
    const mccdma_channel *channel;
    const uint8_t *bits;
    const mccdma_complex *const *sent;     /* from the first chip of the first unit */
    const mccdma_complex *const *received; /* likewise */
    bool overlapping; /* echoes outlast the guard, and the units' neighbours were sent too */
    uint64_t first;
    size_t units;
} conditional_units;

void conditional_init(conditional *self, const scheme *air, mccdma_modulation modulation,
                      unsigned rx_antennas, size_t units, pool *memory);

/* The mean over the units' bits. */
double conditional_rate(conditional *self, scheme *air, const conditional_units *run);

#endif
