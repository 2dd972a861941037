/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Multicode DS-CDMA with a cyclic prefix and frequency-domain equalisation. docs/schemes/fde.md
 * defines the signal. */
#ifndef SCHEME_FDE_FDE_H
#define SCHEME_FDE_FDE_H

#include "scheme/scheme.h"

/* The paper's transmitter and receiver, for the simulator and for the preset. */
#define FDE_PAPER_MODEM "decoder = log-map\n"

extern const scheme_type fde_scheme;

#endif
