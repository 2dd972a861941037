/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The inside of a ladder, for the control that climbs it. */
#ifndef LINK_RATE_LADDER_H
#define LINK_RATE_LADDER_H

#include "link/rate/rate.h"

/* Each needs more SNR than the one before, and is faster. There is at least one. */
typedef struct {
    rate_mode *modes;
    size_t count;
} mode_list;

struct rate_ladder {
    pool memory;
    frame_format format;
    size_t burst_chips;
    rate_mode own;     /* the settings' */
    mode_list data;    /* with the settings' `fec` */
    mode_list control; /* with the turbo code, and none faster than is worth while */
};

#endif
