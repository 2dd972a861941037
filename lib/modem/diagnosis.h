/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Reads the receiver's counters as a person would. */
#ifndef MODEM_DIAGNOSIS_H
#define MODEM_DIAGNOSIS_H

#include <mccdma/receiver.h>

/* The likeliest cause of what went wrong between two readings; "" if nothing did. */
const char *diagnose(const mccdma_receiver_stats *now, const mccdma_receiver_stats *then,
                     unsigned antennas);

#endif
