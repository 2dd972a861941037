/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/transform.h"

#include <string.h>

enum { SHORTEST_OWN = TRANSFORM_RADIX * TRANSFORM_RADIX, LONGEST_OWN = 8192 };

/* One vector's twiddle factors for outputs 1 to 7, from value `n` on in a pass over `ways`
 * sequences. Returns where the next ones go. */
static mccdma_complex *fill_twiddles(const transform *self, size_t n, size_t ways,
                                     mccdma_complex *set)
{
    const size_t lanes = self->kernels->lanes;
    const double step = self->direction * 2 * PI / (double)self->size;
    for (size_t k = 1; k < TRANSFORM_RADIX; k++, set += 2 * lanes) {
        for (size_t lane = 0; lane < lanes; lane++) {
            const mccdma_complex w = phasor(step * (double)(k * (ways == 1 ? n + lane : n)));
            set[lane] = make_complex(crealf(w), crealf(w));
            set[lanes + lane] = make_complex(-cimagf(w), cimagf(w));
        }
    }
    return set;
}

/* The first pass takes 14/8 of the size, and all others together at most 16/8. */
static void make_twiddles(transform *self, pool *memory)
{
    mccdma_complex *next = self->twiddles = pool_take(memory, 4 * self->size, sizeof *next);
    if (memory->failed)
        return;
    for (size_t ways = 1; ways * TRANSFORM_RADIX < self->size; ways *= TRANSFORM_RADIX)
        for (size_t n = 0; n < self->size / TRANSFORM_RADIX;
             n += max_size(ways, self->kernels->lanes))
            next = fill_twiddles(self, n, ways, next);
}

/* By 1.2 times or more, as tests/bench/counterparts.c measures it. */
static bool ours_is_faster(size_t size)
{
    const simd_level level = simd_current();
    if (level == SIMD_PLAIN ||
        (level == SIMD_AVX2 && (size == 128 || size == 1024 || size == 2048)))
        return false;
    return is_power_of_two(size) && size >= SHORTEST_OWN && size <= LONGEST_OWN;
}

void transform_init(transform *self, size_t size, int direction, pool *memory)
{
    *self = (transform){.size = size, .direction = direction};
    self->input = pool_take(memory, size, sizeof *self->input);
    self->output = pool_take(memory, size, sizeof *self->output);
    if (!ours_is_faster(size)) {
        self->plan = fft_plan(memory, size, direction, self->input, self->output);
        return;
    }
    self->kernels = SIMD_PICK(transform_kernels);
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
    if (self->kernels) {
        self->kernels->run(self, in, NULL, out);
        return;
    }
    if (!suits_plan(in))
        in = memcpy(self->input, in, self->size * sizeof *in);
    const bool direct = suits_plan(out);
    fftwf_execute_dft(self->plan, (mccdma_complex *)in, direct ? out : self->output);
    if (!direct)
        memcpy(out, self->output, self->size * sizeof *out);
}
