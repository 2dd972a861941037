/* SPDX-License-Identifier: GPL-3.0-or-later */
/* With x the faded samples, r their rate, and d the sender's frequency less the receiver's,
 *
 *   y(t) = exp(j 2 pi d t) * sum over n of x[n] g(r (t - delay) - n)
 *
 * where g is a windowed band-pass filter for the frequencies that both radios cover. */
#include "sim/air_path.h"

#include "dsp/filter.h"
#include "dsp/pulse.h"
#include "settings/responses.h"
#include "settings/settings.h"
#include "sim/channel_paths.h"
#include <string.h>

enum {
    REACH = 16,  /* of g on each side, in samples of the slower radio */
    STEPS = 512, /* of its table in one such sample, which leaves an error 55 dB down */
    MOST_RATIO = 64,
};

/* Samples by which the timing may slide under one set of weights. */
static const double SLIDE = 0.004;

struct air_path {
    pool memory;
    mccdma_channel_model *model;
    air_end from, to;
    bool still; /* so that its model need not run through silence */
    float gain;
    double delay;
    double reach; /* in the sender's samples */
    mccdma_complex *table, *weights, *piece;
    mccdma_complex *sent[MCCDMA_MAX_ANTENNAS], *faded[MCCDMA_MAX_ANTENNAS];
    int64_t start, end; /* of `faded` */
};

/* An edge of the shared band, in cycles for each of the sender's samples; `side` is -1 or 1. */
static double edge(air_end from, air_end to, double side)
{
    return side * fmin(0.5, (side * (to.frequency - from.frequency) + to.rate / 2) / from.rate);
}

bool air_path_exists(air_end from, air_end to)
{
    return edge(from, to, -1) < edge(from, to, 1) && from.rate < (MOST_RATIO + 1) * to.rate;
}

static void design(air_path *self)
{
    const double low = edge(self->from, self->to, -1), high = edge(self->from, self->to, 1);
    for (int i = -REACH * STEPS; i <= REACH * STEPS; i++) {
        const double x = (double)i / (REACH * STEPS), t = x * self->reach;
        const double blackman = 0.42 + 0.5 * cos(PI * x) + 0.08 * cos(2 * PI * x);
        self->table[i] = (float)((high - low) * pulse_sinc((high - low) * t) * blackman) *
                         phasor(PI * (high + low) * t);
    }
}

air_path *air_path_create(const mccdma_settings *settings, air_end from, air_end to, double gain,
                          double delay, uint64_t seed, uint64_t draw, mccdma_error *error)
{
    air_path *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    const double ratio = from.rate / to.rate;
    const size_t one = sizeof(mccdma_complex);
    self->from = from;
    self->to = to;
    self->gain = (float)gain;
    self->reach = REACH * fmax(ratio, 1);
    self->delay =
        delay + (self->reach + 2) / from.rate; /* so that nothing is read ahead of its time */
    self->still = !settings_channel_moves(settings) &&
                  settings_number(settings, "linewidth") == 0 &&
                  settings_choice(settings, "drift") == 0;
    self->start = self->end = INT64_MIN;
    const size_t room = (size_t)(AIR_PIECE * ratio + 2 * self->reach) + 8;
    self->table = pool_take(&self->memory, 2 * REACH * STEPS + 1, one);
    self->weights = pool_take(&self->memory, room, one);
    self->piece = pool_take(&self->memory, AIR_PIECE, one);
    for (unsigned a = 0; a < from.antennas; a++)
        self->sent[a] = pool_take(&self->memory, room, one);
    for (unsigned a = 0; a < to.antennas; a++)
        self->faded[a] = pool_take(&self->memory, room, one);
    self->model =
        pool_check(&self->memory, error) ? mccdma_channel_model_create(settings, error) : NULL;
    if (!self->model) {
        air_path_destroy(self);
        return NULL;
    }
    mccdma_channel_model_set_carrier_offset(self->model,
                                            settings_number(settings, "carrier_offset"), NULL);
    mccdma_channel_model_draw(self->model, seed, draw);
    self->table += REACH * STEPS;
    design(self);
    return self;
}

