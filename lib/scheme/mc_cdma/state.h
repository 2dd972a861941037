/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the files of the mc-cdma scheme share. */
#ifndef SCHEME_MC_CDMA_STATE_H
#define SCHEME_MC_CDMA_STATE_H

#include "scheme/mc_cdma/dyadic.h"
#include "scheme/mc_cdma/inner_code.h"
#include "scheme/mc_cdma/mc_cdma.h"
#include "scheme/mc_cdma/multicarrier.h"
#include "scheme/window.h"
#include <mccdma/power.h>
#include <mccdma/sic.h>

enum { BATCH_FRAMES = 64 }; /* are detected at once; no unit has more */

/* A user whom this end sends or detects: all of an uplink's, and just `user` of a downlink's. */
typedef struct {
    unsigned rate;
    unsigned column, symbols; /* its columns of the signature matrix */
    mccdma_modulation modulation;
    size_t unit_bits, coded_bits; /* the same unless there is a code */
    inner_code *code;             /* for a slow user of CFSL */
} mc_cdma_user;

typedef struct {
    mccdma_power_control *control; /* NULL for equal powers */
    mccdma_complex *signatures;
    mccdma_complex *next_gains;
    /* The last channel that was asked about, through its window, and the answer by column. */
    bool solved;
    mccdma_complex *gains;
    float noise;
    float *energies;
} mc_cdma_powers;

/* What a second detection needs. The pointers are NULL if there is none. */
typedef struct {
    mccdma_channel channels[BATCH_FRAMES]; /* as each frame of the batch was seen */
    mccdma_complex *gains, *signatures;
    mccdma_complex *means; /* of a unit's coded symbols, user after user */
    float *beliefs, *amplitudes;
} mc_cdma_redetection;

/* With multiplex=on, `range` counts every user's symbols, and starts at those of users[0]. */
typedef struct {
    unsigned *places; /* of each column in a frame; NULL with multiplex=off */
    mc_cdma_user own; /* what users[0] is outside the directory */
    inner_code *code; /* encodes for any slow user of CFSL */
    /* By place. */
    unsigned *columns; /* after load_users */
    float *amplitudes;
    mccdma_complex *signatures, *symbols;
} mc_cdma_downlink;

typedef struct {
    mccdma_sic *detector; /* NULL in low-rate mode */
    unsigned repeats;     /* its columns: one for each slot of each symbol */
    mccdma_complex *signatures, *symbols;
    float *sinrs, *llrs;
} mc_cdma_high_rate;

typedef struct {
    scheme base;
    mccdma_multicarrier *carriers;
    const mccdma_multicarrier_layout *layout;
    size_t frames; /* in a unit */
    unsigned rx_antennas;
    symbol_range range; /* the columns' places in a frame */
    unsigned user_count;
    mc_cdma_user users[MAX_UPLINK_USERS];

    mccdma_sic *detector;
    dyadic_detector
        dyadic;       /* gives the same results sooner; without columns if the codes are unfit */
    bool uses_dyadic; /* for the prepared channel and powers */
    mccdma_modulation *modulations; /* by column */
    float *amplitudes, *sinrs;      /* by column */
    unsigned window;                /* how many chips late the FFT window starts */
    mccdma_channel seen;            /* the prepared channel, through that window */
    mccdma_complex *seen_gains, *signatures;
    mc_cdma_powers powers;
    mc_cdma_redetection again;
    mc_cdma_downlink downlink;
    mc_cdma_high_rate high_rate;

    /* For one batch. */
    mccdma_complex *vectors, *symbols;
    float *llrs, *coded_llrs;
    uint8_t *bits;
} mc_cdma;

/* detection.c */

/* The channel as the best FFT window sees it, in `gains`, which has room for one slot's taps. */
mccdma_channel mc_cdma_through_window(const mc_cdma *self, const mccdma_channel *channel,
                                      mccdma_complex *gains, unsigned *delay);
bool mc_cdma_prepare(scheme *base, const mccdma_channel *channel);
void mc_cdma_detect(scheme *base, const scheme_job *job);
float mc_cdma_fold(const scheme *base, mccdma_complex *chips, size_t units);
/* After prepare: the SINR of each of the chosen user's `symbols`, if earlier decisions are right.
 */
const float *mc_cdma_sinrs(scheme *base);

/* high_rate.c */

/* `config` is that of the detector of whole frames. */
bool mc_cdma_high_rate_init(mc_cdma *self, mccdma_sic_config config, mccdma_error *error);
/* Takes the scheme's signatures, and writes its SINRs. */
void mc_cdma_high_rate_prepare(mc_cdma *self);
/* As mccdma_sic_detect. */
void mc_cdma_high_rate_detect(mc_cdma *self, const mccdma_complex *vectors, size_t frames,
                              mccdma_complex *symbols, float *llrs);

/* redetection.c */

void mc_cdma_redetection_init(mc_cdma *self);
/* Notes that these frames of the batch met the prepared channel. */
void mc_cdma_keep_channel(mc_cdma *self, size_t first, size_t frames);
/* Replaces the batch's LLRs and symbols with those of the uncoded users alone. */
void mc_cdma_redetect(mc_cdma *self, size_t units);

/* downlink.c */

bool mc_cdma_downlink_init(mc_cdma *self, const mccdma_settings *settings, mccdma_error *error);
void mc_cdma_downlink_release(mc_cdma *self);
/* Writes the signatures for the channel `seen`. */
void mc_cdma_downlink_columns(mc_cdma *self);
/* Writes the batch's LLRs to a job's `others`, from their unit `done` on. */
void mc_cdma_downlink_deliver(mc_cdma *self, size_t done, size_t units, float *const *others);
extern const scheme_multiplex mc_cdma_multiplex;

/* precoding.c */

/* Opens every user's loop, and creates the power control that the settings ask for. */
bool mc_cdma_powers_init(mc_cdma *self, const mccdma_settings *settings, mccdma_error *error);
size_t mc_cdma_make_feedback(scheme *base, const mccdma_channel *channel, uint8_t *feedback);
bool mc_cdma_precode(scheme *base, const uint8_t *feedback, size_t length);
void mc_cdma_precode_exactly(scheme *base, const mccdma_channel *channel);
void mc_cdma_forget(scheme *base);
/* As scheme_paper's calibrate. */
void mc_cdma_calibrate(scheme *base, const scheme_ensemble *channels);

#endif
