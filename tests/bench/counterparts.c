/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Each kernel of ours that VOLK or FFTW could stand in for, beside the calls that would take its
 * place. Ours earns its keep by being 1.2 times as fast on AVX2. The sizes and alignments are those
 * that the receivers of link.c use most. */
#include "bench.h"

#include "detect/canceller.h"
#include "detect/equalizer.h"
#include "dsp/filter.h"
#include "dsp/fir.h"
#include "dsp/transform.h"
#include "fec/llr.h"
#include "support.h"
#include "sync/acquire/grid.h"
#include <string.h>
#include <volk/volk.h>

enum { MARGIN = 64, CALLS = 16 };

typedef struct trial trial;

typedef struct {
    const char *names[2]; /* ours, theirs */
    /* Does the work one way or the other, into `out`. */
    void (*work)(const trial *t, bool ours);
    unsigned size, taps;
    unsigned offset; /* of `a` from an aligned address, in values */
} pairing;

struct trial {
    pool memory;
    const pairing *pair;
    bool ours;
    unsigned n, taps;
    /* `real` has the same number in both parts, and `reversed` is the first taps of `b`. */
    mccdma_complex *a, *b, *real, *reversed, *out, *spare, *expected;
    mccdma_complex *spectra[2]; /* of `a` and `b`, in the order of whoever does the work */
    mccdma_complex *half;       /* the first half of the grid transform of `a` */
    const filter_kernels *filter;
    transform fft;
    grid grid;
    fftwf_plan plan;
};

#define FLOATS(values) ((float *)(values))

static void fft(const trial *t, bool ours)
{
    if (ours)
        transform_run(&t->fft, t->a, t->out);
    else
        fftwf_execute_dft(t->plan, t->a, t->out);
}

static void add_their_power(const trial *t, const mccdma_complex *values, unsigned count)
{
    volk_32fc_magnitude_squared_32f(FLOATS(t->spare), values, count);
    volk_32f_x2_add_32f(FLOATS(t->out), FLOATS(t->out), FLOATS(t->spare), count);
}

/* Ours starts from the first half, which the fold has needed already. */
static void grid_power(const trial *t, bool ours)
{
    if (ours) {
        t->grid.kernels->add_power(&t->grid, t->half, 1, FLOATS(t->out));
        return;
    }
    fftwf_execute_dft(t->plan, t->a, t->spectra[0]);
    add_their_power(t, t->spectra[0], t->n);
}

/* What the search does with a window of noise. */
static void grid_fold(const trial *t, bool ours)
{
    const unsigned rows = t->n / GRID_COLUMNS;
    float *power = FLOATS(t->spare);
    if (ours) {
        t->grid.kernels->columns(&t->grid, t->a, t->spare);
        t->grid.kernels->add_folded(&t->grid, t->spare, 1, FLOATS(t->out));
        return;
    }
    fftwf_execute_dft(t->plan, t->a, t->spectra[0]);
    volk_32fc_magnitude_squared_32f(power, t->spectra[0], t->n);
    for (unsigned half = t->n / 2; half >= rows; half /= 2)
        volk_32f_x2_add_32f(power, power, power + half, half);
    volk_32f_x2_add_32f(FLOATS(t->out), FLOATS(t->out), power, rows);
}

static void grid_correlation(const trial *t, bool ours)
{
    if (ours) {
        t->grid.kernels->add_correlation(&t->grid, t->spectra[0], 0, t->spectra[1], t->spare,
                                         t->taps, FLOATS(t->out));
        return;
    }
    volk_32fc_x2_multiply_conjugate_32fc(t->spare, t->spectra[1], t->spectra[0], t->n);
    fftwf_execute_dft(t->plan, t->spare, t->fft.output);
    add_their_power(t, t->fft.output, t->taps);
}

static void fir(const trial *t, bool ours)
{
    if (ours)
        SIMD_PICK(fir_kernels)
            ->run(t->out, (const mccdma_complex *[]){t->a}, 1, FLOATS(t->b), t->taps, t->n);
    for (size_t i = 0; !ours && i < t->n; i++)
        volk_32fc_32f_dot_prod_32fc(t->out + i, t->a + i, FLOATS(t->b), t->taps);
}

