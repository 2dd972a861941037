/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Sample sps * n + p is stored as planes[p][n]. A filter that gives one output per chip is then a
 * weighted sum of contiguous rows, at any sps. */
#include "sync/history.h"

#include "dsp/fir.h"
#include "dsp/pulse.h"
#include <string.h>

enum {
    /* Timing resolution. Half a step, times an unshaped signal's RMS slope of pi / sqrt(3), is an
     * error of -49 dB. */
    STEPS_PER_CHIP = 256,
    RUN = 64,        /* the fewest chips read at one timing: 40 ppm move it by under a step */
    SINC_REACH = 32, /* chips on each side of the interpolator for unshaped chips */
    /* The rest bear on speed and memory alone. */
    APPEND_CHIPS = 4096,    /* the most that are stored at once */
    QUADRATURE_CHIPS = 512, /* the most that a shifted filter gives at once */
    /* Kept free beyond those, for clear_ahead: more than RUN and any filter's reach. */
    SPARE_CHIPS = 256,
    PLANE_SKEW = 8 * 37, /* an odd number of cache lines, so that planes share no cache sets */
    /* Chips are moved to the front early once this many are spent, and this many times as many as
     * have to be moved. */
    LEAST_SPENT = 2048,
    SPENT_PER_MOVED = 4,
};

/* Unshaped chips fill the band, so a mild taper errs less than a usual window would. It is a cosine
 * that reaches this angle at the interpolator's ends. Empirical: more taper gives less ripple, and
 * loses more of the band's edges. */
static const double SINC_TAPER = 1.2;
/* The energy of a sinc's tails that may be left out: -47 dB, about the error of a timing step. */
static const float SINC_TAIL = 2e-5F;

/* The matched filter at one timing: weights for the samples from `first` on, counted from the last
 * sample at or before that timing. */
typedef struct {
    int first;
    unsigned count;
    float *weights;
} timed_filter;

/* A timed filter that has been moved to a carrier, which makes its weights complex. */
typedef struct {
    const timed_filter *source;
    double centre;
    mccdma_complex *phasors; /* of that carrier, by sample */
    float *real, *imaginary;
    mccdma_complex *quadrature; /* what the imaginary weights give */
} shifted_filter;

struct history {
    const filter_kernels *kernels;
    const fir_kernels *fir;
    unsigned sps;
    unsigned antennas;
    unsigned reach; /* chips on each side that a read depends on */
    unsigned steps; /* filters per sample */
    size_t capacity;
    size_t lookback;
    timed_filter *filters;
    shifted_filter shifted;
    const mccdma_complex **rows;
    mccdma_complex **ends; /* where the next sps samples go */
    /* Per antenna, sps planes and, if sps > 1, one more of filtered chips. */
    mccdma_complex *planes[MCCDMA_MAX_ANTENNAS];
    int64_t filtered[MCCDMA_MAX_ANTENNAS]; /* the time up to which that plane is filled */
    int64_t base;                          /* the time of each plane's first entry */
    int64_t size;
};

static double response(const frame_format *format, unsigned reach, double t)
{
    if (fabs(t) > reach)
        return 0;
    if (format->sps > 1)
        return pulse_root_raised_cosine(t, format->rolloff);
    return pulse_sinc(t) * cos(SINC_TAPER * t / reach);
}

static void design(timed_filter *filter, const frame_format *format, unsigned reach,
                   double fraction)
{
    const int half = (int)(reach * format->sps);
    float *weights = filter->weights;
    int first = 0;
    int last = 2 * half;
    for (int j = first; j <= last; j++)
        weights[j] = (float)response(format, reach, (j - half - fraction) / format->sps);

    /* Near whole timings a sinc's tails vanish, and need not be computed. */
    for (float dropped = 0; format->sps == 1 && first < half; first++, last--) {
        dropped += weights[first] * weights[first] + weights[last] * weights[last];
        if (dropped > SINC_TAIL)
            break;
    }
    /* The same gain at DC for every timing keeps a DC offset constant. */
    float sum = 0;
    for (int j = first; j <= last; j++)
        sum += weights[j];
    for (int j = first; j <= last; j++)
        weights[j] /= sum;
    *filter = (timed_filter){first - half, (unsigned)(last - first + 1), weights + first};
}

static unsigned plane_count(const history *self)
{
    return self->sps > 1 ? self->sps + 1 : 1;
}

