/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef MODEM_DIAGNOSIS_SYMPTOMS_H
#define MODEM_DIAGNOSIS_SYMPTOMS_H

#include "modem/diagnosis/late_echo.h"

/* Adds to a decoder's report what else its burst shows of why it may have failed. */
void measure_symptoms(late_echo_meter *echoes, const burst *found, mccdma_report *report);

#endif
