/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Follows one burst from its header to its end, and fills in its value.
 *
 * It goes from stop to stop, a stop being the end of some known chips. Units wait until the pilot
 * estimates on both sides of them are in. A usual burst fits the window and is handed over whole,
 * and a long one in parts.
 */
#ifndef SYNC_READER_H
#define SYNC_READER_H

#include "sync/pilots.h"

/* A burst that has not been seen for this many chips is given up. */
enum { READER_PATIENCE = 1 << 16 };

typedef struct {
    burst value;
    size_t window_chips;
    mccdma_complex *gains;
    echo_filter filter;

    int64_t origin;        /* samples before the history's first */
    size_t estimate_chips; /* the most that one pilot estimate may span */
    int64_t position;      /* read up to here */
    unsigned next_slot;    /* whose preamble is still to come, on an uplink */
    size_t segment;        /* whose pilot is the next stop */

    int64_t marker_end; /* of the first marker of the last preamble read */
    int64_t alone_end;  /* the last stop up to which no other burst can have begun */
    bool disturbed;
    float energy; /* of the last probe for other bursts; 0 before the first */

    /* Powers, summed over the units handed over. */
    double signal[MAX_UPLINK_USERS];
    double noise;
} burst_reader;

void reader_init(burst_reader *self, const frame_format *format, unsigned max_stretch,
                 pool *memory);

/* The most chips between two stops. */
size_t reader_longest_step(const frame_format *format);

void reader_start(burst_reader *self, const header *fields, const mccdma_complex *header_symbols,
                  channel_estimator *estimator, int64_t origin);

/* Whether an uplink's later users are still to be looked for. That comes before reader_step. */
static inline bool reader_in_slots(const burst_reader *self)
{
    return self->next_slot < self->value.format->slots;
}

/* The offsets that put the next slot's chip 0 at 0. */
burst_offsets reader_slot_offsets(const burst_reader *self);

/* Takes in the next slot's user; or passes over the slot, if `fields` is NULL. */
void reader_take_slot(burst_reader *self, const header *fields,
                      const mccdma_complex *header_symbols, channel_estimator *estimator);

/* The time in the stream of a burst position, at the first echo. */
int64_t reader_time(const burst_reader *self, int64_t position);

/* The size that the history must have for the next step. */
int64_t reader_needs(const burst_reader *self, const history *input);

/* Reads to the next stop. True if `value` is then to be handed over. */
bool reader_step(burst_reader *self, history *input, const erasure_map *erasures,
                 pilot_meter *meter);

/* Gives the burst up, which makes `value` its last part. */
void reader_cut(burst_reader *self);

/* Goes on after a part that was not the last. */
void reader_resume(burst_reader *self);

#endif
