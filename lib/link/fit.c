/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Conjugate gradients on the normal equations. Training chips are nearly orthogonal to their own
 * shifts, so two or three steps do; a pilot is exactly so, and takes one. */
#include "link/fit.h"

#include <string.h>

enum { MAX_STEPS = 24 };

void fit_init(fitter *self, size_t streams, size_t taps, size_t max_rows, pool *memory)
{
    *self = (fitter){.kernels = SIMD_PICK(filter_kernels), .streams = streams, .taps = taps};
    self->gradient = pool_take(memory, streams * taps, sizeof(mccdma_complex));
    self->direction = pool_take(memory, streams * taps, sizeof(mccdma_complex));
    self->change = pool_take(memory, max_rows, sizeof(mccdma_complex));
}

void fit_synthesise(const fitter *self, const fit_model *model, const mccdma_complex *gains,
                    mccdma_complex *out)
{
    for (size_t s = 0; s < self->streams; s++)
        self->kernels->convolve(out, model->sent[s], gains + s * self->taps, self->taps,
                                model->rows);
}

static void add_scaled(const fitter *self, mccdma_complex *out, const mccdma_complex *in,
                       mccdma_complex scale, size_t count)
{
    self->kernels->convolve(out, in, &scale, 1, count);
}

/* Takes the tone out of `signal` and returns how much there was. */
static mccdma_complex remove_tone(const fitter *self, const fit_model *model,
                                  mccdma_complex *signal)
{
    if (!model->tone)
        return 0;
    mccdma_complex amount;
    self->kernels->correlate(&amount, signal, model->tone, 1, model->rows);
    amount /= (float)model->rows;
    add_scaled(self, signal, model->tone, -amount, model->rows);
    return amount;
}

mccdma_complex fit_solve(const fitter *self, const fit_model *model, const mccdma_complex *received,
                         mccdma_complex *gains, mccdma_complex *residual)
{
    const filter_kernels *kernels = self->kernels;
    const size_t rows = model->rows;
    const size_t size = self->streams * self->taps;
    const float floor = 1e-7F * kernels->energy(received, rows);

    memcpy(residual, received, rows * sizeof *residual);
    if (kernels->energy(gains, size) > 0) {
        for (size_t i = 0; i < size; i++)
            self->direction[i] = -gains[i];
        fit_synthesise(self, model, self->direction, residual);
    }
    mccdma_complex dc = remove_tone(self, model, residual);

    float previous = 0;
    for (int step = 0; step < MAX_STEPS; step++) {
        for (size_t s = 0; s < self->streams; s++)
            kernels->correlate(self->gradient + s * self->taps, residual, model->sent[s],
                               self->taps, rows);
        const float steepness = kernels->energy(self->gradient, size);
        /* Noise puts about size / rows of the residual's energy into the estimate. */
        const float unavoidable = kernels->energy(residual, rows) * (float)size / (float)rows;
        if (!(steepness / model->energy > 0.05F * unavoidable + floor))
            break;
        const float momentum = step > 0 ? steepness / previous : 0;
        for (size_t i = 0; i < size; i++)
            self->direction[i] = self->gradient[i] + momentum * self->direction[i];
        previous = steepness;

        memset(self->change, 0, rows * sizeof *self->change);
        fit_synthesise(self, model, self->direction, self->change);
        const mccdma_complex tone = remove_tone(self, model, self->change);
        const float length = steepness / kernels->energy(self->change, rows);
        add_scaled(self, gains, self->direction, length, size);
        add_scaled(self, residual, self->change, -length, rows);
        dc -= length * tone;
    }
    return dc;
}