static void convolve(const trial *t, bool ours)
{
    if (ours) {
        t->filter->convolve(t->out, t->a, t->b, t->taps, t->n);
        return;
    }
    for (size_t i = 0; i < t->n; i++)
        volk_32fc_x2_dot_prod_32fc(t->spare + i, t->a + i + 1 - t->taps, t->reversed, t->taps);
    volk_32fc_x2_add_32fc(t->out, t->out, t->spare, t->n);
}

static void correlate(const trial *t, bool ours)
{
    if (ours)
        t->filter->correlate(t->out, t->a, t->b, t->taps, t->n);
    for (size_t lag = 0; !ours && lag < t->taps; lag++)
        volk_32fc_x2_conjugate_dot_prod_32fc(t->out + lag, t->a, t->b - lag, t->n);
}

static void weigh(const trial *t, bool ours)
{
    if (ours)
        t->filter->weigh(t->out, (const mccdma_complex *[]){t->a}, FLOATS(t->b), 1, t->n);
    else
        volk_32f_s32f_multiply_32f(FLOATS(t->out), FLOATS(t->a), crealf(*t->b), 2 * t->n);
}

/* VOLK 3.1 deprecates the product with a complex scalar, so theirs is spared its imaginary part. */
static void combine(const trial *t, bool ours)
{
    const mccdma_complex weight = crealf(*t->b);
    if (ours) {
        t->filter->combine(t->out, t->a, 0, &weight, 1, t->n);
        return;
    }
    volk_32f_s32f_multiply_32f(FLOATS(t->spare), FLOATS(t->a), crealf(weight), 2 * t->n);
    volk_32fc_x2_add_32fc(t->out, t->out, t->spare, t->n);
}

/* Theirs is spared the offset and the gain. */
static void rotate(const trial *t, bool ours)
{
    const double phase = crealf(*t->b), frequency = cimagf(*t->b) / 16;
    if (ours) {
        t->filter->rotate(t->out, t->a, 0, 1, phase, frequency, t->n);
        return;
    }
    *t->spare = phasor(phase);
    volk_32fc_s32fc_x2_rotator_32fc(t->out, t->a, phasor(frequency), t->spare, t->n);
}

static void centre(const trial *t, bool ours)
{
    if (ours) {
        t->filter->centre(t->out, t->a, t->n);
        return;
    }
    volk_32fc_accumulator_s32fc(t->spare, t->a, t->n);
    const mccdma_complex mean = *t->spare / (float)t->n;
    for (size_t i = 0; i < t->n; i++)
        t->out[i] = t->a[i] - mean;
}

static void energy(const trial *t, bool ours)
{
    if (ours)
        *FLOATS(t->out) = t->filter->energy(t->a, t->n);
    else
        volk_32f_x2_dot_prod_32f(FLOATS(t->out), FLOATS(t->a), FLOATS(t->a), 2 * t->n);
}

static void distance(const trial *t, bool ours)
{
    if (ours) {
        *FLOATS(t->out) = t->filter->distance(t->a, t->b, t->n);
        return;
    }
    volk_32f_x2_subtract_32f(FLOATS(t->spare), FLOATS(t->a), FLOATS(t->b), 2 * t->n);
    volk_32f_x2_dot_prod_32f(FLOATS(t->out), FLOATS(t->spare), FLOATS(t->spare), 2 * t->n);
}

/* Theirs is spared the scale. */
static void add_power(const trial *t, bool ours)
{
    if (ours)
        t->filter->add_power(FLOATS(t->out), t->a, 1, t->n);
    else
        add_their_power(t, t->a, t->n);
}

static void add_capped(const trial *t, bool ours)
{
    float *cap = FLOATS(t->spare);
    if (ours) {
        t->filter->add_capped(FLOATS(t->out), FLOATS(t->a), 0.1F, 0.5F, t->n);
        return;
    }
    volk_32f_s32f_multiply_32f(cap, FLOATS(t->a), 0.5F, t->n);
    volk_32f_s32f_add_32f(cap, cap, 0.1F, t->n);
    volk_32f_x2_min_32f(cap, cap, FLOATS(t->a), t->n);
    volk_32f_x2_add_32f(FLOATS(t->out), FLOATS(t->out), cap, t->n);
}

