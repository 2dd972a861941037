/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Makes a modem forget its past, so that what it does next depends on its next input alone. */
#ifndef MODEM_RESTART_H
#define MODEM_RESTART_H

#include <mccdma/receiver.h>
#include <mccdma/transmitter.h>

/* Drops the unread burst, the feedback in use and the stats; sequence numbers start again. */
void transmitter_restart(mccdma_transmitter *transmitter);

/* After mccdma_receiver_flush: drops the record of the feedback given and of the effort spent. The
 * stats carry on. */
void receiver_restart(mccdma_receiver *receiver);

#endif
