/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The order of detection. Among equals, the last column goes first. */
#include "detect/sic/state.h"
#include "dsp/matrix.h"

/* As a share of a column's energy. Keeps a singular channel's order well defined. */
static const double LEAST_LOAD = 1e-9;

/* The received energy of the column in `place`, or its SINR after a matched filter while the first
 * `left` places are not yet cancelled. */
static double merit(const mccdma_sic *sic, size_t place, size_t left)
{
    const double complex *row = sic->gram + (size_t)sic->order[place] * sic->config.columns;
    const double energy = creal(row[sic->order[place]]);
    if (sic->config.ordering == MCCDMA_ORDERING_POWER || !(energy > 0))
        return energy;
    double disturbance = (sic->noise + LEAST_LOAD * energy) * energy;
    for (size_t j = 0; j < left; j++)
        if (j != place)
            disturbance += creal(row[sic->order[j]] * conj(row[sic->order[j]]));
    return energy * energy / disturbance;
}

static void order_by_merit(mccdma_sic *sic)
{
    unsigned *order = sic->order;
    for (unsigned k = 0; k < sic->config.columns; k++)
        order[k] = k;
    for (size_t left = sic->config.columns; left > 1; left--) {
        size_t best = 0;
        double most = 0;
        for (size_t place = 0; place < left; place++) {
            const double own = merit(sic, place, left);
            if (own >= most) {
                most = own;
                best = place;
            }
        }
        matrix_move_last(order, best, left);
    }
}

void sic_choose_order(mccdma_sic *sic, const float *amplitudes)
{
    const size_t columns = sic->config.columns;
    for (size_t i = 0; amplitudes && i < columns; i++)
        for (size_t j = 0; j < columns; j++)
            sic->gram[i * columns + j] *= (double)amplitudes[i] * amplitudes[j];
    if (sic->config.ordering == MCCDMA_ORDERING_POWER || sic_is_mf(sic)) {
        order_by_merit(sic);
        return;
    }
    for (size_t k = 0; k < columns; k++) {
        double complex *energy = sic->gram + k * (columns + 1);
        *energy += fmax(sic_is_mmse(sic) ? sic->noise : 0, LEAST_LOAD * creal(*energy));
    }
    matrix_cholesky(sic->gram, columns);
    matrix_inverse(sic->gram, columns, sic->inverse);
    matrix_order(sic->inverse, columns, sic->group, sic->order);
}
