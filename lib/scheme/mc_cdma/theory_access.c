/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Chapter 2 of Tan's thesis: what the four access schemes make of a band, and CFSL's code. */
#include <mccdma/mc_cdma_theory.h>

#include "base/checks.h"
#include "dsp/modulation.h"
#include "fec/rcpc.h"

bool mccdma_spectral_efficiency(mccdma_access access, double bandwidth, const double *rates,
                                size_t count, double *subcarriers, double *efficiencies,
                                mccdma_error *error)
{
    if ((unsigned)access > MCCDMA_VSL)
        return fail(error, "access must be ufsl, cfsl, mfsl or vsl, not %d", (int)access);
    if (!(bandwidth > 0) || isinf(bandwidth))
        return fail(error, "bandwidth must be finite and above 0, not %g", bandwidth);
    double lowest = INFINITY, highest = 0;
    for (size_t k = 0; k < count; k++) {
        if (!(rates[k] > 0 && 2 * rates[k] <= bandwidth))
            return fail(error, "rates must be above 0 and at most half the bandwidth (%g), not %g",
                        bandwidth, rates[k]);
        lowest = fmin(lowest, rates[k]);
        highest = fmax(highest, rates[k]);
    }
    for (size_t k = 0; k < count; k++) {
        const double spacing = access == MCCDMA_VSL    ? rates[k]
                               : access == MCCDMA_MFSL ? lowest
                                                       : highest;
        const double main_lobe = 2 * (access == MCCDMA_UFSL ? rates[k] : spacing);
        subcarriers[k] = bandwidth / spacing - 1;
        efficiencies[k] = subcarriers[k] * main_lobe / bandwidth;
    }
    return true;
}

bool mccdma_rcpc_union_bound(mccdma_modulation modulation, unsigned coded_bits, const double *sinrs,
                             size_t count, double *bounds, mccdma_error *error)
{
    if ((unsigned)modulation >= MODULATIONS)
        return fail(error, "there is no modulation %d", (int)modulation);
    if (!check_range("coded_bits", coded_bits, RCPC_PERIOD + 1,
                     RCPC_PERIOD * MCCDMA_MAX_SUBCARRIERS, error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (!(sinrs[i] >= 0))
            return fail(error, "sinrs must be power ratios of at least 0, not %g", sinrs[i]);
    const rcpc_spectrum spectrum = rcpc_find_spectrum(coded_bits);
    const double step = constellations[modulation].step;
    for (size_t i = 0; i < count; i++)
        bounds[i] = rcpc_union_bound(&spectrum, sinrs[i] * step * step);
    return true;
}
