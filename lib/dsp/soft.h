/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Soft symbols, for receivers that iterate. `priors` are LLRs of the symbols' bits; NaN counts as
 * 0. A symbol is seen at gain 1 in complex Gaussian noise of variance `noise`. */
#ifndef DSP_SOFT_H
#define DSP_SOFT_H

#include "dsp/modulation.h"

/* Writes each symbol's mean given `symbols` and `priors`, of which either may be NULL, and returns
 * the mean of their variances. `count` is above 0. */
float soft_symbols(mccdma_modulation modulation, const mccdma_complex *symbols, size_t count,
                   float noise, const float *priors, mccdma_complex *means);

/* As mccdma_demap, helped by the priors of a symbol's other bits. `priors` may be NULL. */
void soft_demap(mccdma_modulation modulation, const mccdma_complex *symbols, size_t count,
                float noise, const float *priors, float *llrs);

#endif
