/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Looks on a burst's preamble for echoes that the taps of its channel estimate do not cover.
 *
 * The preamble is too short for a least-squares fit of so long a response. Far echoes are few, so
 * the taps are taken one by one for as long as they stand out of the noise: matching pursuit.
 */
#ifndef SYNC_ESTIMATE_ECHOES_H
#define SYNC_ESTIMATE_ECHOES_H

#include "dsp/transform.h"
#include "sync/estimate/fit.h"
#include "sync/history.h"
#include <mccdma/channel.h>

/* Chips that are searched on each side of the taps. The shortest comb has to outlast them. */
enum { ECHO_REACH = 96 };

/* What lies outside the taps. All 0 if nothing does, or if there was no reason to look. */
typedef struct {
    unsigned delay; /* chips between its strongest path and the strongest inside */
    float share;    /* of the burst's power */
    bool equalised; /* whether the burst is read through an echo filter */
} far_echo;

typedef struct {
    const frame_format *format;
    fitter fitter;
    mccdma_complex *received;
    mccdma_complex *gains;
    float *powers; /* of each delay, over all links */
    transform forward;
    mccdma_complex *spectra; /* room for three */

    /* The results. The gains are in the offsets' units, and tap ECHO_REACH is the estimate's 0. */
    mccdma_channel channel;
    float noise[MCCDMA_MAX_ANTENNAS]; /* 0 on a dead antenna; channel.noise is their mean */
    float outside;                    /* the far echoes' mean power at an antenna */
    unsigned first, last;             /* of the taps with a tenth of the strongest one's power */
    far_echo echo;
} echo_finder;

void echoes_init(echo_finder *self, const frame_format *format, unsigned max_stretch, pool *memory);
void echoes_free(echo_finder *self);

/* A quick look: whether one far echo stands out of what a fit has left over, scaled to a variance
 * of 1, in `rows` chips of the preamble from the position `from`. That is a whole
 * number of markers' lengths. */
bool echoes_likely(echo_finder *self, const mccdma_complex *const *residuals, int64_t from,
                   size_t rows, const mccdma_complex *symbols);

/* `symbols` are the header's, or NULL. Returns whether there clearly are far echoes. */
bool echoes_find(echo_finder *self, history *input, const burst_offsets *offsets, unsigned stretch,
                 const mccdma_complex *symbols);

#endif
