/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The LLRs of earlier copies of a message. They are kept by the mother code's bits, so each copy
 * may be punctured or repeated in its own way. Zeros stand for no copy.
 *
 * All but the first call take the lengths that were last set. */
#ifndef FEC_COPIES_H
#define FEC_COPIES_H

#include <mccdma/fec.h>

/* How many LLRs are kept for a message. It never falls as `bits` grows. */
size_t fec_kept_count(mccdma_fec_code code, size_t bits);

/* Adds a copy's `coded_bits` true LLRs. */
void fec_keep(mccdma_fec *fec, const float *llrs, float *kept);

/* Makes them those of a message that differs wherever `change` has a 1; every code is linear. */
void fec_change_kept(mccdma_fec *fec, const uint8_t *change, float *kept);

/* Makes decoding and extrinsic LLRs count these too, until it is called with NULL. */
void fec_use_kept(mccdma_fec *fec, const float *kept);

#endif
