/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A burst's offsets in time, clock, phase, carrier, DC and level. */
#ifndef SYNC_OFFSETS_H
#define SYNC_OFFSETS_H

#include "dsp/filter.h"

/* The clock error between two radios that the receiver is built for: two crystals of 20 ppm. */
#define MAX_CLOCK_ERROR 40e-6
/* And the carrier offset, in cycles a chip. */
#define MAX_CARRIER_OFFSET 0.2

/* Buffers that slide along the stream start on a cache line of it, which keeps copies aligned. */
enum { LINE_SAMPLES = 8 };

static inline int64_t line_start(int64_t place)
{
    return place & -(int64_t)LINE_SAMPLES;
}

/* How a burst lies in the stream. Its chip n arrives at the time
 *
 *   anchor + delay + pivot + (n - pivot) (1 + clock)
 *
 * with the phase `phase + (n - pivot) frequency`, in radians. Reading gives (input - dc) * gain,
 * rotated back by that phase. */
typedef struct {
    bool mirrored; /* I and Q are swapped, so the input is conjugated first */
    /* A tone lies on a line of the comb, where a channel estimate would take it for the burst's. */
    bool comb_jammed;
    int64_t anchor;
    double pivot;
    double delay;
    double clock;
    double phase;
    double frequency;
    double centre; /* of the matched filter, in the input's cycles a chip; fixed for a burst */
    mccdma_complex dc[MCCDMA_MAX_ANTENNAS];
    float gain[MCCDMA_MAX_ANTENNAS];
} burst_offsets;

/* The time of chip n, less the anchor. */
static inline double offsets_time(const burst_offsets *offsets, double n)
{
    return offsets->delay + n + (n - offsets->pivot) * offsets->clock;
}

static inline double offsets_phase(const burst_offsets *offsets, double n)
{
    return offsets->phase + (n - offsets->pivot) * offsets->frequency;
}

/* Describes the same offsets from another chip, about which clock and frequency can then change. */
static inline void offsets_pivot(burst_offsets *offsets, double n)
{
    offsets->delay += (n - offsets->pivot) * offsets->clock;
    offsets->phase = remainder(offsets_phase(offsets, n), 2 * PI);
    offsets->pivot = n;
}

/* Chips that are read further apart are also further apart in the carrier's phase. */
static inline void offsets_set_clock(burst_offsets *offsets, double clock)
{
    offsets->frequency *= (1 + clock) / (1 + offsets->clock);
    offsets->clock = clock;
}

/* Takes DC, level and phase out of chips that are already at their times, in place. */
static inline void offsets_apply(const filter_kernels *kernels, const burst_offsets *offsets,
                                 unsigned antenna, int64_t from, size_t count,
                                 mccdma_complex *chips)
{
    kernels->rotate(chips, chips, offsets->dc[antenna], offsets->gain[antenna],
                    -offsets_phase(offsets, (double)from), -offsets->frequency, count);
}

#endif
