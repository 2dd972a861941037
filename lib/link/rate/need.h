/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The model of what SNR a mode needs. */
#ifndef LINK_RATE_NEED_H
#define LINK_RATE_NEED_H

#include "frame/header.h"

/* The share of first tries that rate choice aims to lose. */
#define TARGET_LOSS 0.07

/* Information bits per coded bit, in a long packet. */
double code_rate_of(const header *fields);

/* The SNR per symbol, in dB, at which a modulation and code lose about TARGET_LOSS of the packets
 * in white noise. A coded mode needs the SNR at which the constellation's bit-interleaved capacity
 * equals its rate, plus the code's distance from capacity. An uncoded one follows from its bit
 * error rate. Both get an allowance for the receiver. */
double symbol_need_db(const header *fields);

#endif
