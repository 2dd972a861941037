/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/mimo_sic/format.h"

#include "base/checks.h"
#include "dsp/spreading.h"
#include <mccdma/codes.h>

bool mimo_check_format(const mccdma_mimo_format *format, mccdma_error *error)
{
    if (!check_antennas("tx_antennas", format->tx_antennas, error) ||
        !check_power_of_two("spreading_factor", format->spreading_factor, 1, LONGEST_WALSH, error))
        return false;
    if (format->codes < 1 || format->codes > format->spreading_factor)
        return fail(error, "codes must be from 1 to spreading_factor (%u), not %u",
                    format->spreading_factor, format->codes);
    return check_range("guard", format->guard, 0, MCCDMA_MIMO_MAX_GUARD, error);
}

bool mimo_amplitudes(const mccdma_mimo_format *format, unsigned codes, const float *powers,
                     float *amplitudes, mccdma_error *error)
{
    if (codes < 1 || codes > format->codes)
        return fail(error, "codes must be from 1 to the %u given at creation, not %u",
                    format->codes, codes);
    const unsigned antennas = format->tx_antennas, streams = codes * antennas;
    double total = powers ? 0 : streams;
    for (unsigned s = 0; powers && s < streams; s++) {
        if (!(powers[s] >= 0 && isfinite(powers[s])))
            return fail(error,
                        "powers must be finite and at least 0, but that of code %u on antenna %u "
                        "is %g",
                        s / antennas, s % antennas, powers[s]);
        total += powers[s];
    }
    if (total == 0)
        return fail(error, "powers must not all be 0");
    const double scale = (format->spreading_factor + format->guard) / total;
    for (unsigned s = 0; s < streams; s++)
        amplitudes[s] = (float)sqrt(scale * (powers ? powers[s] : 1));
    return true;
}

void mimo_walsh_rows(mccdma_complex *chips, size_t codes, size_t length)
{
    for (size_t k = 1; k < codes; k++)
        for (size_t n = 0; n < length; n++)
            chips[k * length + n] = __builtin_parityll(k & n) ? -chips[n] : chips[n];
}

void mimo_codes(const mccdma_mimo_format *format, size_t codes, mccdma_complex *chips)
{
    const unsigned length = format->spreading_factor;
    const float scale = 1 / sqrtf((float)length);
    mccdma_scrambling_code(format->scrambling, 0, length, chips);
    for (unsigned n = 0; n < length; n++)
        chips[n] *= scale;
    mimo_walsh_rows(chips, codes, length);
}

double complex mimo_correlation(const mccdma_complex *a, const mccdma_complex *b, size_t length,
                                ptrdiff_t lag)
{
    const ptrdiff_t end = (ptrdiff_t)length + (lag < 0 ? lag : 0);
    double complex sum = 0;
    for (ptrdiff_t n = lag > 0 ? lag : 0; n < end; n++)
        sum += conjf(a[n]) * b[n - lag];
    return sum;
}