static void largest_gap(const trial *t, bool ours)
{
    if (ours) {
        *FLOATS(t->out) = t->filter->largest_gap(FLOATS(t->a), FLOATS(t->b), t->n);
        return;
    }
    _Alignas(64) uint32_t index;
    volk_32f_x2_subtract_32f(FLOATS(t->spare), FLOATS(t->a), FLOATS(t->b), t->n);
    volk_32f_index_max_32u(&index, FLOATS(t->spare), t->n);
    *FLOATS(t->out) = FLOATS(t->spare)[index];
}

static void combine_bins(const trial *t, bool ours)
{
    if (ours) {
        SIMD_PICK(equalizer_kernels)->combine(t->out, t->a, t->b, t->n);
        return;
    }
    volk_32fc_x2_multiply_32fc(t->spare, t->a, t->b, t->n);
    volk_32fc_x2_add_32fc(t->out, t->out, t->spare, t->n);
}

static void match(const trial *t, bool ours)
{
    if (ours) {
        SIMD_PICK(canceller_kernels)->match(t->out, t->a, t->b, t->n);
        return;
    }
    volk_32fc_x2_multiply_conjugate_32fc(t->spare, t->a, t->b, t->n);
    volk_32fc_x2_add_32fc(t->out, t->out, t->spare, t->n);
}

static void add_powers(const trial *t, bool ours)
{
    if (ours) {
        SIMD_PICK(canceller_kernels)->add_powers(t->out, t->a, t->n);
        return;
    }
    float *powers = FLOATS(t->fft.output);
    volk_32fc_magnitude_squared_32f(powers, t->a, t->n);
    volk_32f_x2_interleave_32fc(t->spare, powers, powers, t->n);
    volk_32fc_x2_add_32fc(t->out, t->out, t->spare, t->n);
}

static void subtract(const trial *t, bool ours)
{
    float *out = FLOATS(t->out);
    if (ours) {
        SIMD_PICK(canceller_kernels)->subtract(t->out, t->a, t->real, t->b, 0.5F, t->n);
        return;
    }
    volk_32f_x2_multiply_32f(out, out, FLOATS(t->real), 2 * t->n);
    volk_32f_x2_subtract_32f(out, FLOATS(t->a), out, 2 * t->n);
    volk_32f_x2_multiply_32f(out, out, FLOATS(t->b), 2 * t->n);
    volk_32f_s32f_multiply_32f(out, out, 0.5F, 2 * t->n);
}

static void mix(const trial *t, bool ours)
{
    if (ours) {
        SIMD_PICK(canceller_kernels)->mix(t->out, 0.5F, t->a, 2, t->n);
        return;
    }
    volk_32f_s32f_multiply_32f(FLOATS(t->out), FLOATS(t->out), 0.5F, 2 * t->n);
    volk_32f_s32f_multiply_32f(FLOATS(t->spare), FLOATS(t->a), 2, 2 * t->n);
    volk_32fc_x2_add_32fc(t->out, t->out, t->spare, t->n);
}

/* VOLK's slicer gives 1 for what is not negative. */
static void slice(const trial *t, bool ours)
{
    uint8_t *bits = (uint8_t *)t->out;
    const size_t count = t->n;
    if (ours) {
        SIMD_PICK(llr_kernels)->slice(FLOATS(t->a), count, bits);
        return;
    }
    volk_32f_binary_slicer_8i((int8_t *)bits, FLOATS(t->a), count);
    for (size_t i = 0; i < count; i++)
        bits[i] ^= 1;
}

/* VOLK would pass a NaN on. Theirs must look for one, but is spared what to do about it. */
static bool has_nan(const trial *t)
{
    volk_32f_accumulator_s32f(FLOATS(t->spare), FLOATS(t->a), t->n);
    return isnan(*FLOATS(t->spare));
}

