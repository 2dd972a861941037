/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The set-up of section V of Park and Lee's paper. */
#include "scheme/mimo_sic/paper.h"

#include "scheme/mimo_sic/state.h"

/* SNR = P_T T / (K sigma^2): one code's energy, from all antennas together. The guard is silent, so
 * the energy of a unit is all the codes'. */
static double noise(const scheme *base, const mccdma_settings *settings, double x)
{
    return (double)base->unit_chips / (x * settings_whole(settings, "codes"));
}

static unsigned guard(const scheme *base)
{
    return ((const mimo_sic *)base)->guard;
}

/* The paper ignores interference between symbols, which a guard as long as the echoes removes. */
const scheme_paper mimo_sic_paper = {
    .profile =
        MIMO_SIC_PAPER_MODEM "fec = none\nsps = 1\ndelay_spread = 2\npaths = 3\ndecay = 0.5\n",
    .axis = "SNR per code (dB)",
    .draw_units = 16,
    .noise = noise,
    .theory_names = {"conditional"},
    .guard = guard,
    .redraw = mimo_sic_rescramble,
    .conditional_theory = true,
};
