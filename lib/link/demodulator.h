/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Feeds a burst's units to the scheme, each with the channel of its moment, and gathers the LLRs.
 */
#ifndef LINK_DEMODULATOR_H
#define LINK_DEMODULATOR_H

#include "link/tracker.h"

enum { KEPT_SYMBOLS = 2048 };

typedef struct {
    const filter_kernels *kernels;
    const frame_format *format;
    scheme *air;
    size_t batch_units; /* that share one estimate */
    mccdma_complex *chips[MCCDMA_MAX_ANTENNAS];
    mccdma_complex *gains;
    mccdma_complex *prepared; /* the gains that the scheme's filters were made for */

    size_t segment; /* of the next unit */
    size_t unit;
    const float *priors;
    bool refinable; /* by the scheme's word, somewhere in the burst */
    float *llrs;
    mccdma_complex *symbols;
    size_t symbol_count;
    mccdma_complex *first_gains;
    double signal; /* powers, summed over the units */
    double noise;
} demodulator;

void demodulator_init(demodulator *self, const frame_format *format, scheme *air, size_t max_bits,
                      pool *memory);
/* With priors, the next runs refine the LLRs that the last ones gave. */
void demodulator_start(demodulator *self, const float *priors);

/* The position of the next unit. */
int64_t demodulator_position(const demodulator *self, const frame_layout *layout);

/* Demodulates the units that end by the position `until`. chips[a][0] is at the position `from`,
 * and the tracker's smoother has run. */
void demodulator_run(demodulator *self, const frame_layout *layout, const tracker *track,
                     mccdma_complex *const *chips, int64_t from, double until);

#endif
