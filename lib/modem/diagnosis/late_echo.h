/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Looks for an echo beyond the delay spread, in the payload of a burst that has failed. It reaches
 * further than the search on the preamble, which has to be quick. */
#ifndef MODEM_DIAGNOSIS_LATE_ECHO_H
#define MODEM_DIAGNOSIS_LATE_ECHO_H

#include "sync/burst.h"

enum { LATE_LAGS = 256 }; /* tried, past the delay spread */

typedef struct {
    mccdma_complex *chips[MCCDMA_MAX_ANTENNAS];
    mccdma_complex matches[LATE_LAGS];
    float profile[LATE_LAGS];
} late_echo_meter;

void late_echo_meter_init(late_echo_meter *self, const frame_format *format, pool *memory);

/* The delay in chips of the strongest such echo in a burst's last part; 0 if none stands out. */
unsigned late_echo_measure(late_echo_meter *self, const burst *found);

#endif
