/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/front/erasures.h"

void erasures_init(erasure_map *self, size_t length, size_t cell, pool *memory)
{
    const size_t cells = next_power_of_two(length / cell + 2);
    *self = (erasure_map){pool_take(memory, cells, sizeof(float)), cells - 1, (int64_t)cell, 0, 0};
}

static float overlap(const erasure_map *self, int64_t cell, int64_t from, int64_t to)
{
    const int64_t start = cell * self->cell;
    return (float)(min_place(to, start + self->cell) - max_place(from, start));
}

void erasures_add(erasure_map *self, int64_t from, int64_t to, float share)
{
    const int64_t end = (to + self->cell - 1) / self->cell;
    if (!(share > 0) || from >= to)
        return;
    self->first = max_place(self->first, end - (int64_t)self->mask - 1);
    for (self->end = max_place(self->end, self->first); self->end < end; self->end++)
        self->cells[(size_t)self->end & self->mask] = 0;
    for (int64_t cell = max_place(from / self->cell, self->first); cell < end; cell++) {
        float *erased = &self->cells[(size_t)cell & self->mask];
        *erased = fminf(*erased + share * overlap(self, cell, from, to) / (float)self->cell, 1);
    }
}

float erasures_mean(const erasure_map *self, int64_t from, int64_t to, float *most)
{
    float sum = 0, largest = 0;
    for (int64_t cell = max_place(from / self->cell, self->first);
         cell < self->end && cell * self->cell < to; cell++) {
        const float erased = self->cells[(size_t)cell & self->mask];
        sum += erased * overlap(self, cell, from, to);
        largest = fmaxf(largest, erased);
    }
    if (most)
        *most = largest;
    return sum > 0 ? sum / (float)(to - from) : 0;
}
