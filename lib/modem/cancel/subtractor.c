/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/cancel/subtractor.h"

#include "dsp/pulse.h"
#include <string.h>
#include <volk/volk.h>

enum {
    SEGMENT_CHIPS = 128, /* over which 40 ppm leave an error of -51 dB */
    DELAY_STEPS = 256,   /* in a sample */
    /* Samples on each side of an interpolator. Unshaped chips fill the band, and need more. */
    SHAPED_REACH = 6,
    UNSHAPED_REACH = 32,
    MOST_FITS = 5,
    LEAST_PIECE_CHIPS = 256,
    MODEL_SAMPLES = 2048, /* made at once, to stay in the cache */
};

/* A tap must explain this many times the noise of a chip, which white noise does once in 150 tries.
 * A piece asks for more, empirically: other bursts are neither white nor steady, and what is fitted
 * to them stays behind when they go. */
static const double BURST_SIGNIFICANCE = 5, PIECE_SIGNIFICANCE = 14;
/* Another fit pays if it explains this many times the noise of a chip, which is about the error
 * that its taps bring. */
static const double WORTH_A_FIT = 16;
/* Well past what a receiver can follow. It bounds how far a burst can grow. */
static const double MOST_CLOCK_ERROR = 1e-3;

static void design_interpolators(subtractor *self, bool shaped)
{
    const size_t length = 2 * self->reach;
    for (size_t step = 0; step < DELAY_STEPS; step++) {
        for (size_t j = 0; j < length; j++) {
            const double t = (double)j + 1 - (double)self->reach - (double)step / DELAY_STEPS;
            const double taper = cos(PI * t / (double)length);
            self->interpolators[step * length + j] =
                (float)(pulse_sinc(t) * (shaped ? taper * taper * taper : taper));
        }
    }
}

void subtractor_init(subtractor *self, const frame_format *format, size_t longest, pool *memory)
{
    const bool shaped = format->sps > 1;
    const size_t reach = shaped ? SHAPED_REACH : UNSHAPED_REACH;
    *self = (subtractor){.kernels = SIMD_PICK(filter_kernels),
                         .fir = SIMD_PICK(fir_kernels),
                         .longest = longest,
                         .lead = (format->taps + reach) * format->sps,
                         .segment = (size_t)SEGMENT_CHIPS * format->sps,
                         .reach = reach};
    tap_fit_init(&self->fit, format, 2 * self->lead, memory);
    /* Reads before a buffer's start find zeros. */
    const size_t before = self->fit.lags + 1;
    const size_t room = longest + (size_t)(4 * MOST_CLOCK_ERROR * (double)longest) +
                        4 * (self->fit.lags + self->segment);
    for (unsigned s = 0; s < format->streams; s++) {
        mccdma_complex *sent = pool_take(memory, before + room, sizeof *sent);
        mccdma_complex *shifted = pool_take(memory, before + room, sizeof *shifted);
        self->sent[s] = sent ? sent + before : NULL;
        self->shifted[s] = shifted ? shifted + before : NULL;
    }
    for (unsigned a = 0; a < format->rx_antennas; a++) {
        self->input[a] = pool_take(memory, room, sizeof(mccdma_complex));
        self->piece[a] = pool_take(memory, room, sizeof(mccdma_complex));
    }
    self->model = pool_take(memory, MODEL_SAMPLES + self->segment, sizeof *self->model);
    self->slope = pool_take(memory, self->segment, sizeof *self->slope);
    self->window = pool_take(memory, room, sizeof *self->window);
    self->matches = pool_take(memory, room / self->segment, sizeof *self->matches);
    self->phases = pool_take(memory, room / self->segment, sizeof *self->phases);
    self->interpolators = pool_take(memory, 2 * reach * DELAY_STEPS, sizeof(float));
    if (self->interpolators)
        design_interpolators(self, shaped);
}

void subtractor_free(subtractor *self)
{
    tap_fit_free(&self->fit);
}

static void clear(mccdma_complex *samples, size_t from, size_t to)
{
    if (from < to)
        memset(samples + from, 0, (to - from) * sizeof *samples);
}

