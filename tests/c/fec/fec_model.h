/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A slow encoder that follows docs/fec.md word for word and shares no code with the library's. */
#ifndef TESTS_FEC_MODEL_H
#define TESTS_FEC_MODEL_H

#include <mccdma/fec.h>

void model_encode(mccdma_fec_code code, const uint8_t *message, int bits, uint8_t *coded,
                  int coded_bits);

#endif
