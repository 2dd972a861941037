/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Feeds a burst's units to the scheme, each with the channel of its moment, and gathers the LLRs.
 */
#ifndef MODEM_DEMODULATOR_H
#define MODEM_DEMODULATOR_H

#include "frame/directory.h"
#include "scheme/scheme.h"
#include "sync/burst.h"

enum { KEPT_SYMBOLS = 2048 };

/* What has been detected of one sender. */
typedef struct {
    float *llrs;
    mccdma_complex *symbols;
    size_t symbol_count;
} soft_output;

/* What a burst's data say of the channel that its pilots show. */
typedef struct {
    mccdma_complex *gains; /* are added */
    float noise;           /* is a factor */
} channel_correction;

/* Where each packet of a multiplexed burst is, among its units and among its LLRs. */
typedef struct {
    codeword_span spans[MAX_DOWNLINK_USERS]; /* empty for an absent user */
    size_t offsets[MAX_DOWNLINK_USERS];      /* 0 for the receiver's own */
} packet_layout;

typedef struct {
    scheme *air;
    const packet_layout *packets;          /* NULL, or those whose LLRs runs and detections give */
    const channel_correction *correction;  /* NULL, or what runs apply to the burst's channel */
    soft_output outputs[MAX_UPLINK_USERS]; /* by slot */
    size_t batch_units, most_units;        /* that share one estimate */
    mccdma_complex *chips[MCCDMA_MAX_ANTENNAS];
    mccdma_complex *gains;
    mccdma_complex *prepared; /* the gains that the scheme's filters were made for */
} demodulator;

void demodulator_init(demodulator *self, const frame_format *format, scheme *air, size_t max_bits,
                      pool *memory);

/* Demodulates a burst's part along a phase track, with the scheme in its senders' modes. With
 * priors, it refines the LLRs of the last run. Returns whether the scheme expects to gain from
 * another run with priors. */
bool demodulator_run(demodulator *self, const burst *found, const phase_track *phase,
                     const float *priors);

/* The same for those of the part's units that lie in a span, along the pilots' track. The span's
 * first unit gives the first LLRs. */
void demodulator_run_span(demodulator *self, const burst *found, const codeword_span *span);

/* Applies any correction to a result of burst_channel, whose gains these are. */
void demodulator_correct(const demodulator *self, mccdma_channel *channel, mccdma_complex *gains);

/* Detects whole units from other chips than the burst's, for which the scheme is prepared. */
void demodulator_detect(demodulator *self, const burst *found, const mccdma_complex *const *chips,
                        size_t first, size_t units);

#endif
