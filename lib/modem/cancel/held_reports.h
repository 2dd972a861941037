/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Copies of reports, which wait until they are final. They stand in the order of their starts. */
#ifndef MODEM_CANCEL_HELD_REPORTS_H
#define MODEM_CANCEL_HELD_REPORTS_H

#include "modem/cancel/subtractor.h"

typedef struct {
    mccdma_report shown;
    mccdma_packet packet;
    mccdma_burst_errors errors;
    bool thorough; /* the burst has had its last try, or is to have it next */

    /* Of a good burst, for subtracting it. */
    header fields;
    sample_offsets offsets;
    float left; /* the mean power in its cells after that */

    uint8_t *payload, *coded, *decided;
    mccdma_complex *gains, *symbols;
    float *llrs;
} held_report;

typedef struct {
    held_report **all; /* the first `count` are in use */
    size_t count, capacity;
} held_reports;

void held_reports_init(held_reports *self, const frame_format *format, size_t capacity,
                       pool *memory);

/* Makes room for the reports' `errors`, of up to `max_bits` coded bits. */
bool held_reports_keep_errors(held_reports *self, size_t max_bits, pool *memory,
                              mccdma_error *error);

/* There must be room. */
held_report *held_reports_add(held_reports *self, const mccdma_report *report);
void held_reports_remove(held_reports *self, size_t index);

#endif
