/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Lets the retries treat a multiplexed downlink's burst as one sender's. Its LLRs and its priors
 * are then those of all its packets, end to end, and the receiver's own packet comes first. */
#ifndef MODEM_RETRY_OTHER_USERS_H
#define MODEM_RETRY_OTHER_USERS_H

#include "modem/multiplexer.h"

typedef struct {
    const frame_format *format;
    scheme *air;
    codec *codec;
    float *priors;
    uint8_t *listing_bits, *bits; /* of the directory, and of one batch */
    /* The burst being retried. */
    packet_layout layout;
    codeword_span listing;
    float powers[MAX_DOWNLINK_USERS];
    bool settled[MAX_DOWNLINK_USERS]; /* its priors are final, or not from here */
} other_users;

/* The most LLRs that a burst may have, in all its packets. */
size_t other_users_max_bits(const frame_format *format);

void other_users_init(other_users *self, const frame_format *format, scheme *air, codec *coder,
                      pool *memory);

/* Lays out a burst's packets. False if it came in parts, has too many bits, or repeats a packet. */
bool other_users_begin(other_users *self, const burst *found, const directory *list);

/* Decodes the other packets that have not yet passed their CRC. Those that pass get priors that are
 * certain, and the rest their extrinsic LLRs. Returns all the priors, which start with `own`. */
const float *other_users_priors(other_users *self, const float *llrs, const float *own);

/* The bits in the messages that it would decode. */
double other_users_pending(const other_users *self);

/* As a scheme's `modulate`, for up to burst_batch_units. A bit is 1 if its LLR and its prior add up
 * to less than `threshold`. `priors` may be NULL. */
void other_users_modulate(other_users *self, const float *llrs, const float *priors,
                          float threshold, size_t first, size_t units, mccdma_complex *chips);

#endif
