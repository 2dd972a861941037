/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Spreading codes that the data selects, after D'Amours and Dahmane, "Spreading Code Assignment
 * Strategies for MIMO-CDMA Systems Operating in Frequency-Selective Channels". A period carries a
 * message of one bit for each transmit antenna, and antenna m sends
 *
 *     chip[n] = (1 - 2 bit[m]) code[n] / sqrt(tx_antennas),
 *
 * so all antennas together have a power of 1. A message and its complement form a coset, and the
 * coset says which of the user's codes each antenna takes. Codes are the same in every period.
 *
 * Lengths are in chips. Objects copy their config and channel. A detector serves one thread at a
 * time; a spreader, and the functions without an object, serve any number. */
#ifndef MCCDMA_CODE_SELECT_H
#define MCCDMA_CODE_SELECT_H

#include <mccdma/channel.h>

MCCDMA_BEGIN

enum {
    MCCDMA_SELECT_MAX_TX = 4,
    MCCDMA_SELECT_MAX_CODES = 8, /* of one user */
    MCCDMA_SELECT_MAX_PERIOD = 1024,
    MCCDMA_SELECT_MAX_TAPS = 65
};

typedef enum {
    MCCDMA_ASSIGN_CONVENTIONAL, /* antenna m keeps code m: tx_antennas codes a user */
    MCCDMA_ASSIGN_PARITY,       /* all antennas take the coset's code: 2^(tx_antennas - 1) codes */
    MCCDMA_ASSIGN_PERMUTATION   /* as many codes, and the coset gives each antenna another one */
} mccdma_assignment;

typedef enum {
    MCCDMA_FAMILY_HADAMARD, /* the rows of mccdma_walsh_code */
    /* The spreading_factor + 1 codes of mccdma_gold_code, each of spreading_factor - 1 chips. */
    MCCDMA_FAMILY_GOLD,
    /* Every user takes the first Walsh rows, times the signs of the real parts of scrambling code
     * user + 1 from its chip 0. Up to 1024 users, whose codes correlate as random ones do. */
    MCCDMA_FAMILY_SCRAMBLED
} mccdma_code_family;

/* What both ends must agree on. */
typedef struct {
    unsigned tx_antennas; /* 2 to 4 */
    mccdma_assignment assignment;
    mccdma_code_family family;
    unsigned spreading_factor; /* a power of two, 2 to 1024; Gold: 32, 64, 128, 512 or 1024 */
    unsigned user;             /* from 0; users take consecutive Hadamard or Gold codes */
} mccdma_select_format;

/* Fails if a field is out of range, or if the family has no codes left for the user. */
MCCDMA_API bool mccdma_select_check(const mccdma_select_format *format, mccdma_error *error);

/* The chips in a period, the codes of one user, and the users that the family has codes for. They
 * ignore format->user, and give 0 if another field is out of range. */
MCCDMA_API unsigned mccdma_select_period(const mccdma_select_format *format);
MCCDMA_API unsigned mccdma_select_code_count(const mccdma_select_format *format);
MCCDMA_API unsigned mccdma_select_users(const mccdma_select_format *format);

/* Writes the user's codes one after another: code_count * period chips, each +1 or -1. */
MCCDMA_API bool mccdma_select_codes(const mccdma_select_format *format, int8_t *chips,
                                    mccdma_error *error);

typedef struct mccdma_select_spreader mccdma_select_spreader;

MCCDMA_API mccdma_select_spreader *mccdma_select_spreader_create(const mccdma_select_format *format,
                                                                 mccdma_error *error);
MCCDMA_API void mccdma_select_spreader_destroy(mccdma_select_spreader *spreader);

/* For each period, reads tx_antennas bits and writes a period of chips to each chips[m]. Only a
 * byte's lowest bit counts. */
MCCDMA_API void mccdma_select_spread(const mccdma_select_spreader *spreader, const uint8_t *bits,
                                     size_t periods, mccdma_complex *const *chips);

typedef enum {
    /* Conventional spreading: a RAKE for each antenna. Otherwise the message that best explains
     * the outputs of a correlator for each code, tap and receive antenna, taken as independent. */
    MCCDMA_SELECT_PAPER,
    /* The message whose chips, through the channel, lie closest to those received. */
    MCCDMA_SELECT_ML
} mccdma_select_method;

typedef struct {
    mccdma_select_format format;
    unsigned rx_antennas; /* 1 to MCCDMA_MAX_ANTENNAS */
    unsigned taps;        /* the most in a channel, 1 to MCCDMA_SELECT_MAX_TAPS */
    mccdma_select_method detector;
} mccdma_select_config;

typedef struct mccdma_select_detector mccdma_select_detector;

/* Starts with every bit erased. */
MCCDMA_API mccdma_select_detector *mccdma_select_detector_create(const mccdma_select_config *config,
                                                                 mccdma_error *error);
MCCDMA_API void mccdma_select_detector_destroy(mccdma_select_detector *detector);

/* The channel has a stream for each transmit antenna, and does not include the 1 /
 * sqrt(tx_antennas). Its noise should include the power received from other users. Fails, and
 * erases every bit, if the channel does not fit the config or is not finite. A channel of zeros
 * erases them too. */
MCCDMA_API bool mccdma_select_detector_set_channel(mccdma_select_detector *detector,
                                                   const mccdma_channel *channel,
                                                   mccdma_error *error);

/* received[r][0] is where tap 0 delivers the first chip to antenna r. Period p is read from chip
 * p * period, for period + the channel's taps - 1 chips. Writes, for each period,
 *   llrs: tx_antennas finite LLRs, summed over all messages (max-log above 20), which allow for
 *         the noise and for the echoes of the neighbouring periods;
 *   bits: the best message. An LLR never has the other sign; it is near 0 instead.
 * Either may be NULL. An erased bit and its LLR are 0, as in a period whose chips are not finite.
 * Fastest for multiples of 16 periods. */
MCCDMA_API void mccdma_select_detect(mccdma_select_detector *detector,
                                     const mccdma_complex *const *received, size_t periods,
                                     float *llrs, uint8_t *bits);

MCCDMA_END
#endif
