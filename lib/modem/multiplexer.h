/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The two ends of a multiplexed downlink's burst: see frame/directory.h. */
#ifndef MODEM_MULTIPLEXER_H
#define MODEM_MULTIPLEXER_H

#include "frame/codec.h"
#include "frame/directory.h"
#include "modem/demodulator.h"

static inline size_t codeword_bits(const codeword_span *span)
{
    return span->units * span->unit.bits;
}

typedef struct {
    const frame_format *format;
    scheme *air;
    codec *codec;
    /* For the next burst. */
    unsigned sequences[MAX_DOWNLINK_USERS], backoffs[MAX_DOWNLINK_USERS];
    /* The burst being made. */
    mccdma_modulation modulation;
    float powers[MAX_DOWNLINK_USERS];
    codeword_span listing, spans[MAX_DOWNLINK_USERS]; /* of no units, for an absent user */
    const uint8_t *listing_bits;                      /* the codec's */
    uint8_t *bits[MAX_DOWNLINK_USERS];
} multiplexer;

void multiplexer_init(multiplexer *self, const frame_format *format, scheme *air, codec *coder,
                      pool *memory);

/* The directory of the next burst, if each user's packet has this length. */
directory multiplexer_list(const multiplexer *self, const size_t *lengths);

/* Encodes a burst whose header directory_announce has made. */
void multiplexer_begin(multiplexer *self, const header *shared, const directory *list,
                       const uint8_t *const *payloads);

/* Makes the chips of up to `units` units from unit `first` on, and returns how many. The calls go
 * through the burst in order. */
size_t multiplexer_modulate(multiplexer *self, size_t first, size_t units,
                            mccdma_complex *const *chips);

typedef enum { DIRECTORY_UNREAD, DIRECTORY_LOST, USER_ABSENT, USER_PRESENT } directory_state;

typedef struct {
    directory_state state;
    directory list;       /* once it is read */
    codeword_span packet; /* if the user is present */
} demultiplexer;

/* Demodulates a burst's part: first the directory, and then what that lists for `user`. */
void demultiplexer_run(demultiplexer *self, demodulator *soft, codec *coder, const burst *found);

/* The same, but no further than the directory. */
void demultiplexer_look(demultiplexer *self, demodulator *soft, codec *coder, const burst *found);

/* Makes a burst's report that of the user's packet. False if the burst had none. */
bool demultiplexer_report(const demultiplexer *self, mccdma_packet *packet, mccdma_report *report);

#endif
