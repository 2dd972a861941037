/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The space stage of each code: its V-BLAST order, its filters, and what disturbs them.
 *
 * A finger is the correlator of one receive antenna and tap. Equation numbers are Park and Lee's.
 * Energies are those of a symbol on a code of unit energy, in the units of the channel's noise; the
 * spreader's add up to spreading_factor + guard. */
#ifndef SCHEME_MIMO_SIC_NULLING_H
#define SCHEME_MIMO_SIC_NULLING_H

#include "base/base.h"
#include <mccdma/mimo_sic.h>

typedef struct mimo_nulling mimo_nulling;

/* Takes a checked config, and lives in `memory`. If that has failed, the result is of no use. */
mimo_nulling *mimo_nulling_create(const mccdma_mimo_config *config, pool *memory);
void mimo_nulling_set_scrambling(mimo_nulling *self, unsigned scrambling);
/* Footnote 1: ZF then orders a code's antennas by the norms of their filters. */
void mimo_nulling_order_by_norm(mimo_nulling *self);
/* Copies a finite channel that fits the config. */
void mimo_nulling_set_channel(mimo_nulling *self, const mccdma_channel *channel);

/* Energies by transmit antenna. */
typedef struct {
    double own[MCCDMA_MAX_ANTENNAS];
    double others[MCCDMA_MAX_ANTENNAS];     /* of the codes that are not cancelled */
    double neighbours[MCCDMA_MAX_ANTENNAS]; /* of a whole period before or after */
} mimo_load;

/* One stream's layer. Its estimate is filter . fingers - coupling . earlier decisions. */
typedef struct {
    unsigned antenna;
    bool erased;
    float variance[2];                            /* of I and Q, if earlier decisions are right */
    mccdma_complex coupling[MCCDMA_MAX_ANTENNAS]; /* by layer */
    float leak[MCCDMA_MAX_ANTENNAS]; /* variance per axis and energy of another code, by antenna */
} mimo_layer;

/* Takes a load for each of the first `codes` codes. Writes tx_antennas layers for each code, and
 * for each layer a filter of rx_antennas * taps weights. */
void mimo_nulling_design(mimo_nulling *self, size_t codes, const mimo_load *loads,
                         mccdma_modulation modulation, mimo_layer *layers, mccdma_complex *filters);

#endif
