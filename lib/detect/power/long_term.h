/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef DETECT_POWER_LONG_TERM_H
#define DETECT_POWER_LONG_TERM_H

#include "detect/power/rules.h"

/* Sets the powers for the long-term level, and learns from them unless that is calibrated. Needs a
 * channel with a signature that is not zero. */
void power_follow_long_term(mccdma_power_control *control);

#endif
