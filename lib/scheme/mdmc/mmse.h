/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The filter behind a Rake that makes it a linear MMSE equaliser: 1 / (R(f) + noise), where R is
 * the spectrum of the Rake's response. */
#ifndef SCHEME_MDMC_MMSE_H
#define SCHEME_MDMC_MMSE_H

#include "dsp/filter.h"
#include "dsp/rake.h"
#include "dsp/transform.h"

enum { MMSE_MOST_REACH = 32 };

typedef struct {
    const filter_kernels *kernels;
    transform forward; /* all spectra here are real, so it serves both ways */
    mccdma_complex *time, *bins;
    float *response; /* R */
    unsigned reach;  /* chips on each side */
    mccdma_complex weights[2 * MMSE_MOST_REACH + 1];
    rake_echoes leaves;
} mmse_filter;

/* The caller checks the pool. */
void mmse_init(mmse_filter *self, unsigned delay_spread, pool *memory);
void mmse_release(mmse_filter *self);
void mmse_prepare(mmse_filter *self, const rake_echoes *rake);
/* Reads `reach` chips before and after the `count`. The wanted chip keeps gain 1. */
void mmse_run(const mmse_filter *self, const mccdma_complex *in, size_t count, mccdma_complex *out);

#endif
