/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Feeds a burst's units to the scheme, each with the channel of its moment, and gathers the LLRs.
 */
#ifndef MODEM_DEMODULATOR_H
#define MODEM_DEMODULATOR_H

#include "scheme/scheme.h"
#include "sync/track/tracker.h"

enum { KEPT_SYMBOLS = 2048 };

/* One transmitter's part in a burst. Only an uplink has more than one. */
typedef struct {
    bool present;
    header fields;
    size_t unit_bits;
    size_t unit_symbols;
    tracker tracker;

    float *llrs;
    mccdma_complex *symbols;
    size_t symbol_count;
    mccdma_complex *first_gains;
    double signal; /* power, summed over the units */
} sender;

typedef struct {
    const filter_kernels *kernels;
    const frame_format *format;
    scheme *air;
    sender *senders; /* by slot */
    sender *leader;  /* the first one present, through whose offsets the chips are read */
    size_t batch_units, most_units; /* that share one estimate */
    size_t size;                    /* gains of all senders together */
    mccdma_complex *chips[MCCDMA_MAX_ANTENNAS];
    mccdma_complex *own_gains;
    mccdma_complex *gains;
    mccdma_complex *prepared; /* the gains that the scheme's filters were made for */

    size_t segment; /* of the next unit */
    size_t unit;
    const float *priors;
    bool refinable; /* by the scheme's word, somewhere in the burst */
    double noise;   /* power, summed over the units */
} demodulator;

void demodulator_init(demodulator *self, const frame_format *format, scheme *air, size_t max_bits,
                      pool *memory);

/* With priors, the next runs refine the LLRs that the last ones gave. */
void demodulator_start(demodulator *self, const float *priors);

/* The position of the next unit. */
int64_t demodulator_position(const demodulator *self, const frame_layout *layout);

/* The channel of all senders at a position, in the offsets' units. Their smoothers have run. The
 * gains last until the next call of this or of demodulator_run. */
mccdma_channel demodulator_channel(demodulator *self, double time);

/* Demodulates the units that end by the position `until`. The chips are as history_resample gives
 * them, and chips[a][0] is at the position `from`. */
void demodulator_run(demodulator *self, const frame_layout *layout, mccdma_complex *const *chips,
                     int64_t from, double until);

/* Runs the next statement for each sender that is present. */
#define FOR_EACH_SENDER(one, units)                                                                \
    for (sender * (one) = (units)->leader; (one) < (units)->senders + (units)->format->slots;      \
         (one)++)                                                                                  \
        if ((one)->present)

#endif
