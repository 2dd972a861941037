/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Measures a channel from the bursts that crossed it, and replays it in the channel model.
 *
 * Times and delays are in chips, and frequencies in cycles a chip. A sounder serves one thread at a
 * time. docs/reference/channel-models.md has the methods. */
#ifndef MCCDMA_SOUNDING_H
#define MCCDMA_SOUNDING_H

#include <mccdma/receiver.h>

MCCDMA_BEGIN

enum {
    MCCDMA_MAX_RESPONSES = 1 << 16,
    MCCDMA_MAX_RESPONSE_TAPS = 256,
    MCCDMA_MAX_RESPONSE_GAINS = 1 << 23 /* over all bursts and antennas */
};

/* Chip-spaced impulse responses over time. */
typedef struct {
    size_t bursts;
    unsigned rx_antennas, streams, taps;
    const mccdma_complex *gains; /* [burst][receive antenna][stream][tap] */
    /* The chips from one to the next, if a straight line between them follows the channel. With 0
     * they are unrelated, and each holds still for a draw. */
    double period;
    const char *name; /* any text by which the caller knows them, or NULL */
} mccdma_responses;

/* Makes every channel model from these settings, or from a copy, replay the responses in place of
 * its own fading. They are copied, and scaled as a whole to a mean energy of 1 for an antenna pair.
 * The keys of the fading go back to their defaults, and must stay there. NULL ends the replay. */
MCCDMA_API bool mccdma_settings_set_responses(mccdma_settings *settings,
                                              const mccdma_responses *responses,
                                              mccdma_error *error);
/* NULL if there are none. They last until they are set again, or the settings are destroyed. */
MCCDMA_API const mccdma_responses *mccdma_settings_get_responses(const mccdma_settings *settings);

typedef struct {
    double value;        /* NaN if it cannot be known, */
    const char *unknown; /* and then the reason, as static text; otherwise NULL */
} mccdma_estimate;

/* May grow. */
typedef struct {
    /* On one axis of delay, each in phase with the one before, and with a mean energy of 1. */
    mccdma_responses responses;
    const double *times;     /* of each, from the first */
    const uint8_t *measured; /* 0 for one that stands in for a burst which was lost in a fade */
    size_t faded;            /* how many do */
    size_t skipped;          /* bursts that were lost in other ways, and have no response */
    size_t far_echoes;       /* bursts with a strong echo that the profile's taps do not reach */
    double level_db;         /* that of an energy of 1, against full scale */
    double snr_db;           /* likewise against the noise, for a chip at one antenna */
    mccdma_estimate delay_spread, doppler_spread; /* RMS */
    mccdma_estimate k_factor;                     /* a ratio of powers */
    mccdma_estimate rx_correlation, tx_correlation;
} mccdma_sounding;

typedef struct mccdma_sounder mccdma_sounder;

/* On an uplink it follows the settings' `user`. */
MCCDMA_API mccdma_sounder *mccdma_sounder_create(const mccdma_settings *settings,
                                                 mccdma_error *error);
MCCDMA_API void mccdma_sounder_destroy(mccdma_sounder *sounder);

/* Takes each burst's last report, in order, from a receiver or synchroniser with the same settings.
 * False if it is full or finished, and has not taken this one. */
MCCDMA_API bool mccdma_sounder_add(mccdma_sounder *sounder, const mccdma_report *report);

/* The result, which is the sounder's. It has no responses if no header was read. */
MCCDMA_API const mccdma_sounding *mccdma_sounder_finish(mccdma_sounder *sounder,
                                                        mccdma_error *error);

MCCDMA_END
#endif