history *history_create(const frame_format *format, size_t keep, size_t lookback, pool *memory)
{
    history *self = pool_take(memory, 1, sizeof *self);
    if (!self)
        return NULL;
    const unsigned reach = format->sps > 1 ? format->pulse_chips : SINC_REACH;
    *self = (history){.kernels = SIMD_PICK(filter_kernels),
                      .fir = SIMD_PICK(fir_kernels),
                      .sps = format->sps,
                      .antennas = format->rx_antennas,
                      .reach = reach,
                      .steps = divide_up(STEPS_PER_CHIP, format->sps),
                      .capacity = keep + keep / 2 + 2 * APPEND_CHIPS + PLANE_SKEW,
                      .lookback = LINE_SAMPLES * divide_up(lookback + reach + 1, LINE_SAMPLES)};
    const size_t length = 2 * reach * self->sps + 1;
    self->filters = pool_take(memory, self->steps, sizeof *self->filters);
    float *weights = pool_take(memory, self->steps * length, sizeof *weights);
    self->shifted =
        (shifted_filter){.phasors = pool_take(memory, length, sizeof(mccdma_complex)),
                         .real = pool_take(memory, length, sizeof(float)),
                         .imaginary = pool_take(memory, length, sizeof(float)),
                         .quadrature = pool_take(memory, QUADRATURE_CHIPS, sizeof(mccdma_complex))};
    self->rows = pool_take(memory, self->sps, sizeof *self->rows);
    self->ends = pool_take(memory, self->sps, sizeof *self->ends);
    for (unsigned a = 0; a < self->antennas; a++)
        self->planes[a] =
            pool_take(memory, plane_count(self) * self->capacity, sizeof(mccdma_complex));
    if (memory->failed)
        return NULL;
    for (unsigned step = 0; step < self->steps; step++) {
        self->filters[step].weights = weights + step * length;
        design(&self->filters[step], format, reach, (double)step / self->steps);
    }
    history_reset(self);
    return self;
}

static mccdma_complex *entry(const history *self, unsigned antenna, unsigned plane, int64_t time)
{
    return self->planes[antenna] + plane * self->capacity + (time - self->base);
}

/* Zeroes what a read that ends near the newest sample can touch. */
static void clear_ahead(history *self)
{
    const int64_t time = self->size / self->sps;
    const size_t count = self->reach + RUN;
    for (unsigned a = 0; a < self->antennas; a++)
        for (unsigned p = 0; p < self->sps; p++)
            memset(entry(self, a, p, time + (p < self->size % self->sps)), 0,
                   count * sizeof(mccdma_complex));
}

void history_reset(history *self)
{
    self->base = -(int64_t)self->lookback;
    self->size = 0;
    for (unsigned a = 0; a < self->antennas; a++)
        for (unsigned p = 0; p < self->sps; p++)
            memset(entry(self, a, p, self->base), 0, self->lookback * sizeof(mccdma_complex));
    history_rewind(self, 0);
}

int64_t history_size(const history *self)
{
    return self->size;
}

int64_t history_needed(const history *self, int64_t time)
{
    return (time + self->reach + 1) * self->sps;
}

/* Moves what is still wanted to the front: early if that is little, so as to stay in the cache. */
static void make_room(history *self, int64_t oldest)
{
    const int64_t end = self->size / self->sps + 1;
    oldest = line_start(min_place(oldest - self->reach - 1, end - 1));
    const int64_t spent = oldest - self->base;
    const bool full = (size_t)(end - self->base) + APPEND_CHIPS + SPARE_CHIPS > self->capacity;
    if (spent <= 0 || (!full && spent < LEAST_SPENT + SPENT_PER_MOVED * (end - oldest)))
        return;
    for (unsigned a = 0; a < self->antennas; a++)
        for (unsigned p = 0; p < plane_count(self); p++)
            memmove(entry(self, a, p, self->base), entry(self, a, p, oldest),
                    (size_t)(end - oldest) * sizeof(mccdma_complex));
    self->base = oldest;
}

static void store(history *self, unsigned antenna, const mccdma_complex *samples, size_t count)
{
    mccdma_complex *column = entry(self, antenna, 0, self->size / self->sps);
    for (size_t j = 0, plane = (size_t)(self->size % self->sps); j < self->sps; j++) {
        self->ends[j] = column + plane * self->capacity;
        if (++plane == self->sps) {
            plane = 0;
            column++;
        }
    }
    self->fir->deal(self->ends, self->sps, samples, count);
}

void history_append(history *self, const mccdma_complex *const *samples, size_t count,
                    int64_t oldest)
{
    for (size_t done = 0; done < count;) {
        const size_t run = min_size(count - done, APPEND_CHIPS);
        make_room(self, oldest);
        for (unsigned a = 0; a < self->antennas; a++)
            store(self, a, samples[a] + done, run);
        self->size += (int64_t)run;
        done += run;
    }
}

/* DC stays in the pass band, and dividing by its gain does two things: it keeps a DC offset
 * constant, and it gives the output the carrier's phase at the filter's timing. */
