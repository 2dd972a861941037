/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Puncturing and channel interleaving, as one table. docs/reference/fec.md defines both. */
#ifndef FEC_RATE_MATCH_H
#define FEC_RATE_MATCH_H

#include "base/base.h"

enum { LONGEST_PERIOD = 12, MAX_STREAMS = 4 };

/* The order in which the bits of `period` steps are sent, from rank 0 up. */
typedef struct {
    size_t period;
    uint8_t rank[MAX_STREAMS][LONGEST_PERIOD]; /* by stream and step, each used once */
} puncturing;

/* An unpunctured codeword: `steps` groups of `streams` bits, then `tails` bits that are always
 * sent. A code keeps each bit, and its LLR, at a "slot" that suits its decoder. */
typedef struct {
    size_t steps;
    size_t streams;
    size_t tails;
    const puncturing *usual, *high_rate; /* the latter for rates above 3/4 */
} mother_code;

static inline size_t mother_bits(const mother_code *code)
{
    return code->steps * code->streams + code->tails;
}

/* Fills sent_slots[0..sent) with the slot of each bit on the channel. `slots` lists the mother
 * codeword's slots in order, and is overwritten. `sent` is at most mother_bits(). */
void rate_match(const mother_code *code, uint32_t *slots, size_t sent, uint32_t *sent_slots);

#endif
