/* SPDX-License-Identifier: GPL-3.0-or-later */
/* List decoding of the convolutional code: its messages in the order of their likelihood, for a
 * check to choose from.
 *
 * Every path but the best is an earlier one of the list as far back as some step, where it takes
 * the branch that Viterbi discarded, and follows the survivors from there to the start. It costs
 * that path's cost, plus the margin by which the branch lost. */
#ifndef FEC_CONV_LIST_H
#define FEC_CONV_LIST_H

#include "fec/conv.h"
#include <mccdma/fec.h>

enum { UNKNOWN_BIT = 2 };

typedef struct {
    int32_t cost; /* over the best path's */
    uint32_t parent, step;
} conv_detour;

typedef struct {
    size_t bits, length;
    /* By step and the state after it: by how much it is better reached from the lower state. */
    int32_t (*margins)[CONV_STATES];
    uint8_t *paths;       /* for each message given, the state after each step */
    conv_detour *detours; /* by cost, those given first */
    size_t given, found;
} conv_list;

/* For lists of at most `length` messages of `bits`. */
void conv_list_init(conv_list *self, size_t bits, size_t length, pool *memory);

/* `levels` are by slot, as for conv_decode. Only messages that agree with `known` are listed: it
 * has 0, 1 or UNKNOWN_BIT for each bit. */
void conv_list_start(conv_list *self, const conv_code *code, const int16_t *levels,
                     const uint8_t *known);

/* Writes the next message. False at the end of the list. */
bool conv_list_next(conv_list *self, uint8_t *message);

/* Starts the list for what a convolutional decoder of as many bits has just decoded. */
void fec_list(const mccdma_fec *fec, const uint8_t *known, conv_list *list);

#endif
