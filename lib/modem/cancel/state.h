/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The state of all_users.h. Places count samples, and cells count cells, since the last flush. */
#ifndef MODEM_CANCEL_STATE_H
#define MODEM_CANCEL_STATE_H

#include "modem/cancel/all_users.h"
#include "modem/cancel/held_reports.h"
#include "modem/cancel/subtractor.h"
#include "modem/decoder.h"
#include "modem/diagnosis/symptoms.h"
#include <mccdma/transmitter.h>

enum {
    /* A cell is as long as the comb that the search listens for. Of a longer comb it takes only the
     * end, and from there it needs this many cells, with what it reads past the header. */
    PREAMBLE_CELLS = 4,
};

/* What one user knows of a cell. */
typedef struct {
    bool due;
    float power; /* when it was last read */
} cell_view;

typedef struct {
    all_users *owner;
    unsigned number;
    mccdma_synchronizer *synchronizer;
    mccdma_decoder *decoder;
    mccdma_transmitter *transmitter;
    size_t feedback_length; /* of the decoder's message for the burst in hand */
    bool thorough;          /* the cell in hand is in a burst's last try */
    float level_db;         /* of its last header */

    cell_view *views;                 /* a ring */
    int64_t next;                     /* the cell that the synchroniser expects, or -1 */
    int64_t wanted;                   /* the one after the last that was read because it was due */
    int64_t first_due;                /* no cell before this is */
    int64_t changed_from, changed_to; /* cells that others have changed, and it has not reviewed */
    int64_t settled;                  /* no burst that starts before this place is new */
} heard_user;

struct all_users {
    pool memory;
    mccdma_report_callback on_report;
    mccdma_feedback_callback on_feedback;
    void *context;
    mccdma_receiver_stats stats;
    input_levels levels;
    const frame_format *format;
    unsigned retries;

    heard_user users[MAX_USERS];
    unsigned count;
    const burst *decoding;
    late_echo_meter echoes;
    subtractor subtractor;
    held_reports held;

    int64_t cell;         /* samples */
    int64_t longest_comb; /* samples: of all the headers read, and at least a cell */
    int64_t window;       /* the most cells that a round looks back */
    size_t ring;          /* cells that there is room for */
    mccdma_complex *residual[MCCDMA_MAX_ANTENNAS];
    float *powers; /* a ring: of each cell, for one sample and antenna, without DC */
    mccdma_complex *scratch;
    int64_t origin; /* samples before the last flush */
    int64_t base;   /* the cell at residual[a][0] */
    int64_t oldest; /* the first cell that may still be read */
    int64_t ready;  /* the first that may not be read yet */
    int64_t size;   /* samples taken in */
    bool flushing;
};

static inline cell_view *view_of(const heard_user *user, int64_t cell)
{
    return &user->views[(uint64_t)cell % user->owner->ring];
}

static inline float *power_in(const all_users *self, int64_t cell)
{
    return &self->powers[(uint64_t)cell % self->ring];
}

static inline int64_t end_of(const held_report *report)
{
    return report->packet.start + (int64_t)report->packet.samples;
}

/* In samples. The sender chose it, so it may be any number of cells. */
static inline int64_t comb_of(const all_users *self, const header *fields)
{
    return (int64_t)COMB_CHIPS * fields->stretch * self->format->sps;
}

/* Whether it is a burst whose header was read, and whose packet was not. */
static inline bool has_failed(const held_report *report)
{
    return report->shown.has_header && report->shown.outcome != MCCDMA_BURST_OK;
}

/* Two bursts of one user start further apart than this, and two readings of one burst do not. */
static inline int64_t same_start(const all_users *self)
{
    return (int64_t)SLOT_CHIPS / 2 * self->format->min_stretch * self->format->sps;
}

/* due_cells.c: what each user is to read. */

/* Of the cells from `from` to before `to`. Those that are gone, or not ready, are left out. */
void mark_due(heard_user *user, int64_t from, int64_t to);

/* The same, and also without those inside the user's bursts that were read to their ends. */
void mark_gaps_due(heard_user *user, int64_t from, int64_t to);

/* The cells inside a burst that has just been read to its end are due no more. */
void clear_due(heard_user *user, const held_report *report);

/* Makes the user read a burst again. */
void mark_burst_due(heard_user *user, const held_report *report);

/* Measures the cells that hold these samples, after `user` has subtracted a burst there. */
void note_change(heard_user *user, int64_t from, int64_t to);

/* Makes due what has gained from others' subtractions. */
void review_changes(heard_user *user);

/* The first cell that is due, or `ready`. */
int64_t first_due(heard_user *user);

float measure_cell(all_users *self, int64_t cell);

/* The mean over the cells that lie wholly in a burst; 0 if there are none. */
float power_over(const all_users *self, const held_report *report);

/* findings.c: what becomes of the decoders' reports. */

void decode_burst(heard_user *user, const mccdma_burst *found);
void take_finding(const mccdma_report *decoded, void *context);

/* Fits again the bursts that were subtracted beside much stronger ones than are left. True if there
 * were any. */
bool subtract_errors(all_users *self);

/* Passes a held report on, and drops it. */
void release_report(all_users *self, size_t index);

#endif
