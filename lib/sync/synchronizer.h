/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the receiver needs of its synchroniser beyond the public calls. */
#ifndef SYNC_SYNCHRONIZER_H
#define SYNC_SYNCHRONIZER_H

#include <mccdma/synchronizer.h>

/* The receiver adds its decoder's counts to these. */
mccdma_receiver_stats *synchronizer_stats(mccdma_synchronizer *self);

#endif
