/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The sizes of a scheme's units. They follow from the settings alone, so a burst can be laid out
 * from its header with no scheme at hand. */
#ifndef SCHEME_SIZES_H
#define SCHEME_SIZES_H

#include "base/base.h"
#include "settings/settings.h"
#include <mccdma/modulation.h>

enum { MAX_FEEDBACK = 1024, MAX_UPLINK_USERS = 16 };
enum { MAX_DOWNLINK_USERS = 64, MOST_USER_BACKOFF = 30 /* dB */ };

/* What may change from burst to burst. It travels in the header. */
typedef struct {
    mccdma_modulation modulation;
    unsigned codes; /* 1 to 1024 */
} scheme_mode;

/* One user's part of a unit, whatever the modulation. */
typedef struct {
    size_t data_symbols; /* its bits, over the bits of a constellation point */
    size_t symbols;      /* that `detect` shows */
} scheme_share;

/* For users who send at the same time to one receiver, whose channels have users * tx_antennas
 * streams, with zeros for a silent user. */
typedef struct {
    unsigned users;      /* 0 if there is no uplink, like the rest */
    unsigned user;       /* the one that the settings name */
    size_t burst_units;  /* the same for every user, so that their bursts stay in step */
    size_t unit_parts;   /* equal parts in which a unit can be detected */
    bool short_training; /* louder and shorter preambles and pilots */
} scheme_uplink;

/* For one transmitter whose bursts carry a packet for each of several receivers. In all else a
 * burst then has one user, the one that the settings name. */
typedef struct {
    unsigned users; /* 0 unless bursts are multiplexed */
    unsigned user;
    scheme_share shares[MAX_DOWNLINK_USERS];
} scheme_downlink;

/* A plain value, which does not refer to the settings. */
typedef struct {
    size_t unit_chips;     /* per antenna, guard included; the same in every mode */
    unsigned delay_spread; /* the longest echo, in chips, that a channel estimate should cover */
    size_t max_feedback;   /* bytes, at most MAX_FEEDBACK; 0 if these settings use none */
    size_t batch_units;    /* how many `detect` likes at once, if that matters; else 0 */
    bool
        coloured; /* its units may have spectral peaks, which a front end must not take for tones */
    bool carries_chips; /* a user's own, and no bits: it then has no mode and no shares */

    scheme_mode mode;    /* the one that the settings ask for */
    bool any_modulation; /* otherwise every burst has that of `mode` */
    /* If not 0, a burst has from 1 to so many codes, and a share is that of one code. Otherwise
     * every burst has the codes of `mode`. */
    unsigned max_codes;

    scheme_share shares[MAX_UPLINK_USERS]; /* of each user in a burst */
    scheme_uplink uplink;
    scheme_downlink downlink;
} scheme_sizes;

/* One user's part of a unit in one mode. */
typedef struct {
    size_t bits, symbols;
} scheme_unit;

/* Takes checked settings, and does not allocate. */
scheme_sizes scheme_sizes_of(const mccdma_settings *settings);

/* How many users a burst carries. */
static inline unsigned scheme_users(const scheme_sizes *sizes)
{
    return sizes->uplink.users > 0 ? sizes->uplink.users : 1;
}

/* User and mode may come from the air: false, with nothing written, if the settings do not allow
 * them. */
bool scheme_unit_of(const scheme_sizes *sizes, unsigned user, scheme_mode mode, scheme_unit *unit);

/* The most bits and the most symbols, over all users and modes. */
scheme_unit scheme_largest_unit(const scheme_sizes *sizes);

#endif
