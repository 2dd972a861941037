/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Kim's set-up, and his analysis (12) to (14) of the symbol error rate. */
#include "scheme/mdmc/paper.h"

#include "base/base.h"
#include "scheme/mdmc/vsf.h"

enum { CHANNELS = 16, SYMBOLS = 18 /* in a frame, on I and Q */, STEPS = 96 };

static size_t symbol_bits(const scheme *self)
{
    return is_vsf(self) ? 1 : self->unit_bits / SYMBOLS;
}

/* An interferer has 2/3 of the amplitude of one of the 16 codes, which gives its one bit in 128
 * chips the energy of one of our 36. The baseline keeps that energy for each of its 32. */
static double interferer_power(const scheme *self)
{
    return is_vsf(self) ? 2.0 / VSF_BITS : 4.0 / 9 / CHANNELS;
}

/* (12), with Omega from this channel's gains and with thermal noise added. `gain` is N / M. */
static double output_sir(const scheme_paths *paths, double gain)
{
    const mccdma_channel *channel = &paths->gains;
    double energy = 0, squares = 0;
    for (size_t r = 0; r < channel->rx_antennas; r++) {
        double antenna = 0;
        for (size_t v = 0; v < channel->taps; v++)
            antenna += power_of(channel->gains[r * channel->taps + v]);
        energy += antenna;
        squares += antenna * antenna;
    }
    const double overlap = paths->fractional ? 2.0 / 3 : 1; /* 2 E{eta^2} */
    const double echoes = squares * (1 - 1.0 / channel->taps);
    const double variance =
        overlap * (paths->interference * energy + echoes) + channel->noise * energy;
    return energy > 0 ? gain * energy * energy / variance : 0;
}

static double tail(double x)
{
    return erfc(x / sqrt(2)) / 2;
}

static double density(double x)
{
    return exp(-x * x / 2) / sqrt(2 * PI);
}

/* Integrates over the winning correlation x, for `rows` sequences of which the sent one has the
 * given mean. The paper only cites its xi, the chance that a lone error is the group's weakest
 * symbol; here it follows from the Gaussian model of (13). Errors are summed directly, because
 * 1 - P(right) would lose the small rates. */
static void symbol_errors(double mean, unsigned rows, double *conventional, double *selective)
{
    const double step = (mean / 2 + 6) / STEPS;
    double wrong = 0, right = 0; /* the chance of each, with a winner below x */
    double moments[3] = {0};     /* of `right`, over the errors */
    for (unsigned i = 0; i < STEPS; i++) {
        const double x = (i + 0.5) * step, below = 1 - 2 * tail(x);
        double others = step;
        for (unsigned row = 2; row < rows; row++)
            others *= below;
        const double beaten = tail(mean - x) - tail(mean + x);
        const double error =
            others * (density(x + mean) * below + 2 * (rows - 1) * density(x) * beaten);
        const double success = others * below * density(x - mean), weaker = right + success / 2;
        wrong += error;
        right += success;
        moments[0] += error * weaker;
        moments[1] += error * weaker * weaker;
        moments[2] += error * weaker * weaker * weaker;
    }
    const double good = 1 - wrong;
    const double several = wrong * wrong * (6 * good * good + 4 * wrong * good + wrong * wrong);
    const double unnoticed = 4 * (3 * good * (good * moments[0] - moments[1]) + moments[2]);
    *conventional = wrong;
    *selective = 1.5 / 3 * (several + unnoticed); /* 1.5 of a wrong group's 3 symbols */
}

static void theory(const scheme *self, const scheme_paths *paths, double rates[MAX_THEORIES])
{
    const unsigned gain = is_vsf(self) ? VSF_SPREADING : (unsigned)self->unit_chips / CHANNELS;
    const double mean = sqrt(output_sir(paths, gain));
    if (is_vsf(self)) /* single bits, with no parity to select by */
        rates[0] = rates[1] = tail(mean);
    else if (mean < 30) /* beyond, the rates are below 1e-98 */
        symbol_errors(mean, gain, &rates[0], &rates[1]);
}

const scheme_paper mdmc_paper = {
    .profile = MDMC_PAPER_MODEM "fec = none\nsps = 1\nrx_antennas = 2\n"
                                "paths = 3\nspacing = 2\ndelays = fractional\n",
    .axis = "Eb/N0 (dB)",
    .draw_units = 1,
    .path_theory = theory,
    .theory_names = {"conventional_symbols", "sml_symbols"},
    .symbol_bits = symbol_bits,
    .interferer_power = interferer_power,
    .ideal_rake = true,
};
