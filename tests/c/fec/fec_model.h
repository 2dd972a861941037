/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A slow encoder, word for word from docs/reference/fec.md, that shares no code with lib/. */
#ifndef TESTS_FEC_MODEL_H
#define TESTS_FEC_MODEL_H

#include <mccdma/fec.h>

void model_encode(mccdma_fec_code code, const uint8_t *message, int bits, uint8_t *coded,
                  int coded_bits);

#endif
