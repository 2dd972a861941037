/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Every detector here is one matched filter for each coset. A filter's score is the real part of
 * its inner product with the chips of all antennas, and the coset's two messages have the metrics
 *
 *     +score - bias   and   -score - bias.
 *
 * For ML the filter is the coset's response, its chips through the channel, and the bias is half
 * its energy. The paper's distance between correlator outputs expands to the same form. Filters and
 * responses are made for the channel scaled to an energy of 1. */
#ifndef CODE_SELECT_DETECTOR_H
#define CODE_SELECT_DETECTOR_H

#include "base/simd.h"
#include "scheme/code_select/format.h"

enum {
    SELECT_BATCH = 16, /* periods scored at once */
    SELECT_GROUP = 32  /* chips that rows are padded to */
};

typedef struct {
    float of[SELECT_MAX_COSETS][SELECT_BATCH];
} select_scores;

/* Codes, each through its own taps. */
typedef struct {
    size_t count;
    unsigned codes[MCCDMA_SELECT_MAX_TX];
    mccdma_complex taps[MCCDMA_SELECT_MAX_TX][MCCDMA_SELECT_MAX_TAPS];
} select_terms;

struct mccdma_select_detector {
    pool memory;
    mccdma_select_config config;
    size_t period, cosets;
    /* Rows of `stride` chips, with zeros before and after each that reach past its neighbours in
     * time. A code has each chip in both the real and the imaginary part. */
    size_t stride;
    mccdma_complex *codes;               /* [code] */
    mccdma_complex *responses, *filters; /* [rx antenna][coset]; the same rows for ML */
    float autocorrelation[MCCDMA_SELECT_MAX_CODES][MCCDMA_SELECT_MAX_TAPS]; /* 1 at lag 0 */

    bool usable;         /* there is a channel, and something comes through it */
    size_t taps, window; /* window = period + taps - 1 */
    float gain;          /* takes received chips to the scaled channel */
    double noise;        /* beside the scaled channel */
    float bias[SELECT_MAX_COSETS];

    bool calibrated;
    float scale;                      /* takes metrics to log-likelihoods */
    float trim[MCCDMA_SELECT_MAX_TX]; /* corrects that for each bit's LLR */

    /* For select_symbols. Row [rx antenna][coset][tx antenna] of `parts` is the response to a 0. */
    mccdma_complex *gains; /* the channel's */
    bool has_parts;
    mccdma_complex *parts, *received; /* the second is one row of scratch */
    float part_energies[SELECT_MAX_COSETS][MCCDMA_SELECT_MAX_TX];
};

typedef struct {
    /* Writes the sum of the terms to a row, and returns its energy. */
    float (*convolve)(const mccdma_select_detector *self, const select_terms *terms,
                      mccdma_complex *row);
    /* Scores 1 to SELECT_BATCH windows, which start at chips[r] + first and are `step` apart. */
    void (*correlate)(const mccdma_select_detector *self, const mccdma_complex *const *chips,
                      ptrdiff_t first, size_t step, size_t count, select_scores *scores);
    /* Either output may be NULL. */
    void (*decide)(const mccdma_select_detector *self, const select_scores *scores, size_t count,
                   float *llrs, uint8_t *bits);
    /* Takes `message` out of the window at chips[r] + first, and gives the inner product of the
     * rest with each transmit antenna's part. */
    void (*match_rest)(const mccdma_select_detector *self, const mccdma_complex *const *chips,
                       size_t first, unsigned message, mccdma_complex *products);
} select_kernels;

SIMD_DECLARE(select_kernels);

/* Sets `scale` and `trim`. */
void select_calibrate(mccdma_select_detector *self);

/* One symbol of gain 1 for each of the LLRs that mccdma_select_detect made of these chips: the
 * antenna's matched filter for the winning message's code, with the other antennas cancelled. */
void select_symbols(mccdma_select_detector *self, const mccdma_complex *const *chips,
                    size_t periods, const float *llrs, mccdma_complex *symbols);

#endif
