/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A simulated link at 1 MS/s whose base always has more to send, for measuring goodput. */
#ifndef TESTS_FULL_QUEUE_H
#define TESTS_FULL_QUEUE_H

#include "link/rate/rate.h"
#include "sim/two_way.h"

/* The settings serve both directions, and must outlast it. `turn` is as in mccdma_link_config. */
two_way *full_queue_create(const mccdma_settings *settings, bool fixed_mode, double turn,
                           double snr_db, uint64_t seed, mccdma_error *error);

typedef struct {
    double goodput; /* bits a second that the station was given, in order */
    double loss;    /* the share of first tries, or 0 if there were none */
} full_queue_result;

full_queue_result full_queue_run(two_way *link, double seconds);

/* The same over whole turns, from an acknowledgement to the first after `seconds`. */
full_queue_result full_queue_measure(two_way *link, double seconds);

/* A copy of the settings that asks for this mode. */
mccdma_settings *settings_in_mode(const mccdma_settings *settings, const rate_mode *mode);

#endif