static void shift_filter(history *self, const timed_filter *filter, double centre)
{
    shifted_filter *shifted = &self->shifted;
    if (shifted->centre == centre && shifted->source == filter)
        return;
    for (unsigned j = 0; shifted->centre != centre && j <= 2 * self->reach * self->sps; j++)
        shifted->phasors[j] = phasor(-2 * PI * centre * j / self->sps);
    shifted->centre = centre;
    shifted->source = filter;
    mccdma_complex sum = 0;
    for (unsigned j = 0; j < filter->count; j++)
        sum += filter->weights[j] * shifted->phasors[j];
    const mccdma_complex scale = conjf(sum) / power_of(sum);
    for (unsigned j = 0; j < filter->count; j++) {
        const mccdma_complex weight = filter->weights[j] * shifted->phasors[j] * scale;
        shifted->real[j] = crealf(weight);
        shifted->imaginary[j] = cimagf(weight);
    }
}

static void run_shifted(history *self, size_t weight_count, size_t count, mccdma_complex *chips)
{
    const shifted_filter *shifted = &self->shifted;
    for (size_t done = 0; done < count; done += QUADRATURE_CHIPS) {
        const size_t run = min_size(QUADRATURE_CHIPS, count - done);
        self->fir->run(chips + done, self->rows, self->sps, shifted->real, weight_count, run);
        self->fir->run(shifted->quadrature, self->rows, self->sps, shifted->imaginary, weight_count,
                       run);
        self->kernels->combine(chips + done, shifted->quadrature, 0, &(mccdma_complex){I}, 1, run);
        for (size_t j = 0; j < self->sps; j++)
            self->rows[j] += run;
    }
}

/* Filters `count` chips, the first `steps` filter steps after the time `anchor`. */
static void filter_run(history *self, unsigned antenna, int64_t anchor, int64_t steps,
                       double centre, size_t count, mccdma_complex *chips)
{
    const uint64_t step = (uint64_t)((anchor - self->base) * self->sps * self->steps + steps);
    const timed_filter *filter = &self->filters[step % self->steps];
    const size_t sample = (size_t)((int64_t)(step / self->steps) + filter->first);
    const mccdma_complex *column = self->planes[antenna] + sample / self->sps;
    for (size_t j = 0, plane = sample % self->sps; j < self->sps; j++) {
        self->rows[j] = column + plane * self->capacity;
        if (++plane == self->sps) {
            plane = 0;
            column++;
        }
    }
    if (centre == 0) {
        self->fir->run(chips, self->rows, self->sps, filter->weights, filter->count, count);
    } else {
        shift_filter(self, filter, centre);
        run_shifted(self, filter->count, count, chips);
    }
}

void history_rewind(history *self, int64_t time)
{
    for (unsigned a = 0; a < self->antennas; a++)
        self->filtered[a] = time;
}

const mccdma_complex *history_chips(history *self, unsigned antenna, int64_t from, size_t count)
{
    if (self->sps == 1)
        return entry(self, antenna, 0, from);
    const int64_t done = self->filtered[antenna];
    const int64_t end = from + (int64_t)count;
    if (end > done) {
        filter_run(self, antenna, done, 0, 0, (size_t)(end - done),
                   entry(self, antenna, self->sps, done));
        self->filtered[antenna] = end;
    }
    return entry(self, antenna, self->sps, from);
}

void history_resample(history *self, unsigned antenna, const burst_offsets *offsets, int64_t from,
                      size_t count, mccdma_complex *chips)
{
    const double end = offsets_time(offsets, (double)from + (double)count);
    if (history_needed(self, offsets->anchor + (int64_t)end + 1) > self->size)
        clear_ahead(self);
    size_t longest = RUN; /* doubled while the clock moves the timing by under a step */
    while (longest < count && 2 * (double)longest * fabs(offsets->clock) * STEPS_PER_CHIP < 1)
        longest *= 2;
    for (size_t done = 0; done < count; done += longest) {
        const size_t run = min_size(longest, count - done);
        const double middle = (double)(run - 1) / 2;
        const double time = offsets_time(offsets, (double)from + (double)done + middle) - middle;
        filter_run(self, antenna, offsets->anchor, llround(time * self->sps * self->steps),
                   offsets->centre, run, chips + done);
    }
    for (size_t n = 0; offsets->mirrored && n < count; n++)
        chips[n] = conjf(chips[n]);
}

void history_read(history *self, unsigned antenna, const burst_offsets *offsets, int64_t from,
                  size_t count, mccdma_complex *chips)
{
    history_resample(self, antenna, offsets, from, count, chips);
    offsets_apply(self->kernels, offsets, antenna, from, count, chips);
}
