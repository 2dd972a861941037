/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Rate choice. A ladder lists the modes that the settings allow, each with the SNR that it needs.
 * The receiving end measures its peer's bursts with a meter and sends the report back, and the
 * sending end's control picks from the ladder. None of them knows the time. */
#ifndef LINK_RATE_RATE_H
#define LINK_RATE_RATE_H

#include "frame/frame.h"
#include <mccdma/receiver.h>

typedef struct {
    /* Mode, code, code rate and stretch (the key `preamble`); length and sequence are 0. */
    header fields;
    size_t bytes;  /* the payload that suits it, at most MCCDMA_MAX_PAYLOAD */
    float need_db; /* SNR per chip in white noise */
} rate_mode;

/* The `preamble` that a link's receiver must listen for, given its settings: its peer's ladder has
 * none longer. 0 if the key must stay as it is. */
unsigned rate_longest_preamble(const mccdma_settings *settings);

/* Sets the keys for a mode's modulation, codes and code. False if the scheme has no such mode. */
bool rate_ask_for(mccdma_settings *settings, const header *fields);

/* Constant, and shared by the controls of all peers. */
typedef struct rate_ladder rate_ladder;

/* Takes checked settings. A data burst lasts about `burst_chips` at most, unless its preamble would
 * then be a large part of it. With `fixed`, data keep the settings' mode, and control still adapts.
 */
rate_ladder *rate_ladder_create(const mccdma_settings *settings, size_t burst_chips, bool fixed,
                                mccdma_error *error);
void rate_ladder_destroy(rate_ladder *ladder);

/* From the sturdiest, at 0, to the fastest; NULL past that. Modes last as long as the ladder. */
const rate_mode *rate_ladder_mode(const rate_ladder *ladder, size_t index);

/* The length of a burst with so many bytes, with its preamble and the tails of its pulses. */
size_t rate_burst_chips(const rate_ladder *ladder, const rate_mode *mode, size_t bytes);

/* What travels back. Steps of 0.25 dB are fine enough. */
typedef struct {
    float snr_db;  /* per chip */
    float loss_db; /* 0 or more: how far under that an MMSE equaliser's output lies */
} rate_report;

/* One for each peer that is heard. Starts as zeros. */
typedef struct {
    bool measured;
    rate_report report; /* needs `measured` */
} rate_meter;

/* Takes each burst from that peer that has a header, whether or not its CRC passed. */
void rate_measure(rate_meter *meter, const mccdma_report *burst);

/* One for each peer that is sent to. A plain value, whose fields are private. */
typedef struct {
    const rate_ladder *ladder;
    bool informed;   /* a report has come */
    float snr_db;    /* after the equaliser */
    float change_db; /* since the report before */
    float margin_db; /* the outer loop's */
    float step_db;   /* what a loss adds to it */
    float edge_db;   /* the margin at which losses last began */
    bool losing;
    unsigned silences; /* since the last report */
} rate_control;

/* Starts from the settings' own mode. */
void rate_init(rate_control *self, const rate_ladder *ladder);

/* The peer heard our latest turn, and reports this. Any values are safe. */
void rate_on_report(rate_control *self, rate_report report);

/* The fate of a data burst's first try. Leave out those of a turn that ended in silence. */
void rate_on_outcome(rate_control *self, bool delivered);
/* Two copies together were not enough, as when the signal interferes with itself. The margin grows
 * until the next slower mode is chosen, however much SNR there seems to be. */
void rate_on_lost_repeat(rate_control *self);

/* Our latest turn was not heard: a poll got no answer, or a poll shows that our answer was lost.
 * Each call makes both modes sturdier, until the next report. */
void rate_on_silence(rate_control *self);

const rate_mode *rate_data_mode(const rate_control *self);
const rate_mode *rate_control_mode(const rate_control *self);

#endif
