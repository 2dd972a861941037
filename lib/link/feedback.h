/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Feedback messages, and the receiver's record of them.
 *
 * A message names the burst that it measured, and a header says how many bursts ago that was. The
 * receiver keeps what it advised, so it knows what each burst was sent with, whichever messages got
 * through.
 */
#ifndef LINK_FEEDBACK_H
#define LINK_FEEDBACK_H

#include "link/header.h"

enum { FEEDBACK_OVERHEAD = 8, FEEDBACK_KEPT = 256 };

typedef struct {
    bool valid;
    unsigned sequence; /* of the burst measured */
    size_t length;
    uint8_t *bytes; /* the scheme's */
} advice;

/* Returns the message's length: that of the advice plus FEEDBACK_OVERHEAD. */
size_t feedback_pack(unsigned profile, const advice *given, uint8_t *message);

/* `found` points into the message. */
bool feedback_parse(unsigned profile, const uint8_t *message, size_t length, advice *found,
                    mccdma_error *error);

/* Bursts from the measured one to `sequence`. */
static inline unsigned advice_age(const advice *given, unsigned sequence)
{
    return (uint16_t)(sequence - given->sequence);
}

typedef struct {
    advice kept[FEEDBACK_KEPT];
    uint8_t *message;
} advisor;

void advisor_init(advisor *self, const scheme *air, pool *memory);

/* Precodes `air` as the header's burst was. False, and open loop, if that advice is not on record.
 */
bool advisor_recall(const advisor *self, scheme *air, const header *fields);

/* Records the advice for the channel of the header's burst, and returns the length of `message`. */
size_t advisor_give(advisor *self, scheme *air, const header *fields,
                    const mccdma_channel *channel);

#endif
