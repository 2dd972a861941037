/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Forward error correction: encoder, rate matching, channel interleaver and soft decoder.
 * docs/reference/fec.md defines the codes.
 *
 * Lengths are in bits. An object holds the working memory for `max_bits`, so it serves one thread
 * at a time, even to encode. */
#ifndef MCCDMA_FEC_H
#define MCCDMA_FEC_H

#include <mccdma/base.h>

MCCDMA_BEGIN

typedef struct mccdma_fec mccdma_fec;

typedef enum { MCCDMA_FEC_NONE, MCCDMA_FEC_CONV, MCCDMA_FEC_TURBO } mccdma_fec_code;

typedef enum {
    MCCDMA_RATE_1_4, /* convolutional only */
    MCCDMA_RATE_1_3,
    MCCDMA_RATE_1_2,
    MCCDMA_RATE_2_3,
    MCCDMA_RATE_3_4,
    MCCDMA_RATE_5_6
} mccdma_code_rate;

typedef struct {
    mccdma_fec_code code;
    size_t max_bits;     /* the longest message, 1 to 131072 */
    unsigned iterations; /* the most turbo iterations, 1 to 64; 0 means 8 */
    bool log_map;        /* turbo only: log-MAP, which is slower and needs true LLRs */
} mccdma_fec_config;

/* Coded bits, tails included, that carry `bits` at a nominal rate. 0 if the code lacks that rate.
 * MCCDMA_FEC_NONE ignores the rate. */
MCCDMA_API size_t mccdma_fec_coded_bits(mccdma_fec_code code, mccdma_code_rate rate, size_t bits);

MCCDMA_API mccdma_fec *mccdma_fec_create(const mccdma_fec_config *config, mccdma_error *error);
MCCDMA_API void mccdma_fec_destroy(mccdma_fec *fec);

/* Sets the message and codeword lengths for the calls below. `coded_bits` is any length from that
 * of rate 5/6 up: punctured bits come back as it grows, and past the mother code bits repeat.
 * Does not allocate, and costs nothing when the lengths stay the same. A failure keeps the old
 * lengths. Until the first success, encoding and decoding write nothing. */
MCCDMA_API bool mccdma_fec_set_lengths(mccdma_fec *fec, size_t bits, size_t coded_bits,
                                       mccdma_error *error);

/* Reads `bits` and writes `coded_bits` bytes. The buffers must not overlap. */
MCCDMA_API void mccdma_fec_encode(mccdma_fec *fec, const uint8_t *bits, uint8_t *coded);

/* Decodes LLRs, of any scale unless `log_map` is set; NaN counts as an erasure. The turbo decoder
 * stops once its decisions have settled.
 * Returns the most iterations that any code block took, 1 for the other codes. */
MCCDMA_API unsigned mccdma_fec_decode(mccdma_fec *fec, const float *llrs, uint8_t *bits);

/* Decodes true LLRs, and writes for each of the `coded_bits` what the code and its repeats add to
 * it, within +-1000. A bit's own LLR is left out of its result. The buffers must not overlap. */
MCCDMA_API void mccdma_fec_extrinsic(mccdma_fec *fec, const float *llrs, float *extrinsic);

MCCDMA_END
#endif
