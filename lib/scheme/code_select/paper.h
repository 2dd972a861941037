/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef SCHEME_CODE_SELECT_PAPER_H
#define SCHEME_CODE_SELECT_PAPER_H

#include "scheme/scheme.h"

/* The paper's transmitter and receiver, for the simulator and for the preset. */
#define CODE_SELECT_PAPER_MODEM                                                                    \
    "tx_antennas = 4\nrx_antennas = 4\nassignment = permutation\nfamily = gold\n"                  \
    "spreading_factor = 32\ndetector = paper\n"

extern const scheme_paper code_select_paper;

#endif
