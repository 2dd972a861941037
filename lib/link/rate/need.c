/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/rate/need.h"

#include "dsp/modulation.h"

enum { PACKET_BITS = 8192 };

/* From capacity, in dB. docs/reference/benchmarks.md has the turbo code's. */
static const double CODE_GAP_DB[] = {[MCCDMA_FEC_CONV] = 3.5, [MCCDMA_FEC_TURBO] = 1.1};
/* Half for the energy in prefixes, and half for the error of the channel estimate. */
static const double RECEIVER_DB = 1;

double code_rate_of(const header *fields)
{
    return PACKET_BITS / (double)mccdma_fec_coded_bits(fields->fec, fields->code_rate, PACKET_BITS);
}

/* What the level `sent` plus `noise` leaves unknown of its bits, taken one at a time. Amplitudes
 * are in standard deviations of the noise. */
static double equivocation(unsigned axis_bits, double step, unsigned sent, double noise)
{
    double all = 0, agreeing[MOST_AXIS_BITS] = {0};
    for (unsigned level = 0; level < 1U << axis_bits; level++) {
        const double distance = noise + 2 * step * ((double)sent - level);
        const double likelihood = exp(-distance * distance / 2);
        const unsigned differing = (sent ^ sent >> 1) ^ (level ^ level >> 1); /* Gray labels */
        all += likelihood;
        for (unsigned bit = 0; bit < axis_bits; bit++)
            agreeing[bit] += differing >> bit & 1 ? 0 : likelihood;
    }
    double odds = 1;
    for (unsigned bit = 0; bit < axis_bits; bit++)
        odds *= all / agreeing[bit];
    return log2(odds);
}

/* Per coded bit, by the trapezoidal rule over 5 standard deviations to each side. */
static double capacity(mccdma_modulation modulation, double snr)
{
    const constellation shape = constellations[modulation];
    const unsigned levels = 1U << shape.axis_bits;
    const double spacing = 0.5;
    double lost = 0;
    for (int n = -10; n <= 10; n++) {
        const double noise = n * spacing;
        for (unsigned sent = 0; sent < levels; sent++)
            lost += spacing * exp(-noise * noise / 2) / sqrt(2 * PI) *
                    equivocation(shape.axis_bits, shape.step * sqrt(2 * snr), sent, noise);
    }
    return 1 - lost / (levels * shape.axis_bits);
}

static bool suffices(const header *fields, double snr)
{
    if (fields->fec == MCCDMA_FEC_NONE)
        return PACKET_BITS * gaussian_bit_error_rate(fields->mode.modulation, snr) < TARGET_LOSS;
    return capacity(fields->mode.modulation, snr) > code_rate_of(fields);
}

double symbol_need_db(const header *fields)
{
    double low = -20, high = 44;
    while (high - low > 0.01) {
        const double middle = (low + high) / 2;
        *(suffices(fields, pow(10, middle / 10)) ? &high : &low) = middle;
    }
    return high + CODE_GAP_DB[fields->fec] + RECEIVER_DB;
}
