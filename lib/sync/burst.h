/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A burst as a value: its headers, its chips, and the channel at any of them.
 *
 * The synchroniser fills it, and whatever follows only reads it. Positions count chips from the
 * leader's chip 0. Chips and gains are scaled so that the noise had a variance of 1 in the
 * preamble.
 */
#ifndef SYNC_BURST_H
#define SYNC_BURST_H

#include "sync/front/erasures.h"
#include "sync/report.h"
#include "sync/track/tracker.h"
#include <mccdma/synchronizer.h>

/* One transmitter's part in a burst. Only an uplink has more than one. */
typedef struct {
    bool present;
    header fields;
    scheme_unit unit;
    tracker tracker;
    burst_report report;
} sender;

/* A place in the payload. */
typedef struct {
    size_t segment;
    size_t unit;
} unit_cursor;

typedef struct {
    mccdma_burst shown;
    const mccdma_report *reports[MAX_UPLINK_USERS];
    const filter_kernels *kernels;
    const frame_format *format;
    uint64_t serial;  /* counts the synchroniser's bursts */
    sender *senders;  /* by slot */
    sender *leader;   /* the first one present, at whose offsets the chips are read */
    size_t first_tap; /* of its first echo */
    frame_layout layout;
    mccdma_complex header_symbols[HEADER_CHIPS]; /* of the last sender */
    unit_cursor from, to;                        /* this part's units */
    mccdma_complex *window[MCCDMA_MAX_ANTENNAS]; /* resampled, but with DC and phase still in */
    int64_t window_start;                        /* the position of window[a][0] */
    erasure_map erasures;                        /* by position */
    float mean_erasure;                          /* of this part */
} burst;

/* Runs the next statement for each sender that is present. */
#define FOR_EACH_SENDER(one, found)                                                                \
    for (sender * (one) = (found)->leader; (one) < (found)->senders + (found)->format->slots;      \
         (one)++)                                                                                  \
        if ((one)->present)

void burst_init(burst *self, const frame_format *format, size_t window_chips, pool *memory);

/* Makes it a new burst without chips, whose only sender so far is in this slot. */
sender *burst_start(burst *self, unsigned slot);

/* Makes a sender present, and its report one of those shown. */
sender *burst_add_sender(burst *self, unsigned slot);

static inline const burst *burst_of(const mccdma_burst *shown)
{
    return (const burst *)shown;
}

static inline size_t burst_slot(const burst *self, const sender *one)
{
    return (size_t)(one - self->senders);
}

static inline int64_t burst_position(const burst *self, unit_cursor at)
{
    return frame_unit_position(self->format, &self->layout, at.segment, at.unit);
}

/* How many of this part's units follow each other from `at`, before the next pilot. */
static inline size_t burst_units_ahead(const burst *self, unit_cursor at)
{
    return min_size(frame_first_unit(&self->layout, at.segment + 1), self->to.unit) - at.unit;
}

/* Moves on by at most burst_units_ahead. */
static inline void burst_advance(const burst *self, unit_cursor *at, size_t units)
{
    at->unit += units;
    at->segment += at->unit == frame_first_unit(&self->layout, at->segment + 1);
}

/* The variance per chip. */
float burst_noise(const burst *self);

/* The gains of all senders, and so of one mccdma_channel. */
static inline size_t burst_gain_count(const frame_format *format)
{
    return (size_t)format->rx_antennas * format->slots * format->streams * format->taps;
}

/* The channel of all senders at a position of this part, as burst_chips shows it. Its noise
 * includes the error of its gains. `gains` has room for twice burst_gain_count. */
mccdma_channel burst_channel(const burst *self, double position, mccdma_complex *gains);

/* The same for `count` chips from a position, of which the front end may have erased some. A share
 * b of them that is missing at random scales the signal by 1 - b, and adds b (1 - b) of its power
 * to the noise. Erased bins count likewise. The pilots have measured the mean share already, so
 * only what exceeds it is added. */
mccdma_channel burst_channel_over(const burst *self, int64_t position, size_t count,
                                  mccdma_complex *gains);

/* Copies `count` chips of this part for each antenna, and the taps - 1 that hold their echoes, with
 * DC, carrier and the leader's phase taken out. */
void burst_chips(const burst *self, int64_t position, size_t count, mccdma_complex *const *chips);

/* The same, with a better track in place of the leader's. */
void burst_chips_along(const burst *self, const phase_track *phase, int64_t position, size_t count,
                       mccdma_complex *const *chips);

/* The units that can always share one channel estimate. */
size_t burst_batch_units(const frame_format *format);

/* An estimate is renewed once the channel has moved by this share of the noise: it costs 0.04 dB.
 */
#define STALE_CHANNEL 0.01F

/* Whether a result of burst_channel is that far from the gains `before`. */
bool burst_channel_moved(const burst *self, const mccdma_channel *now,
                         const mccdma_complex *before);

/* Where a reader of bursts is in one that comes in parts. Starts zeroed. */
typedef struct {
    const burst *unfinished;
    uint64_t serial;
    size_t next_unit;
} burst_follower;

/* Fails unless a reader made for `format` can take this part next. */
bool burst_follow(burst_follower *self, const frame_format *format, const burst *found,
                  mccdma_error *error);

#define OTHER_SETTINGS "the burst is from a synchroniser with other fixed settings"

#endif
