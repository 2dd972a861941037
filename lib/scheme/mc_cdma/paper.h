/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef SCHEME_MC_CDMA_PAPER_H
#define SCHEME_MC_CDMA_PAPER_H

#include "scheme/scheme.h"

/* The paper's transmitter and receiver, for the simulator and for the preset. */
#define MC_CDMA_PAPER_MODEM                                                                        \
    "modulation = bpsk\nsubcarriers = 16\nprefix = 15\naccess = mfsl\n"                            \
    "direction = uplink\nusers = 2\nrates = auto\ndetector = mmse-sic\nscrambling = none\n"        \
    "decisions = hard\n"

extern const scheme_paper mc_cdma_paper;

#endif
