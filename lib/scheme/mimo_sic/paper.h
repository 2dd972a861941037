/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef SCHEME_MIMO_SIC_PAPER_H
#define SCHEME_MIMO_SIC_PAPER_H

#include "scheme/scheme.h"

/* The paper's transmitter and receiver, for the simulator and for the preset. */
#define MIMO_SIC_PAPER_MODEM                                                                       \
    "modulation = qpsk\nspreading_factor = 32\ncodes = 8\ntx_antennas = 4\n"                       \
    "rx_antennas = 4\ndetector = two-stage\nnulling = zf\nguard = auto\n"

extern const scheme_paper mimo_sic_paper;

#endif
