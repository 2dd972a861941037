/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <mccdma/amplifier.h>

#include "base/base.h"
#include "settings/settings.h"
#include <string.h>

enum { MOST_DB = 200 };
static const double LEAST_SMOOTHNESS = 0.5;

mccdma_amplifier mccdma_amplifier_of(const mccdma_settings *settings)
{
    const bool linear = settings_choice(settings, "amplifier_backoff") == 0;
    const double mean_db =
        -settings_number(settings, "backoff") - 10 * log10(settings_whole(settings, "tx_antennas"));
    return (mccdma_amplifier){linear ? INFINITY
                                     : mean_db + settings_number(settings, "amplifier_backoff"),
                              settings_number(settings, "amplifier_smoothness")};
}

bool mccdma_amplifier_check(const mccdma_amplifier *amplifier, mccdma_error *error)
{
    if (!(fabs(amplifier->saturation_db) <= MOST_DB || amplifier->saturation_db == INFINITY))
        return fail(error, "saturation_db must be %d to %d or inf, not %g", -MOST_DB, MOST_DB,
                    amplifier->saturation_db);
    if (!(amplifier->smoothness >= LEAST_SMOOTHNESS))
        return fail(error, "smoothness must be at least %g, not %g", LEAST_SMOOTHNESS,
                    amplifier->smoothness);
    return true;
}

/* With r = |x / A|^2, the gain (1 + r^p)^(-1/2p) also equals (1 + r^-p)^(-1/2p) / sqrt(r). Taking
 * that form above saturation keeps r^p from overflowing. */
void mccdma_amplify(const mccdma_amplifier *amplifier, const mccdma_complex *in, size_t count,
                    mccdma_complex *out)
{
    if (amplifier->saturation_db == INFINITY) {
        if (out != in && count > 0)
            memcpy(out, in, count * sizeof *in);
        return;
    }
    const double scale = pow(10, -amplifier->saturation_db / 10);
    const float p = (float)amplifier->smoothness, root = -0.5F / p;
    for (size_t n = 0; n < count; n++) {
        const double real = crealf(in[n]), imaginary = cimagf(in[n]);
        const double r = (real * real + imaginary * imaginary) * scale;
        const double over = 1 / (r > 1 ? r : 1);
        const double gain = powf(1 + powf((float)(r * over * over), p), root) * sqrt(over);
        out[n] = make_complex((float)(real * gain), (float)(imaginary * gain));
    }
}
