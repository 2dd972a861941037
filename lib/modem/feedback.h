/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Feedback messages, and the receiver's record of them.
 *
 * A message names the burst that it measured, and a header says how many bursts ago that was. The
 * receiver keeps what it advised, so it knows what each burst was sent with, whichever messages got
 * through.
 */
#ifndef MODEM_FEEDBACK_H
#define MODEM_FEEDBACK_H

#include "frame/header.h"
#include "scheme/scheme.h"

enum { FEEDBACK_OVERHEAD = 8, FEEDBACK_KEPT = 256 };

typedef struct {
    bool valid;
    unsigned sequence; /* of the burst measured */
    size_t length;
    uint8_t *bytes; /* the scheme's */
} feedback_report;

/* Returns the message's length: that of the feedback plus FEEDBACK_OVERHEAD. */
size_t feedback_pack(unsigned profile, const feedback_report *given, uint8_t *message);

/* `found` points into the message. */
bool feedback_parse(unsigned profile, const uint8_t *message, size_t length, feedback_report *found,
                    mccdma_error *error);

/* Bursts from the measured one to `sequence`. */
static inline unsigned feedback_age_at(const feedback_report *given, unsigned sequence)
{
    return (uint16_t)(sequence - given->sequence);
}

typedef struct {
    feedback_report kept[FEEDBACK_KEPT];
    uint8_t *message;
} feedback_log;

void feedback_log_init(feedback_log *self, const scheme *air, pool *memory);

/* The feedback that shaped the header's burst; NULL for an open loop, or if it is not on record. */
const feedback_report *feedback_used(const feedback_log *self, const header *fields);

/* Opens the loop if `given` is NULL. False if the scheme refuses it. */
bool feedback_precode(scheme *air, const feedback_report *given);

/* Precodes `air` as the header's burst was, given its feedback_used. False, and open loop, if that
 * feedback is not on record. */
bool feedback_recall(const feedback_report *given, scheme *air, const header *fields);

/* Records the feedback for the channel of the header's burst, and returns the length of `message`.
 */
size_t feedback_give(feedback_log *self, scheme *air, const header *fields,
                     const mccdma_channel *channel);

#endif
