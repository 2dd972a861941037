/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef SCHEME_MDMC_PAPER_H
#define SCHEME_MDMC_PAPER_H

#include "scheme/scheme.h"

/* The paper's transmitter and receiver, for the simulator and for the preset. */
#define MDMC_PAPER_MODEM "spreading_factor = 128\ndetector = multistage\ncombiner = rake\n"

extern const scheme_paper mdmc_paper;

#endif