/* Makes `shifted` of `sent`. What the input does not hold is left out. */
static void put_offsets_in(subtractor *self)
{
    const size_t segment = self->segment, half = segment / 2, length = 2 * self->reach;
    for (unsigned s = 0; s < self->fit.streams; s++) {
        mccdma_complex *out = self->shifted[s];
        for (size_t k = 0; k < self->segments; k++) {
            const double time = (double)(k * segment) - self->drift * ((double)k + 0.5);
            const int64_t steps = llround(time * DELAY_STEPS);
            const size_t step = (uint64_t)steps % DELAY_STEPS;
            const mccdma_complex *row =
                self->sent[s] + (steps - (int64_t)step) / DELAY_STEPS + 1 - self->reach;
            mccdma_complex *run = out + k * segment;
            self->fir->run(run, &row, 1, self->interpolators + step * length, length, segment);
            /* The phase is straight from one segment's middle to the next. */
            const double *phase = self->phases + k;
            const double early = (k > 0 ? phase[0] - phase[-1] : phase[1] - phase[0]);
            const double late = k + 1 < self->segments ? phase[1] - phase[0] : early;
            self->kernels->rotate(run, run, 0, 1, *phase - early / 2, early / (double)segment,
                                  half);
            self->kernels->rotate(run + half, run + half, 0, 1, *phase, late / (double)segment,
                                  half);
        }
        clear(out, 0, self->held_from > self->lead ? self->held_from - self->lead : 0);
        clear(out, min_size(self->held_to - self->lead, self->segments * segment), self->span);
    }
}

static double complex inner(const mccdma_complex *a, const mccdma_complex *b, size_t count)
{
    mccdma_complex sum;
    volk_32fc_x2_conjugate_dot_prod_32fc(&sum, a, b, (unsigned)count);
    return sum;
}

static void match_segment(subtractor *self, size_t k)
{
    const size_t count = self->segment, from = self->lead + k * count;
    /* A central difference is too flat over the band. This makes up for it in a mean over that. */
    const double edge = PI / self->fit.sps;
    const double steeper = (sin(edge) - edge * cos(edge)) / (edge / 2 - sin(2 * edge) / 4);
    const mccdma_complex turn = (float)(steeper / 2) * phasor(self->frequency);
    const mccdma_complex difference[3] = {-turn, 0, conjf(turn)}, *model = self->model + 1;
    segment_match *sum = &self->matches[k];
    *sum = (segment_match){0};
    for (unsigned a = 0; a < self->fit.antennas; a++) {
        const mccdma_complex *input = self->input[a] + from;
        tap_fit_model(&self->fit, a, self->shifted, from - 1, count + 2, self->model);
        clear(self->slope, 0, count);
        self->kernels->combine(self->slope, self->model, 1, difference, 3, count);
        const double energy = self->kernels->energy(model, count);
        const double all = self->kernels->energy(input, count);
        if (energy == 0 || all == 0)
            continue;
        const double complex match = inner(input, model, count);
        const double complex shared = inner(self->slope, model, count) / energy;
        const double left = all - creal(match * conj(match)) / energy;
        const double weight = SEGMENT_CHIPS / fmax(left, 1e-5 * fmax(all, energy));
        sum->match += weight * match;
        sum->energy += weight * energy;
        sum->slope_match += weight * (inner(input, self->slope, count) - conj(shared) * match);
        sum->slope_energy += weight * (self->kernels->energy(self->slope, count) -
                                       creal(shared * conj(shared)) * energy);
        sum->frequency += weight * energy * cimag(shared);
    }
    sum->frequency = sum->energy > 0 ? sum->frequency / sum->energy : 0;
}

/* Takes the model of `sent`, under a window if there is one, out of the input from `from` on. */
static void take_model_out(subtractor *self, mccdma_complex *const *sent, const float *window,
                           size_t from, size_t count)
{
    for (unsigned a = 0; a < self->fit.antennas; a++) {
        for (size_t done = 0; self->fit.taps[a].count > 0 && done < count; done += MODEL_SAMPLES) {
            const size_t run = min_size(MODEL_SAMPLES, count - done);
            tap_fit_model(&self->fit, a, sent, done, run, self->model);
            if (window)
                volk_32fc_32f_multiply_32fc(self->model, self->model, window + done, (unsigned)run);
            self->kernels->combine(self->input[a] + from + done, self->model, 0,
                                   &(mccdma_complex){-1}, 1, run);
        }
    }
}

/* Fits what is left under a triangle that reaches `half` to each side of `middle`. Both signals get
 * its square root, and so does the model. Returns the number of taps. */
