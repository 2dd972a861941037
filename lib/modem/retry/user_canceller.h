/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Detects one user of an uplink again, without the others whose packets decode.
 *
 * Their bits are then certain, so their chips go through their channels and are subtracted. The
 * scheme is told that they are silent, which frees its filters for the users that remain. */
#ifndef MODEM_RETRY_USER_CANCELLER_H
#define MODEM_RETRY_USER_CANCELLER_H

#include "frame/codec.h"
#include "modem/demodulator.h"

typedef struct {
    bool known[MAX_UPLINK_USERS];            /* by slot, like the next two */
    uint8_t *bits[MAX_UPLINK_USERS];         /* of the burst */
    mccdma_complex *chips[MAX_UPLINK_USERS]; /* one unit, between taps - 1 zeros */
    mccdma_complex *prepared;                /* the gains that the scheme's filters were made for */
} user_canceller;

void user_canceller_init(user_canceller *self, const frame_format *format, pool *memory);

/* Decodes the senders other than `own` from their LLRs, and returns how many passed their CRC. */
unsigned user_canceller_decode(user_canceller *self, const demodulator *detector, codec *coder,
                               const burst *found, size_t own);

/* After that, for a whole burst: renews the LLRs and symbols of the sender in the slot `own`. */
void user_canceller_run(user_canceller *self, demodulator *detector, const burst *found,
                        size_t own);

#endif
