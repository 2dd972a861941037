/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Rate-compatible punctured convolutional (RCPC) codes, of parent rate 1/4, period 8 and constraint
 * length 7. A codeword bites its tail, so its rate is exact. docs/reference/fec.md defines them. */
#ifndef FEC_RCPC_H
#define FEC_RCPC_H

#include "fec/conv.h"

enum { RCPC_PERIOD = 8, RCPC_TERMS = 32 };

typedef struct {
    conv_code trellis;
    size_t bits, coded_bits;
    uint8_t *copies;       /* how often each slot is sent */
    float *llrs, *results; /* by slot, with a run-up at either end */
} rcpc_code;

void rcpc_init(rcpc_code *code, size_t max_bits, pool *memory);
/* `bits` is RCPC_PERIOD to max_bits, and the rate 1/256 to 8/9. */
void rcpc_set_lengths(rcpc_code *code, size_t bits, size_t coded_bits);
void rcpc_encode(const rcpc_code *code, const uint8_t *message, uint8_t *coded);

/* From true LLRs of the coded bits to max-log LLRs, whose signs are soft Viterbi's decisions: of
 * the message, or of the coded bits with their own LLRs included. */
void rcpc_decode(rcpc_code *code, const float *llrs, float *message);
void rcpc_believe(rcpc_code *code, const float *llrs, float *beliefs);

/* errors[i] counts the wrong message bits on all the paths of weight distance + i that leave the
 * zero path within one period. */
typedef struct {
    unsigned distance;
    double errors[RCPC_TERMS];
} rcpc_spectrum;

/* Of the code that sends `sent` bits a period, 9 or more. */
rcpc_spectrum rcpc_find_spectrum(unsigned sent);

/* The union bound on the bit error rate, at most 0.5, if a path of weight d wins with the chance
 * erfc(sqrt(d snr)) / 2. */
double rcpc_union_bound(const rcpc_spectrum *spectrum, double snr);

#endif
