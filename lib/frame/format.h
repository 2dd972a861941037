/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The numbers of frame format 1, which docs/frame-format.md defines. None of them can change
 * without a new version. Lengths are in chips, for a stretch of 1. */
#ifndef FRAME_FORMAT_H
#define FRAME_FORMAT_H

enum { FORMAT_VERSION = 1 };

/* The preamble and the header. */
enum {
    COMB_PERIOD = 32,
    COMB_CHIPS = 256,
    MARKER_CHIPS = 128,
    HEADER_CHIPS = 256, /* one QPSK symbol each */
    REPEAT_CHIPS = MARKER_CHIPS + HEADER_CHIPS,
    SLOT_CHIPS = COMB_CHIPS + REPEAT_CHIPS, /* all of one user's training before its payload */
    MAX_STRETCH = 1024,
    MARKER_SEED = 0x4D430000,
    MARKER_CHIPS_PER_TAP = 3, /* the least: equations for each unknown of the channel */
};

/* The header's fields, in the order in which they are sent, and their widths in bits. */
#define HEADER_FIELDS(FIELD)                                                                       \
    FIELD(VERSION, 4)                                                                              \
    FIELD(PROFILE, 10)                                                                             \
    FIELD(LENGTH, 13)                                                                              \
    FIELD(SEQUENCE, 16)                                                                            \
    FIELD(STRETCH, 4)                                                                              \
    FIELD(MODULATION, 2)                                                                           \
    FIELD(CODES, 10)                                                                               \
    FIELD(FEC, 2)                                                                                  \
    FIELD(CODE_RATE, 3)                                                                            \
    FIELD(FEEDBACK_AGE, 8)

#define HEADER_FIELD_WIDTH(name, bits) HEADER_##name##_BITS = (bits),
enum { HEADER_FIELDS(HEADER_FIELD_WIDTH) };

enum {
    HEADER_BYTES = 11,
    HEADER_CHECK_BYTES = 2, /* the last of those */
    PROFILE_MASK = (1 << HEADER_PROFILE_BITS) - 1,
};

/* The payload. */
enum {
    CRC_BYTES = 4,
    /* Without whitening, a run of equal symbols would add up to one peak in a Walsh transform. */
    WHITENING_BITS = 8192,
    WHITENING_SEED = 0x57480000,
    FILLING_SEED = 0x46490000, /* for the units that a burst of a user's own chips leaves empty */
    LEAST_PILOT_PERIOD = 64,
};

/* An uplink's short training. Preambles and pilots have a constant envelope, so they can be 6 dB
 * louder than the units and still have lower peaks. */
enum {
    SHORT_TRAINING_AMPLITUDE = 2,
    SHORT_TRAINING_SAVING = 8, /* divides the stretch that `auto` takes */
    SHORT_PILOT_PERIOD = 32,   /* in place of LEAST_PILOT_PERIOD */
};

/* A multiplexed downlink. */
enum {
    DIRECTORY_ENTRY_BYTES = 5,
    DIRECTORY_CHIPS_PER_BIT = 4, /* the header has 2.9, and no prefixes to pay for */
    MOST_FILLED_BITS = 1 << 18,  /* spare room lengthens a codeword up to this */
};

/* The largest magnitude of a sample: under full scale even after rounding to 8 bits. */
#define PEAK_LIMIT 0.99F

#endif
