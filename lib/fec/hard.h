/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Reading a message from hard decisions, without decoding. Both take the lengths last set. */
#ifndef FEC_HARD_H
#define FEC_HARD_H

#include <mccdma/fec.h>

/* Whether there is a code, and its codeword holds every bit of the message. */
bool fec_is_systematic(mccdma_fec *fec);

/* Needs fec_is_systematic. Writes whole bytes, with the first bit highest. */
void fec_read_message(const mccdma_fec *fec, const uint8_t *coded, uint8_t *bytes);

#endif
