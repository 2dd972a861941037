/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A Fourier transform in two halves, cut where the search for a preamble can use the cut.
 *
 * The chips are laid out in rows of one comb period, and bin k is written as
 * `line * rows + place`. The first half transforms each column, and leaves a row for each place.
 * The second transforms such a row into the bins of its 32 lines. That keeps the row's energy, so
 * the first half alone gives the spectrum folded onto a comb's spacing. And both halves work on
 * whole vectors, which makes a long transform faster than FFTW's estimated plans.
 */
#ifndef SYNC_ACQUIRE_GRID_H
#define SYNC_ACQUIRE_GRID_H

#include "base/base.h"
#include "base/simd.h"

/* The kernels are written for 32 columns. The shortest transform, of a comb padded to twice its
 * length, has 16 rows. */
enum { GRID_COLUMNS = 32, GRID_LEAST_ROWS = 16 };

typedef struct {
    const struct grid_kernels *kernels;
    size_t rows;
    uint32_t *row_of;        /* where the first half leaves each place */
    mccdma_complex *phasors; /* exp(-j 2 pi n / rows) */
    mccdma_complex *twists;  /* exp(-j 2 pi place column / size), a row for each place */
} grid;

/* `size` is a power of two, of at least GRID_LEAST_ROWS rows. */
void grid_init(grid *self, size_t size, pool *memory);

/* Buffers hold `size` values unless said otherwise. Nothing is normalised. */
typedef struct grid_kernels {
    /* The first half; may work in place. */
    void (*columns)(const grid *self, const mccdma_complex *chips, mccdma_complex *half);
    /* folded[place] += scale * sum over the lines of |bin|^2 */
    void (*add_folded)(const grid *self, const mccdma_complex *half, float scale, float *folded);
    /* For GRID_LEAST_ROWS, all in one pass: sets `folded` to the sums of add_folded, for half as
     * many chips less their mean and padded with zeros. Returns their energy. */
    float (*fold_window)(const mccdma_complex *chips, float *folded);
    /* power[k] += scale * |bin k|^2 */
    void (*add_power)(const grid *self, const mccdma_complex *half, float scale, float *power);
    /* The bins, in an order that only add_correlation knows. */
    void (*spectrum)(const grid *self, const mccdma_complex *half, mccdma_complex *bins);
    /* Moves `signal` down by `lines` lines, and adds the power of its circular correlation with
     * `reference` to the first `lags` of `profile`, which are whole rows. */
    void (*add_correlation)(const grid *self, const mccdma_complex *signal, size_t lines,
                            const mccdma_complex *reference, mccdma_complex *scratch, size_t lags,
                            float *profile);
} grid_kernels;

SIMD_DECLARE(grid_kernels);

#endif