static size_t fit_piece(subtractor *self, size_t middle, size_t half)
{
    const size_t lead = self->lead, lags = self->fit.lags;
    const size_t from = middle > half ? middle - half : 0;
    const size_t count = min_size(middle + half, self->span - lags) - from;
    float *window = self->window; /* for the input, which is `lead` behind */
    memset(window, 0, (count + lags) * sizeof *window);
    const float first = (float)(middle - from), step = 1 / (float)half;
    for (int n = 0; n < (int)count; n++)
        window[lead + (size_t)n] = sqrtf(fabsf(1 - fabsf((float)n - first) * step));
    for (unsigned s = 0; s < self->fit.streams; s++) {
        volk_32fc_32f_multiply_32fc(self->sent[s], self->shifted[s] + from, window + lead,
                                    (unsigned)count);
        clear(self->sent[s], count, count + lags);
    }
    for (unsigned a = 0; a < self->fit.antennas; a++)
        volk_32fc_32f_multiply_32fc(self->piece[a], self->input[a] + from, window,
                                    (unsigned)(count + lags));
    const size_t taps =
        tap_fit_run(&self->fit, self->sent, self->piece, count + lags, PIECE_SIGNIFICANCE);
    take_model_out(self, self->sent, window, from, count + lags);
    return taps;
}

/* Goes on while most pieces find a change. */
static void follow_channel(subtractor *self)
{
    const size_t length = self->span - self->fit.lags;
    const size_t least = max_size((size_t)LEAST_PIECE_CHIPS * self->fit.sps, self->fit.lags);
    for (size_t parts = 2; length / parts >= least; parts *= 2) {
        const size_t half = divide_up(length, parts);
        size_t taps = 0, pieces = 0;
        for (size_t middle = 0; middle < length + half; middle += half, pieces++)
            taps += fit_piece(self, middle, half);
        if (2 * taps <= pieces * self->fit.antennas)
            return;
    }
}

static double bounded_drift(const subtractor *self, double drift)
{
    const double most = MOST_CLOCK_ERROR * (double)self->segment;
    return fmin(fmax(drift, -most), most);
}

sample_offsets offsets_reported(const mccdma_report *report, unsigned sps)
{
    const double clock = 1e-6 * report->packet->clock_ppm;
    const double frequency = 2 * PI * report->packet->carrier_offset / sps * (1 - clock);
    return (sample_offsets){report->mirrored ? -frequency : frequency, clock, report->mirrored,
                            false};
}

static void start_burst(subtractor *self, size_t count, const sample_offsets *offsets)
{
    const size_t segment = self->segment, slack = (size_t)(MOST_CLOCK_ERROR * (double)count);
    self->segments = divide_up(count + slack + self->reach, segment);
    self->span = self->segments * segment + self->fit.lags;
    self->drift = bounded_drift(self, offsets->clock * (double)segment);
    self->frequency = offsets->frequency;
    for (size_t k = 0; k < self->segments; k++)
        self->phases[k] = self->frequency * (double)(k * segment);
    for (unsigned s = 0; s < self->fit.streams; s++) {
        clear(self->sent[s], count, self->span + 2 * slack);
        if (offsets->mirrored)
            volk_32fc_conjugate_32fc(self->sent[s], self->sent[s], (unsigned)count);
    }
}

void subtractor_run(subtractor *self, size_t count, sample_offsets *offsets, int64_t start,
                    mccdma_complex *const *samples, size_t size)
{
    start_burst(self, count, offsets);
    const int64_t first = start - (int64_t)self->lead;
    const int64_t from = max_place(-first, 0);
    const int64_t to = min_place((int64_t)size - first, (int64_t)self->span);
    if (to <= from + (int64_t)self->fit.lags)
        return;
    self->held_from = (size_t)from;
    self->held_to = (size_t)to;
    const size_t held = (size_t)(to - from);
    mccdma_complex dc[MCCDMA_MAX_ANTENNAS] = {0};
    for (unsigned a = 0; a < self->fit.antennas; a++) {
        clear(self->input[a], 0, self->held_from);
        dc[a] = self->kernels->centre(self->input[a] + from, samples[a] + (first + from), held);
        clear(self->input[a], self->held_to, self->span);
    }
    for (unsigned fits = 1;; fits++) {
        put_offsets_in(self);
        tap_fit_run(&self->fit, self->shifted, self->input, self->span, BURST_SIGNIFICANCE);
        if (fits == MOST_FITS || offsets->refined)
            break;
        for (size_t k = 0; k < self->segments; k++)
            match_segment(self, k);
        if (!(refine_offsets(self->matches, self->segments, self->phases, &self->drift) >
              WORTH_A_FIT))
            break;
        self->drift = bounded_drift(self, self->drift);
    }
    const size_t last = self->segments - 1;
    *offsets =
        (sample_offsets){(self->phases[last] - self->phases[0]) / (double)(last * self->segment),
                         self->drift / (double)self->segment, offsets->mirrored, true};
    take_model_out(self, self->shifted, NULL, 0, self->span);
    follow_channel(self);
    for (unsigned a = 0; a < self->fit.antennas; a++)
        self->kernels->rotate(samples[a] + (first + from), self->input[a] + from, -dc[a], 1, 0, 0,
                              held);
}
