/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/transform.h"

#include <string.h>

enum { SHORTEST_SPLIT = 128, LONGEST_SPLIT = 256 };

static void make_twiddles(transform *self, pool *memory)
{
    const size_t quarter = self->size / 4;
    self->cosines = pool_take(memory, self->size, sizeof *self->cosines);
    self->sines = pool_take(memory, self->size, sizeof *self->sines);
    for (size_t i = 0; i < self->size && !memory->failed; i++) {
        const size_t q = i / quarter, k = i % quarter;
        const mccdma_complex w =
            phasor(self->direction * 2 * PI * (double)(q * k) / (double)self->size);
        self->cosines[i] = make_complex(crealf(w), crealf(w));
        self->sines[i] = make_complex(-cimagf(w), cimagf(w));
    }
}

void transform_init(transform *self, size_t size, int direction, pool *memory)
{
    *self = (transform){.size = size, .direction = direction};
    self->input = pool_take(memory, size, sizeof *self->input);
    self->output = pool_take(memory, size, sizeof *self->output);
    if (simd_current() == SIMD_PLAIN || !is_power_of_two(size) || size < SHORTEST_SPLIT ||
        size > LONGEST_SPLIT) {
        self->plan = fft_plan(memory, size, direction, self->input, self->output);
        return;
    }
    self->kernels = SIMD_PICK(transform_kernels);
    self->plan = fft_plan_interleaved(memory, size / 4, 4, direction, self->input, self->output);
    make_twiddles(self, memory);
}

void transform_release(transform *self)
{
    fft_destroy(self->plan);
    self->plan = NULL;
}

/* A plan runs on any buffer that is aligned like its own. Others go through a copy, which keeps the
 * plan, and so the rounding, the same. */
static bool suits_plan(const mccdma_complex *buffer)
{
    return fftwf_alignment_of((float *)buffer) == 0;
}

void transform_run(const transform *self, const mccdma_complex *in, mccdma_complex *out)
{
    if (!suits_plan(in))
        in = memcpy(self->input, in, self->size * sizeof *in);
    const bool direct = !self->kernels && suits_plan(out);
    fftwf_execute_dft(self->plan, (mccdma_complex *)in, direct ? out : self->output);
    if (self->kernels)
        self->kernels->merge(self, out);
    else if (!direct)
        memcpy(out, self->output, self->size * sizeof *out);
}
