/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From the stream to the start of a burst: a preamble, its channel estimate and its header. */
#ifndef SYNC_SEARCH_H
#define SYNC_SEARCH_H

#include "sync/acquire/preamble.h"
#include "sync/estimate/header_reader.h"
#include "sync/reader.h"

typedef struct {
    const frame_format *format;
    history *input;
    int64_t origin;   /* samples before the history's first */
    int64_t lookback; /* how far before the search's place its later steps read */
    preamble_detector detectors[MAX_PREAMBLE_DETECTORS];
    size_t detector_count;
    channel_estimator estimator;
    header_reader headers;
    uint64_t stray_combs;
    uint64_t off_carrier;     /* preambles beyond the range, */
    float off_carrier_offset; /* and the last one's offset */
    unsigned unexamined;      /* stray combs to pass before looking there again */

    /* A header that one detector could not read is a failure only if no other can. */
    enum { NO_MISS, MISS_IN_DOUBT, MISS_CERTAIN } miss;
    burst_report missed;
    int64_t missed_at;

    /* The last preamble found, until search_take. The estimator holds its channel. */
    enum { NOTHING_FOUND, HEADER_MISSED, HEADER_READ } finding;
    header fields;
    int64_t anchor;

    int64_t busy_until; /* the end of the bursts found, whose units can pass for a preamble */
    int64_t read_until; /* markers before this have had their burst, and must not start it again */
} burst_search;

/* Finds stretches up to `longest` at full sensitivity. The history can hold `keep` chips beside
 * what the search itself needs. */
bool search_init(burst_search *self, const frame_format *format, unsigned longest,
                 double false_alarm, size_t keep, pool *memory, mccdma_error *error);
void search_free(burst_search *self);

void search_from(burst_search *self, int64_t time);

/* The earliest time at which a detector is. */
int64_t search_time(const burst_search *self);

/* Whether a preamble that began before this time may still be found. */
bool search_is_before(const burst_search *self, int64_t time);

/* The size that the history must have for the next step. */
int64_t search_needs(const burst_search *self);

/* Not while search_has_burst. */
void search_step(burst_search *self);

static inline bool search_has_burst(const burst_search *self)
{
    return self->miss == MISS_CERTAIN || self->finding == HEADER_READ;
}

/* Moves that burst into `reader`. True if it is to be read on, and false if it has its outcome. */
bool search_take(burst_search *self, burst_reader *reader);

/* Forgets that burst, unreported, unless it is one to be read on. True if it has. */
bool search_drop_failure(burst_search *self);

/* An uplink's later users need no search: each is in its slot, or is silent. */
int64_t search_slot_needs(const burst_search *self, const burst_reader *reader);
/* Returns MCCDMA_BURST_FOUND if the next slot's user has joined the burst. */
mccdma_burst_outcome search_slot(burst_search *self, burst_reader *reader);

#endif
