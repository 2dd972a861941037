/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The set-up of section 4 of D'Amours and Dahmane's paper. */
#include "scheme/code_select/paper.h"

/* Eb is the mean energy received for a bit at one antenna. */
static double noise(const scheme *self, const mccdma_settings *settings, double x)
{
    (void)settings;
    return (double)self->unit_chips / (x * (double)self->unit_bits);
}

const scheme_paper code_select_paper = {
    .profile = "fec = none\nsps = 1\ntx_antennas = 4\nrx_antennas = 4\nusers = 4\n"
               "assignment = permutation\nfamily = gold\nspreading_factor = 32\ndetector = paper\n"
               "delay_spread = 5\npaths = 6\n",
    .axis = "Eb/N0 (dB)",
    .draw_units = 1,
    .noise = noise,
    .counts_all_users = true,
};
