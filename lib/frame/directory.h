/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The directory of a multiplexed downlink's burst, which says whose packets it carries.
 *
 *   | preamble, header | directory, on all codes | user 0's packet, on its codes |
 *                                                | user 1's packet, on its codes |
 *
 * `shared` is the burst's own header, which counts its units and the directory's entries. */
#ifndef FRAME_DIRECTORY_H
#define FRAME_DIRECTORY_H

#include "frame/frame.h"

typedef struct {
    unsigned length; /* 0 for a user who is absent */
    unsigned sequence;
    unsigned backoff; /* dB */
} directory_entry;

typedef struct {
    directory_entry users[MAX_DOWNLINK_USERS];
} directory;

/* A run of a burst's units that holds one codeword. */
typedef struct {
    header fields; /* for its code and its CRC */
    size_t first, units;
    scheme_unit unit;
} codeword_span;

/* Completes a header that has its mode and code, for a directory of at least one packet. */
void directory_announce(const frame_format *format, const directory *list, unsigned preamble,
                        header *shared);

/* Whether a header that has a mode of the format announces a burst that can be. */
bool directory_allows(const frame_format *format, const header *shared);

/* Where the directory itself is. */
codeword_span directory_span(const frame_format *format, const header *shared);

/* Where a present user's packet is. It is sent again and again if the burst is longer still. */
codeword_span directory_packet(const frame_format *format, const header *shared,
                               const directory *list, unsigned user);

/* Each user's share of the power. They add up to 1. */
void directory_powers(const frame_format *format, const directory *list, float *powers);

/* Writes DIRECTORY_ENTRY_BYTES for each user who is present. */
void directory_pack(const directory *list, uint8_t *bytes);

/* False if a user is unknown or out of order, or a packet does not fit the burst. */
bool directory_unpack(const frame_format *format, const header *shared, const uint8_t *bytes,
                      directory *list);

#endif
