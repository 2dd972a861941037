/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The front end: takes the input in, and gives it on without narrowband interference and pulses.
 *
 *   admit -> excise, while the gate is open -> blank
 *
 * An output sample has the number of its input. On a clean channel it is that input, and comes out
 * at once. The work is done only as far as output is asked for, and at places that the stream
 * itself fixes, so nothing depends on how it is cut.
 */
#ifndef SYNC_FRONT_FRONT_H
#define SYNC_FRONT_FRONT_H

#include "frame/frame.h"
#include "sync/front/blanker.h"
#include "sync/front/erasures.h"
#include "sync/front/excisor.h"
#include "sync/front/gate.h"
#include <mccdma/front_end.h>

typedef struct {
    mccdma_complex *samples;
    interference_gate gate;
    excisor excisor;
    blanker blanker;
    float own_peak; /* the most power that the last burst could put into one bin */
} front_antenna;

/* Places count samples since the start. */
typedef struct {
    const filter_kernels *kernels;
    const frame_format *format;
    bool enabled;
    frame_spectrum spectrum;
    front_antenna antennas[MCCDMA_MAX_ANTENNAS];
    size_t capacity;
    input_levels levels;
    mccdma_interference interference;
    erasure_map erasures;

    bool in_burst;
    int64_t burst_end;

    int64_t base;     /* of each antenna's first sample */
    int64_t released; /* given out, */
    int64_t passed;   /* past the blanker, */
    int64_t demanded; /* the input that this took, or that it waits for, */
    int64_t size;     /* and taken in */
    float peak;       /* no I or Q from `passed` on came in larger */
    int64_t next_level, next_look;
    int64_t pulses_until; /* pulses count as present before this */

    bool excising;
    int64_t excised_from, excised; /* the latter is the next frame's start */
    int64_t excise_until; /* the end of the last frame, unless the interference shows again */
    int64_t patience;     /* samples by which each sign of it puts that off */
    float erased[FRAME_HOPS - 1]; /* by the last frames, the newest first */
} front_end;

/* Remembers the erasures of `keep` chips. */
void front_init(front_end *self, const frame_format *format, const mccdma_settings *settings,
                size_t keep, pool *memory);
void front_free(front_end *self);

/* Starts a new stream. The counts carry on. */
void front_restart(front_end *self);

/* The output so far ends with a user's header, or with the last of the bursts being read. In
 * between, excision makes no step in DC by stopping. And if the profile's own spectrum or envelope
 * may look like interference, only what was there before the burst, or is stronger than it, is
 * removed. */
void front_note_header(front_end *self, float power /* of that user, at any antenna */);
void front_note_end(front_end *self);

/* Gives up to `wanted` samples, which last until the next push. 0 if it needs input first. */
size_t front_pull(front_end *self, size_t wanted, const mccdma_complex **samples);

/* After a pull has given 0: takes up to `count` samples of each antenna from `offset` on, or
 * silence if `samples` is NULL. Returns how many. */
size_t front_push(front_end *self, const mccdma_complex *const *samples, size_t offset,
                  size_t count);

#endif
