/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Reads the receiver's counters as a person would. */
#ifndef MODEM_DIAGNOSIS_H
#define MODEM_DIAGNOSIS_H

#include <mccdma/diagnosis.h>

/* All that the diagnosis needs of a receiver beside its stats. */
unsigned receiver_antennas(const mccdma_receiver *receiver);

#endif
