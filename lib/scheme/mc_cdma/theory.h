/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The single-user bounds one channel at a time, as scheme_paper.theory gives them. */
#ifndef SCHEME_MC_CDMA_THEORY_H
#define SCHEME_MC_CDMA_THEORY_H

#include <mccdma/mc_cdma_theory.h>

/* The mean bit error rate of these symbols if each were sent alone. Its mean over channels is the
 * short-term bound. */
double theory_alone(mccdma_modulation modulation, const mccdma_complex *signatures, size_t chips,
                    size_t symbols, double noise);

/* The mean of 1 / |signature|^2 over those that are not zero. With its mean over channels as
 * `loss`, the long-term bound is the error rate at an SNR of 1 / (noise * loss). */
double theory_inversion_loss(const mccdma_complex *signatures, size_t chips, size_t symbols);

#endif
