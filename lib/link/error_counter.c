/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A run is what a transmitter sends between two starts. A burst's index in its run is its sequence
 * number without the wrap. */
#include <mccdma/error_rate.h>

#include "base/base.h"
#include <inttypes.h>

enum {
    MEMORY = 64,         /* how far back a burst is known for a duplicate, or for a late one */
    LONGEST_WRAP = 4096, /* a longer step across 65536 is more likely a restart */
};

struct mccdma_error_counter {
    pool memory;
    uint64_t sent;
    uint64_t earlier;    /* bursts that were due in the runs before this one */
    uint64_t first, end; /* the indices that were due so far in this run */
    uint64_t arrived;    /* bit n is set if index end - 1 - n is not awaited */
    bool waiting;        /* for the burst with which the count starts */
    mccdma_error_sums bits;
    mccdma_error_counts counts;
};

mccdma_error_counter *mccdma_error_counter_create(uint64_t sent, mccdma_error *error)
{
    if (sent > UINT64_C(1) << 53) {
        fail(error, "the bursts sent must be 0 to 2^53, not %" PRIu64, sent);
        return NULL;
    }
    mccdma_error_counter *counter = pool_object(sizeof *counter, error);
    if (counter) {
        counter->sent = sent;
        counter->waiting = sent == 0;
    }
    return counter;
}

void mccdma_error_counter_destroy(mccdma_error_counter *counter)
{
    if (counter)
        pool_release(&counter->memory);
}

static uint64_t due_in_run(const mccdma_error_counter *counter, bool ended)
{
    return (ended && counter->sent > counter->end ? counter->sent : counter->end) - counter->first;
}

static void restart(mccdma_error_counter *counter)
{
    if (!counter->waiting) {
        counter->earlier += due_in_run(counter, true);
        counter->counts.restarts++;
        counter->waiting = counter->sent == 0;
    }
    counter->first = counter->end = 0;
}

static void advance(mccdma_error_counter *counter, uint64_t step)
{
    counter->end += step;
    counter->arrived = (step < MEMORY ? counter->arrived << step : 0) | 1;
    if (counter->waiting) {
        counter->first = counter->end - 1;
        counter->arrived = UINT64_MAX;
        counter->waiting = false;
    }
}

/* Returns whether the burst is a new one. */
static bool place(mccdma_error_counter *counter, uint16_t sequence)
{
    if (counter->end > 0) {
        const uint64_t newest = counter->end - 1;
        const uint16_t step = (uint16_t)(sequence - newest), back = (uint16_t)(newest - sequence);
        /* A step back that lands nearer to the run's start than to its newest is a restart. */
        if (back < MEMORY && back <= newest / 2) {
            const bool awaited = !(counter->arrived >> back & 1);
            counter->arrived |= UINT64_C(1) << back;
            return awaited;
        }
        if (sequence > (uint16_t)newest || step <= LONGEST_WRAP) {
            advance(counter, step);
            return true;
        }
        restart(counter);
    }
    advance(counter, sequence + UINT64_C(1));
    return true;
}

bool mccdma_error_counter_add(mccdma_error_counter *counter, uint16_t sequence, size_t bits,
                              size_t errors, bool whole)
{
    mccdma_error_counts *counts = &counter->counts;
    if (!place(counter, sequence)) {
        counts->duplicates++;
        return false;
    }
    counts->bursts++;
    counts->bad_bursts += errors > 0 || !whole;
    counts->short_bursts += !whole;
    counts->bits += bits;
    counts->bit_errors += errors;
    mccdma_error_sums_add(&counter->bits, bits, errors);
    return true;
}

void mccdma_error_counter_reset(mccdma_error_counter *counter)
{
    counter->earlier = 0;
    counter->first = counter->end;
    counter->arrived = UINT64_MAX;
    counter->waiting = counter->end > 0 || counter->sent == 0;
    counter->bits = (mccdma_error_sums){0};
    counter->counts = (mccdma_error_counts){0};
}

const mccdma_error_counts *mccdma_error_counter_read(mccdma_error_counter *counter, bool ended)
{
    mccdma_error_counts *counts = &counter->counts;
    const uint64_t due = counter->earlier + due_in_run(counter, ended);
    counts->missed = due - counts->bursts;
    const double lost = (double)(counts->missed + counts->bad_bursts);
    counts->ber = mccdma_error_sums_rate(&counter->bits);
    counts->per =
        mccdma_error_sums_rate(&(mccdma_error_sums){(double)due, (double)due, lost, lost});
    return counts;
}