void air_path_destroy(air_path *self)
{
    if (!self)
        return;
    mccdma_channel_model_destroy(self->model);
    pool_release(&self->memory);
}

/* Makes `faded` hold the sender's samples from `start` to `end`. */
static void fade(air_path *self, const sent_samples *sent, int64_t start, int64_t end)
{
    const size_t kept = start >= self->start && start < self->end ? (size_t)(self->end - start) : 0;
    const int64_t from = start + (int64_t)kept;
    const size_t count = (size_t)max_place(end - from, 0);
    mccdma_complex *outputs[MCCDMA_MAX_ANTENNAS];
    for (unsigned a = 0; a < self->to.antennas; a++) {
        if (kept > 0)
            memmove(self->faded[a], self->faded[a] + (start - self->start),
                    kept * sizeof *outputs[a]);
        outputs[a] = self->faded[a] + kept;
    }
    for (unsigned a = 0; a < self->from.antennas; a++) {
        for (int64_t n = from; n < end; n++)
            self->sent[a][n - from] = n < sent->end && n >= sent->end - AIR_KEPT
                                          ? sent->rings[a][(uint64_t)n % AIR_KEPT]
                                          : 0;
    }
    mccdma_channel_model_process(self->model, (const mccdma_complex *const *)self->sent, count,
                                 outputs);
    self->start = start;
    self->end = from + (int64_t)count;
}

/* The receiver's sample n lies here among the sender's. */
static double place_of(const air_path *self, double n)
{
    return (n / self->to.rate - self->delay) * self->from.rate;
}

/* Filters `count` samples of one antenna, with the timing of their middle. */
static void resample(air_path *self, unsigned antenna, int64_t first, size_t count,
                     mccdma_complex *out)
{
    const double middle = (double)(count - 1) / 2, scale = REACH * STEPS / self->reach;
    const double place = place_of(self, (double)first + middle) - middle;
    const int64_t last = (int64_t)floor(place + self->reach);
    size_t taps = 0;
    for (; place - (double)last + (double)taps <= self->reach; taps++)
        self->weights[taps] = self->table[lround((place - (double)last + (double)taps) * scale)];
    SIMD_PICK(filter_kernels)
        ->convolve(out, self->faded[antenna] + (last - self->start), self->weights, taps, count);
}

void air_path_add(air_path *self, const sent_samples *sent, int64_t first, size_t count,
                  mccdma_complex *const *received)
{
    const filter_kernels *kernels = SIMD_PICK(filter_kernels);
    const int64_t start = (int64_t)floor(place_of(self, (double)first) - self->reach) - 1;
    const int64_t end =
        (int64_t)floor(place_of(self, (double)first + (double)count - 1) + self->reach) + 2;
    const bool silent = start > sent->end + (int64_t)channel_model_memory(self->model) + AIR_PIECE;
    if (!silent || !self->still)
        fade(self, sent, start, end);
    if (silent)
        return;
    const double slide = fabs(self->from.rate / self->to.rate - 1);
    const size_t run = (size_t)fmax(1, fmin(AIR_PIECE, SLIDE / slide));
    const double cycles = (self->from.frequency - self->to.frequency) / self->to.rate;
    for (unsigned a = 0; a < self->to.antennas; a++) {
        memset(self->piece, 0, count * sizeof *self->piece);
        for (size_t done = 0; done < count; done += run)
            resample(self, a, first + (int64_t)done, min_size(run, count - done),
                     self->piece + done);
        kernels->rotate(self->piece, self->piece, 0, self->gain,
                        2 * PI * fmod(cycles * (double)first, 1), 2 * PI * cycles, count);
        kernels->combine(received[a], self->piece, 0, &(mccdma_complex){1}, 1, count);
    }
}
