/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Every user's scheme and the channel between them, with the timing and the channel given away.
 * One passage sends some units through one draw of the channel. */
#ifndef SIM_IDEAL_LINK_H
#define SIM_IDEAL_LINK_H

#include "base/random.h"
#include "sim/conditional.h"
#include "sim/experiment.h"
#include "sim/ideal_rake.h"

enum { MAX_STREAMS = MAX_USERS * MCCDMA_MAX_ANTENNAS };

typedef struct {
    const scheme_paper *paper;
    mccdma_channel_model *model;
    scheme *air[MAX_USERS]; /* see ideal_link_user */
    bool joint;             /* an uplink: air[0] serves every user */
    unsigned senders; /* the first so many users have a scheme, and the rest send random chips */
    float interferer_power; /* of each of the rest */
    unsigned users;
    unsigned first, end; /* the users from `first` and before `end` are detected */
    unsigned tx_antennas;
    unsigned outputs; /* of the channel: the receive antennas, or with `raked` their slices */
    bool fractional;  /* paths arrive between chips */
    bool raked;       /* the scheme gets what `rake` makes of the outputs */
    ideal_rake rake;
    bool moving;      /* the channel changes within a passage */
    size_t taps;      /* of the channel */
    size_t known;     /* how many of them a detector can be told */
    size_t margin;    /* units sent on each side, to interfere */
    size_t lead, lag; /* chips of those that matter, before and after */

    size_t delay; /* of the first known tap, in this passage */
    mccdma_complex *sent[MAX_STREAMS];
    mccdma_complex **received, **window; /* of each output: all, and from some chip on */
    mccdma_complex *estimates; /* all gains at the start, then in the middle of each unit */
    mccdma_complex *view;      /* one user's share of one of them */
    uint8_t *margin_bits;      /* or an interferer's */
    float noise;
    bool calibrated; /* for that noise */
    bool analysed;   /* whether the paper's conditional theory holds here */
    conditional analysis;
} ideal_link;

typedef struct {
    uint64_t seed, draw;
    size_t units;        /* at most the paper's draw_units */
    const uint8_t *bits; /* of every user */
    float *llrs;         /* likewise, but only the detected ones are written */
    size_t stride;       /* from one user to the next in both */
    score *theory;       /* NULL, or one for each of the paper's curves */
} passage;

/* Starts zeroed, and needs ideal_link_free even after a failure. */
bool ideal_link_init(ideal_link *self, const mccdma_settings *settings, pool *memory,
                     mccdma_error *error);
void ideal_link_free(ideal_link *self);

/* A sender's scheme, which concerns that user until the next call. */
scheme *ideal_link_user(const ideal_link *self, unsigned user);

bool ideal_link_set_noise(ideal_link *self, double variance, mccdma_error *error);
void ideal_link_pass(ideal_link *self, const passage *job);

#endif
