/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/acquire/grid.h"

void grid_init(grid *self, size_t size, pool *memory)
{
    const size_t rows = size / GRID_COLUMNS;
    *self = (grid){.kernels = SIMD_PICK(grid_kernels), .rows = rows};
    self->row_of = pool_take(memory, rows, sizeof *self->row_of);
    self->phasors = pool_take(memory, rows, sizeof *self->phasors);
    self->twists = pool_take(memory, size, sizeof *self->twists);
    for (size_t place = 0; place < rows && !memory->failed; place++) {
        /* The place's bits, reversed */
        self->row_of[place] = self->row_of[place / 2] / 2 + (uint32_t)(place % 2 * rows / 2);
        const double angle = -2 * PI * (double)place / (double)size;
        self->phasors[place] = phasor(angle * GRID_COLUMNS);
        const double _Complex step = cos(angle) + sin(angle) * I;
        double _Complex twist = 1;
        for (size_t column = 0; column < GRID_COLUMNS; column++, twist *= step)
            self->twists[place * GRID_COLUMNS + column] = (mccdma_complex)twist;
    }
}
