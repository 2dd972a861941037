/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Other libraries' decoders at rate 1/2, as peers for the benchmark. */
#ifndef TESTS_BENCH_PEER_CODECS_H
#define TESTS_BENCH_PEER_CODECS_H

#include <mccdma/base.h>

MCCDMA_BEGIN

typedef struct {
    /* Encodes the message as +-1, adds `noise`, which has 2 bits + 12 values, and keeps the result
     * in the decoder's own format, so that converting it is not timed. */
    void *(*create)(const uint8_t *message, size_t bits, const float *noise);
    void (*decode)(void *state, uint8_t *bits);
    void (*destroy)(void *state);
} peer_codec;

/* The (13,15) turbo code with 8 iterations. */
extern const peer_codec itpp_max_log, itpp_log_map;
/* The terminated (133,171) convolutional code. */
extern const peer_codec gnuradio_viterbi;

MCCDMA_END
#endif