static void accumulate(const trial *t, bool ours)
{
    if (ours)
        SIMD_PICK(llr_kernels)->accumulate(FLOATS(t->a), t->n, FLOATS(t->out));
    else if (!has_nan(t))
        volk_32f_x2_add_32f(FLOATS(t->out), FLOATS(t->out), FLOATS(t->a), t->n);
}

static void quantize(const trial *t, bool ours)
{
    int16_t *levels = (int16_t *)t->out;
    const size_t count = t->n;
    if (ours) {
        SIMD_PICK(llr_kernels)->quantize(FLOATS(t->a), count, 4, levels);
    } else if (!has_nan(t)) {
        volk_32f_s32f_convert_16i(levels, FLOATS(t->a), 16, count);
        for (size_t i = 0; i < count; i++) {
            const int16_t level = (int16_t)(levels[i] < LLR_LIMIT ? levels[i] : LLR_LIMIT);
            levels[i] = (int16_t)(level > -LLR_LIMIT ? level : -LLR_LIMIT);
        }
    }
}

#define NAMES(label, peer)                                                                         \
    {                                                                                              \
        "counterpart " label, "counterpart " label ", " peer                                       \
    }
#define FFTW(label) NAMES(label, "FFTW")
#define VOLK(label) NAMES(label, "VOLK")

static const pairing pairings[] = {
    {FFTW("transform, 64"), fft, 64, 0, 0},
    {FFTW("transform, 256"), fft, 256, 0, 0},
    {FFTW("transform, 512"), fft, 512, 0, 0},
    {FFTW("transform, 4096"), fft, 4096, 0, 0},
    {FFTW("transform, 8192"), fft, 8192, 0, 0},
    {FFTW("grid fold, 512"), grid_fold, 512, 0, 0},
    {FFTW("grid fold, 2048"), grid_fold, 2048, 0, 0},
    {FFTW("grid power, 512"), grid_power, 512, 0, 0},
    {FFTW("grid power, 2048"), grid_power, 2048, 0, 0},
    {FFTW("grid power, 16384"), grid_power, 16384, 0, 0},
    {FFTW("grid correlation, 512"), grid_correlation, 512, 352, 0},
    {FFTW("grid correlation, 4096"), grid_correlation, 4096, 2816, 0},
    {FFTW("grid correlation, 16384"), grid_correlation, 16384, 11264, 0},
    {VOLK("fir, 1024 by 17 taps"), fir, 1024, 17, 1},
    {VOLK("filter convolve, 128 by 17 taps"), convolve, 128, 17, 0},
    {VOLK("filter correlate, 64 by 17 lags"), correlate, 64, 17, 0},
    {VOLK("filter weigh, 33"), weigh, 33, 0, 0},
    {VOLK("filter combine, 33"), combine, 33, 0, 0},
    {VOLK("filter rotate, 64"), rotate, 64, 0, 0},
    {VOLK("filter rotate, 1056"), rotate, 1056, 0, 0},
    {VOLK("filter centre, 128"), centre, 128, 0, 0},
    {VOLK("filter energy, 33"), energy, 33, 0, 0},
    {VOLK("filter energy, 128"), energy, 128, 0, 0},
    {VOLK("filter distance, 33"), distance, 33, 0, 0},
    {VOLK("filter add_power, 33"), add_power, 33, 0, 0},
    {VOLK("filter add_capped, 16"), add_capped, 16, 0, 0},
    {VOLK("filter largest_gap, 351"), largest_gap, 351, 0, 1},
    {VOLK("equalizer combine, 256"), combine_bins, 256, 0, 0},
    {VOLK("canceller match, 256"), match, 256, 0, 0},
    {VOLK("canceller add_powers, 256"), add_powers, 256, 0, 0},
    {VOLK("canceller subtract, 256"), subtract, 256, 0, 0},
    {VOLK("canceller mix, 256"), mix, 256, 0, 0},
    {VOLK("llr slice, 8032"), slice, 8032, 0, 0},
    {VOLK("llr accumulate, 8032"), accumulate, 8032, 0, 0},
    {VOLK("llr quantize, 8032"), quantize, 8032, 0, 0},
};

