/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A linear MMSE chip equaliser: a Rake whose fingers are conj(H) / (sum of |H|^2 + noise) rather
 * than conj(H), cut to a finite length. */
#ifndef SCHEME_MDMC_MMSE_H
#define SCHEME_MDMC_MMSE_H

#include "detect/rake.h"
#include "dsp/filter.h"
#include "dsp/transform.h"

enum { MMSE_MOST_CHIPS = 512 }; /* in one run */

typedef struct {
    mccdma_complex *response; /* H */
    mccdma_complex *weights;  /* from the latest chip back */
    size_t first, count;      /* the weights that matter */
} mmse_branch;

typedef struct {
    const filter_kernels *kernels;
    transform forward; /* read backwards, it is the inverse too */
    size_t delay_spread, antennas;
    mmse_branch branches[MCCDMA_MAX_ANTENNAS];
    mccdma_complex *time, *bins, *sum, *padded;
    float *inverse;
    rake_echoes leaves;
} mmse_filter;

/* The caller checks the pool. */
void mmse_init(mmse_filter *self, const mccdma_rake_config *config, pool *memory);
void mmse_release(mmse_filter *self);
void mmse_prepare(mmse_filter *self, const mccdma_channel *channel);
/* Gives chips `start` to start + count - 1, with gain 1. Each antenna holds total + delay_spread;
 * where the filter reaches further, it takes zeros. */
void mmse_run(mmse_filter *self, const mccdma_complex *const *received, size_t total, size_t start,
              size_t count, mccdma_complex *out);

#endif
