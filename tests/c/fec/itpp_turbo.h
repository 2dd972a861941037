/* SPDX-License-Identifier: GPL-3.0-or-later */
/* IT++'s Turbo_Codec, for C, on one block of the (13,15) code. */
#ifndef TESTS_ITPP_TURBO_H
#define TESTS_ITPP_TURBO_H

#include <mccdma/base.h>

MCCDMA_BEGIN

enum { ITPP_BITS = 1024, ITPP_STEPS = ITPP_BITS + 3 };

/* Tails included. Only the tail of the second encoder's input is ever sent. */
typedef struct {
    double of[2][2][ITPP_STEPS]; /* by encoder, then input or parity */
} itpp_streams;

/* The second encoder's step i reads message[order[i]]. */
void itpp_encode(const int *order, const uint8_t *message, itpp_streams *bits);
/* Up to 8 iterations of LOGMAP, which stop once they find `message`. Returns the wrong bits. */
size_t itpp_count_errors(const int *order, const uint8_t *message, const itpp_streams *llrs);

MCCDMA_END
#endif