static void destroy(void *state)
{
    trial *self = state;
    transform_release(&self->fft);
    fft_destroy(self->plan);
    pool_release(&self->memory);
}

static mccdma_complex *draw_values(trial *self, test_random *random)
{
    const size_t count = 2 * (size_t)(self->n + MARGIN);
    mccdma_complex *values = pool_take(&self->memory, count, sizeof *values);
    for (size_t i = 0; values && i < count; i++)
        values[i] = 0.25F * draw_gaussian(random);
    return values ? values + MARGIN : NULL;
}

static void find_spectra(trial *self, bool ours)
{
    for (size_t i = 0; self->pair->work == grid_correlation && i < 2; i++) {
        mccdma_complex *values = i ? self->b : self->a;
        if (ours) {
            self->grid.kernels->columns(&self->grid, values, self->spare);
            self->grid.kernels->spectrum(&self->grid, self->spare, self->spectra[i]);
        } else {
            fftwf_execute_dft(self->plan, values, self->spectra[i]);
        }
    }
}

static void *create(int variant, mccdma_error *error)
{
    trial *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    const pairing *pair = self->pair = &pairings[variant / 2];
    self->ours = variant % 2 == 0;
    self->n = pair->size;
    self->taps = pair->taps;
    self->filter = SIMD_PICK(filter_kernels);
    test_random random = {1, 0};
    mccdma_complex **buffers[] = {
        &self->a,     &self->b,        &self->real,       &self->reversed,   &self->out,
        &self->spare, &self->expected, &self->spectra[0], &self->spectra[1], &self->half};
    for (size_t i = 0; i < COUNT_OF(buffers); i++)
        *buffers[i] = draw_values(self, &random);
    fftwf_forget_wisdom(); /* of other cases' measured plans */
    transform_init(&self->fft, self->n, FFTW_FORWARD, &self->memory);
    self->plan = fft_plan(&self->memory, self->n, FFTW_FORWARD, self->a, self->out);
    if (pair->work == grid_fold || pair->work == grid_power || pair->work == grid_correlation)
        grid_init(&self->grid, self->n, &self->memory);
    if (!pool_check(&self->memory, error)) {
        destroy(self);
        return NULL;
    }
    self->a += pair->offset;
    for (size_t i = 0; i < self->n; i++)
        self->real[i] = crealf(self->real[i]) * (1 + I);
    for (size_t i = 0; i < self->taps; i++)
        self->reversed[i] = self->b[self->taps - 1 - i];
    if (self->grid.kernels)
        self->grid.kernels->columns(&self->grid, self->a, self->half);
    find_spectra(self, self->ours);
    return self;
}

static size_t run(void *state)
{
    const trial *self = state;
    for (int i = 0; i < CALLS; i++)
        self->pair->work(self, self->ours);
    return (size_t)CALLS * self->n;
}

static void run_afresh(trial *self, bool ours)
{
    find_spectra(self, ours);
    memset(self->out, 0, self->n * sizeof *self->out);
    self->pair->work(self, ours);
}

static bool both_agree(void *state)
{
    trial *self = state;
    run_afresh(self, true);
    memcpy(self->expected, self->out, self->n * sizeof *self->out);
    run_afresh(self, false);
    if (memcmp(self->expected, self->out, self->n * sizeof *self->out) == 0)
        return true;
    return self->filter->distance(self->out, self->expected, self->n) <
           1e-8F * self->filter->energy(self->expected, self->n);
}

__attribute__((constructor)) static void register_pairings(void)
{
    for (int variant = 0; variant < 2 * (int)COUNT_OF(pairings); variant++) {
        const char *const *names = pairings[variant / 2].names;
        const bool ours = variant % 2 == 0;
        bench_register(&(bench_case){.name = names[!ours],
                                     .unit = "value",
                                     .reference = ours ? names[1] : NULL,
                                     .target = ours ? 1.2 : 0,
                                     .one_level = !ours,
                                     .variant = variant,
                                     .create = create,
                                     .run = run,
                                     .check = both_agree,
                                     .destroy = destroy});
    }
}
