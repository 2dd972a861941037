/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The link's packets, version 1. Numbers are sent most significant byte first, except varints.
 *
 *   all      0xB1 | from station (1 bit), data (1), station (6) | pairing (3 bytes)
 *   data     ... | a segment
 *   control  ... | turn | closing (1 bit), done (1), hurry (1), untimed (1), misses (4)
 *                | rest (varint) | answer (varint) | in a poll, delay (varint)
 *                | the first missing number (2 bytes) | fields
 *
 * A field is a type (4 bits), a length (4 bits; 15 says that two bytes hold it) and so many bytes.
 * Types rise, and unknown ones are passed over. Times are in samples. */
#ifndef LINK_PROTOCOL_PACKET_H
#define LINK_PROTOCOL_PACKET_H

#include "link/arq/arq.h"
#include "link/protocol/protocol.h"

enum {
    PACKET_VERSION = 0xB1,
    PACKET_HEADER = 5,
    PACKET_PAIRING_MASK = 0xFFFFFF,
    PACKET_MOST_MISSES = 15,
    PACKET_MOST_ADVANCE = (1 << 20) - 1,
    PACKET_MOST_ATTENUATION = 127,
    PACKET_MOST_CONTROL = 80 + ARQ_BITMAP + 2 * PROTOCOL_BURSTS + PROTOCOL_FEEDBACK
};

typedef enum {
    FIELD_SESSION = 1, /* 4 bytes, not 0: the sender's, until the peer has shown that it knows it */
    FIELD_REPORT,      /* SNR + 20 dB and the equaliser's loss, a byte each, in thirds of a dB */
    FIELD_BITMAP,      /* of the acknowledgement */
    FIELD_NUMBERS,     /* runs: the low byte of the first segment's number, and a count */
    FIELD_FEEDBACK,
    /* In a poll: shared (1 bit), attenuation (7) | advance in eighths (3 bytes, signed) | carrier
     * in 2^-24 (3 bytes, signed) | stamp (4 bytes). In an answer: locked (1 bit), 0 (7). */
    FIELD_SLOT,
    FIELD_NO_FILE = 13 /* a byte, 1: the sender throws away the file that it is sent */
} packet_field;

typedef struct {
    bool from_station, data;
    unsigned station;
    uint32_t pairing; /* a hash of both ends' sessions; 0 if the sender knows only its own */
} packet_header;

/* How a station is to answer, or how it did. */
typedef struct {
    bool shared; /* others answer at the same time */
    unsigned attenuation_db;
    double advance;
    double carrier; /* cycles a chip, on top of what the station measures */
    uint32_t stamp; /* the base's time at the end of this burst */
    bool locked;    /* all that an answer has */
} packet_slot;

typedef struct {
    uint8_t turn;    /* counts the polls; an answer repeats it */
    bool closing;    /* the sender has closed, and all its messages are acknowledged */
    bool done;       /* and it knows the same of the peer */
    bool no_file;    /* the sender takes none */
    bool hurry;      /* IP messages are about, so turns should be short */
    bool untimed;    /* the sender's radio is */
    unsigned misses; /* in a poll: the steps by which the answer should be sturdier */
    int64_t rest;    /* from the end of this burst to the end of the turn */
    int64_t answer;  /* the longest that a poll allows (0: none), or that a station asks for */
    int64_t delay;   /* in a poll: from the end of the turn to the start of the answer */
    arq_ack ack;
    uint32_t session; /* or 0 */
    bool has_report;
    rate_report report;
    size_t count;                     /* of the data bursts that follow */
    uint8_t numbers[PROTOCOL_BURSTS]; /* the low bytes of their segments' */
    const uint8_t *feedback;
    size_t feedback_length; /* at most PROTOCOL_FEEDBACK */
    bool has_slot;          /* an answer has it only if it is on time */
    packet_slot slot;
} packet_control;

/* Writes PACKET_HEADER bytes. */
void packet_put_header(const packet_header *head, uint8_t *bytes);

/* Writes a whole packet of at most PACKET_MOST_CONTROL bytes, and returns its length. */
size_t packet_put_control(const packet_header *head, const packet_control *control, uint8_t *bytes);

/* Changes the stamp in a poll that packet_put_control wrote with `has_slot`. */
void packet_put_stamp(uint32_t stamp, uint8_t *bytes, size_t length);

/* Each takes a whole packet of any bytes, and is false if it is malformed. `feedback` points into
 * the packet. */
bool packet_parse_header(const uint8_t *bytes, size_t length, packet_header *head);
bool packet_parse_control(const uint8_t *bytes, size_t length, packet_control *control);

#endif
