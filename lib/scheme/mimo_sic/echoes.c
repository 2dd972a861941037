/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/mimo_sic/echoes.h"

#include "dsp/matrix.h"
#include <mccdma/mimo_sic.h>
#include <string.h>

static size_t links_of(const mccdma_channel *channel)
{
    return (size_t)channel->rx_antennas * channel->streams;
}

/* Writes each tap's part of echoes_power, and returns their sum. */
static double delay_profile(const mccdma_channel *channel, double powers[MCCDMA_MIMO_MAX_TAPS])
{
    const size_t links = links_of(channel);
    double total = 0;
    for (size_t l = 0; l < channel->taps; l++) {
        double sum = 0;
        for (size_t link = 0; link < links; link++)
            sum += power_of(channel->gains[link * channel->taps + l]);
        total += powers[l] = sum / (double)links;
    }
    return total;
}

double echoes_power(const mccdma_channel *channel)
{
    double powers[MCCDMA_MIMO_MAX_TAPS];
    return delay_profile(channel, powers);
}

mccdma_channel echoes_trim(const mccdma_channel *channel, double share, unsigned flanks,
                           mccdma_complex *gains, unsigned *first)
{
    double powers[MCCDMA_MIMO_MAX_TAPS] = {0}, dropped = 0;
    delay_profile(channel, powers);
    const size_t fewest = divide_up(channel->streams, channel->rx_antennas);
    unsigned start = 0, taps = channel->taps;
    for (; taps > fewest; taps--) {
        const double head = powers[start], tail = powers[start + taps - 1];
        if (dropped + fmin(head, tail) > share * channel->noise)
            break;
        dropped += fmin(head, tail);
        start += head < tail;
    }
    const unsigned wide = (unsigned)min_size(taps + flanks * (taps - 1), channel->taps);
    const unsigned from =
        (unsigned)min_size(start - min_size(start, (wide - taps) / 2), channel->taps - wide);
    dropped = 0;
    for (unsigned l = 0; l < channel->taps; l++)
        dropped += l < from || l >= from + wide ? powers[l] : 0;
    for (size_t link = 0; link < links_of(channel); link++)
        memcpy(gains + link * wide, channel->gains + link * channel->taps + from,
               wide * sizeof *gains);
    *first = from;
    return (mccdma_channel){channel->rx_antennas, channel->streams, wide, gains,
                            channel->noise + (float)dropped};
}

/* The correlator of tap a takes in |a - b| - guard chips of another symbol through tap b. Weighed
 * as a Rake would, that is the sum of p[a] p[b] (|a - b| - guard) / (chips * sum of p). */
double echoes_overlap(const mccdma_channel *channel, unsigned chips, unsigned guard)
{
    if (channel->taps <= guard + 1)
        return 0;
    double powers[MCCDMA_MIMO_MAX_TAPS], sum = 0;
    const double total = delay_profile(channel, powers);
    for (size_t a = 0; a < channel->taps; a++)
        for (size_t b = a + guard + 1; b < channel->taps; b++)
            sum += 2 * powers[a] * powers[b] * (double)min_size(b - a - guard, chips);
    return total > 0 ? sum / (chips * total) : 0;
}

/* With Y the responses as columns, nulling the others leaves antenna m the energy 1 / (Y^H Y)^-1 at
 * (m, m). It is lost if that is under the noise, and 17 dB under the strongest antenna's energy. */
bool echoes_separate(const mccdma_channel *channel)
{
    enum { MOST = MCCDMA_MAX_ANTENNAS * MCCDMA_MAX_ANTENNAS };
    const size_t streams = channel->streams, taps = channel->taps;
    double complex gram[MOST] = {0}, inverse[MOST];
    double strongest = 0;
    for (size_t a = 0; a < streams; a++) {
        for (size_t b = 0; b <= a; b++)
            for (size_t r = 0; r < channel->rx_antennas; r++)
                for (size_t l = 0; l < taps; l++)
                    gram[a * streams + b] += conj(channel->gains[(r * streams + a) * taps + l]) *
                                             channel->gains[(r * streams + b) * taps + l];
        strongest = fmax(strongest, creal(gram[a * streams + a]));
    }
    if (strongest < 4 * channel->noise)
        return true;
    if (matrix_cholesky(gram, streams) < streams)
        return false;
    matrix_inverse(gram, streams, inverse);
    const double least = fmin(strongest / 50, (double)streams * channel->noise);
    for (size_t m = 0; m < streams; m++)
        if (creal(inverse[m * streams + m]) * least > 1)
            return false;
    return true;
}
