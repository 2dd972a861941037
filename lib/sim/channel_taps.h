/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Paths at stated delays: those of the key `taps`, or of a standard `delay_profile`. */
#ifndef SIM_CHANNEL_TAPS_H
#define SIM_CHANNEL_TAPS_H

#include "settings/records.h"

typedef struct {
    double delay; /* in chips */
    double db, degrees;
} channel_tap;

bool has_delay_profile(const mccdma_settings *settings);

/* Fails if other keys contradict the taps, or one that they need is missing. */
bool channel_taps_check(const mccdma_settings *settings, mccdma_error *error);

/* Returns how many there are: 0 if neither key is set. The earliest comes first. */
size_t channel_taps(const mccdma_settings *settings, channel_tap taps[MAX_RECORDS]);

#endif
