/* SPDX-License-Identifier: GPL-3.0-or-later */
/* How much of the signal the front end took out, over time. */
#ifndef SYNC_FRONT_ERASURES_H
#define SYNC_FRONT_ERASURES_H

#include "base/base.h"

enum { ERASURE_CHIPS = 16 }; /* in a cell */

/* Places are in any one unit, and not negative. It costs nothing while nothing is erased. */
typedef struct {
    float *cells; /* a ring of the shares erased */
    size_t mask;
    int64_t cell;       /* its length */
    int64_t first, end; /* the cells that have been written */
} erasure_map;

/* Remembers at least the last `length` places. */
void erasures_init(erasure_map *self, size_t length, size_t cell, pool *memory);

static inline void erasures_clear(erasure_map *self)
{
    self->first = self->end = 0;
}

void erasures_add(erasure_map *self, int64_t from, int64_t to, float share);

/* Whether anything at or after this place may have been erased. */
static inline bool erasures_after(const erasure_map *self, int64_t place)
{
    return self->end > self->first && self->end * self->cell > place;
}

/* The mean share, from 0 to 1. `most`, if not NULL, gets the largest of any cell. */
float erasures_mean(const erasure_map *self, int64_t from, int64_t to, float *most);

#endif
