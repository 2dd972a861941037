/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Multi-rate MC-CDMA: symbols spread over the subcarriers of OFDM, and back to subcarriers.
 *
 * A frame is `subcarriers` chips, cut into equal slots, each with its own cyclic prefix. It carries
 * a vector x of symbols: all of user 0's, then user 1's, and so on. After demodulation it is
 *
 *   y = S x + noise
 *
 * where S is the signature matrix of the channel, and the noise has the variance that it has on
 * the chips. docs/schemes/mc-cdma.md defines the codes.
 *
 * Lengths are in chips, and powers are ratios. An object copies its rates and powers, and serves
 * one thread at a time. */
#ifndef MCCDMA_MULTICARRIER_H
#define MCCDMA_MULTICARRIER_H

#include <mccdma/channel.h>

MCCDMA_BEGIN

enum { MCCDMA_MAX_SUBCARRIERS = 256, MCCDMA_MULTICARRIER_MAX_USERS = 64 };

/* How users get different rates. MFSL has one slot. The others have as many as the highest rate. */
typedef enum {
    MCCDMA_UFSL, /* one code each; a slow user repeats its symbol in several slots */
    MCCDMA_CFSL, /* one code each, and a symbol in every slot: a slow user's are to be coded */
    MCCDMA_MFSL, /* as many codes as the rate */
    MCCDMA_VSL   /* one code of subcarriers / rate chips, on as many subcarriers */
} mccdma_access;

typedef struct {
    unsigned subcarriers; /* a power of two, 2 to MCCDMA_MAX_SUBCARRIERS */
    unsigned prefix;      /* chips before each slot, 0 to 256 */
    mccdma_access access;
    unsigned users;        /* 1 to MCCDMA_MULTICARRIER_MAX_USERS */
    const unsigned *rates; /* each user's symbols a frame; NULL shares the frame equally */
    /* Turns subcarrier m of a slot's M by pi m^2 / M. That lowers the peaks of a part load, and
     * changes no error rate. */
    bool chirp;
} mccdma_multicarrier_config;

typedef struct {
    unsigned rate;
    unsigned first, symbols; /* its part of x; `symbols` is `rate`, but for CFSL */
    unsigned length, row;    /* its Walsh code (codes.h); for MFSL, the first of `symbols` rows */
} mccdma_multicarrier_user;

typedef struct {
    unsigned subcarriers, prefix, slots;
    unsigned chips;   /* of a frame, with its prefixes */
    unsigned symbols; /* the length of x */
    unsigned users;
    mccdma_multicarrier_user user[MCCDMA_MULTICARRIER_MAX_USERS];
} mccdma_multicarrier_layout;

typedef struct mccdma_multicarrier mccdma_multicarrier;

/* Gives the users orthogonal codes, or says why their rates do not fit. */
MCCDMA_API mccdma_multicarrier *mccdma_multicarrier_create(const mccdma_multicarrier_config *config,
                                                           mccdma_error *error);
MCCDMA_API void mccdma_multicarrier_destroy(mccdma_multicarrier *multicarrier);

/* Lasts as long as the object. */
MCCDMA_API const mccdma_multicarrier_layout *
mccdma_multicarrier_get_layout(const mccdma_multicarrier *multicarrier);

/* Sets the energy that each place of x gives a symbol of power 1, prefixes left out. NULL restores
 * the first state: subcarriers / symbols each, which is a mean power of 1. A failure, for a power
 * that is negative or not finite, changes nothing. */
MCCDMA_API bool mccdma_multicarrier_set_powers(mccdma_multicarrier *multicarrier,
                                               const float *powers, mccdma_error *error);

/* Reads `frames` vectors x, and writes frames * layout.chips chips. */
MCCDMA_API void mccdma_multicarrier_modulate(mccdma_multicarrier *multicarrier,
                                             const mccdma_complex *symbols, size_t frames,
                                             mccdma_complex *chips);

/* Reads frames * layout.chips chips from each antenna, and writes `frames` vectors y of
 * rx_antennas * subcarriers values: by antenna, then slot, then subcarrier. */
MCCDMA_API void mccdma_multicarrier_demodulate(mccdma_multicarrier *multicarrier,
                                               const mccdma_complex *const *received,
                                               unsigned rx_antennas, size_t frames,
                                               mccdma_complex *vectors);

/* Writes S, powers included, row by row: rx_antennas * subcarriers rows of layout.symbols. The
 * channel has one stream for all (a downlink) or one for each user (an uplink). S is exact for up
 * to prefix + 1 taps; later ones are taken as if the prefix covered them. */
MCCDMA_API bool mccdma_multicarrier_signatures(mccdma_multicarrier *multicarrier,
                                               const mccdma_channel *channel,
                                               mccdma_complex *signatures, mccdma_error *error);

MCCDMA_END
#endif
