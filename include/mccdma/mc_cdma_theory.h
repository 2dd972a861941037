/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The analysis of Tan's thesis on multi-rate MC-CDMA. Stateless and thread-safe. SNRs are ratios of
 * a symbol's energy to the complex noise variance; signatures and noise are as in mccdma/power.h.
 */
#ifndef MCCDMA_MC_CDMA_THEORY_H
#define MCCDMA_MC_CDMA_THEORY_H

#include <mccdma/modulation.h>
#include <mccdma/multicarrier.h>

MCCDMA_BEGIN

/* The bit error rate of a symbol that is sent alone, over `count` independent Rayleigh branches of
 * these mean powers. For correlated subcarriers they are the eigenvalues of the correlation matrix,
 * divided by the number of subcarriers. With `long_term`, the transmitter inverts the channel's
 * gain at the same mean power, which gives 0.5 for a single branch. */
MCCDMA_API double mccdma_single_user_bound(mccdma_modulation modulation, const double *branches,
                                           size_t count, double snr, bool long_term);

/* The mean bit error rate of `count` symbols at these SINRs. With those of
 * mccdma_power_control_update, which ignore wrong decisions, it is the thesis's lower bound on that
 * channel. */
MCCDMA_API double mccdma_sic_lower_bound(mccdma_modulation modulation, const float *sinrs,
                                         size_t count);

/* For each symbol of MMSE-SIC with right decisions, the mean squared error with a known channel,
 * and what estimation adds to it, to second order. The signatures include their amplitudes.
 * `variances` has one entry a symbol: that of the independent, circular error on each chip of its
 * signature. The noise must be above 0. Allocates. */
MCCDMA_API bool mccdma_sic_excess_mse(const mccdma_complex *signatures, size_t chips,
                                      size_t symbols, double noise, const double *variances,
                                      double *mse, double *excess, mccdma_error *error);

/* For each of `count` symbol rates that share a band, the subcarriers that fit in it, not rounded,
 * and the spectrum utilisation efficiency: the width of their main lobes over the bandwidth, which
 * is below 2. Rates are in the bandwidth's unit, and at most half of it. */
MCCDMA_API bool mccdma_spectral_efficiency(mccdma_access access, double bandwidth,
                                           const double *rates, size_t count, double *subcarriers,
                                           double *efficiencies, mccdma_error *error);

/* At each of `count` SINRs of a coded symbol, the union bound on the bit error rate of
 * inner_code=rcpc at the rate 8 / `coded_bits`, for 9 to 2048. It takes the 32 weights from the
 * free distance on, and is at most 0.5. */
MCCDMA_API bool mccdma_rcpc_union_bound(mccdma_modulation modulation, unsigned coded_bits,
                                        const double *sinrs, size_t count, double *bounds,
                                        mccdma_error *error);

MCCDMA_END
#endif
