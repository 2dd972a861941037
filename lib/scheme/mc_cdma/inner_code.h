/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The code with which a slow user of CFSL fills its slots, as the key `inner_code` chooses it. */
#ifndef SCHEME_MC_CDMA_INNER_CODE_H
#define SCHEME_MC_CDMA_INNER_CODE_H

#include "settings/settings.h"

typedef struct inner_code inner_code;

bool inner_code_is_rcpc(const mccdma_settings *settings);
inner_code *inner_code_create(const mccdma_settings *settings, size_t max_bits,
                              mccdma_error *error);
void inner_code_destroy(inner_code *self);

/* At least 64 bits, at a rate of 1/256 to 2/3. */
void inner_code_set_lengths(inner_code *self, size_t bits, size_t coded_bits);
void inner_code_encode(inner_code *self, const uint8_t *message, uint8_t *coded);

/* From the coded bits' LLRs to the message's, or to the coded bits' once the code is heeded. */
void inner_code_decode(inner_code *self, const float *llrs, float *message);
void inner_code_believe(inner_code *self, const float *llrs, float *beliefs);

/* rcpc_union_bound at the present rate, rounded up to one of 8/n. NaN unless the code is RCPC. */
double inner_code_bound(inner_code *self, double snr);

#endif
