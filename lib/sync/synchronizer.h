/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef SYNC_SYNCHRONIZER_H
#define SYNC_SYNCHRONIZER_H

#include <mccdma/synchronizer.h>

/* Whether it has found a burst, and not yet come to its end. */
bool synchronizer_reading(const mccdma_synchronizer *self);

/* The samples that it has taken and that the front end still holds back. */
int64_t synchronizer_held(const mccdma_synchronizer *self);

#endif
