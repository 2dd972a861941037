/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Decodes one sender's packet from its LLRs. If the CRC fails, it tries harder for as long as the
 * burst's allowance lasts. */
#ifndef MODEM_RETRY_RETRY_H
#define MODEM_RETRY_RETRY_H

#include "modem/decoder.h"

/* One sender's packet, while it is being decoded. */
typedef struct {
    const burst *found;
    const header *fields;
    float *llrs;
    size_t bits;
    effort_allowance effort;
    const phase_track *phase; /* along which the LLRs were made */
    bool pulled;              /* whether it assumes a pull */
    const uint8_t *payload;   /* NULL until the CRC passes */
} attempt;

/* The allowance of a sender whose burst ends `samples` after the last one. Book it afterwards. */
effort_allowance retry_allow(const mccdma_decoder *self, effort_budget *budget, const burst *found,
                             const header *fields, int64_t samples);

/* Sets `payload`, and returns whether it took a retry. `copies` may be NULL. */
bool retry_decode(mccdma_decoder *self, attempt *now, codec_copies *copies);

#endif
