/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The weights are found bin by bin, cut to the filter's reach, and applied by overlap and save. */
#include "sync/estimate/echo_filter.h"

#include "detect/equalizer.h"
#include "dsp/matrix.h"
#include <string.h>

enum { BINS = 2048, BLOCK_CHIPS = BINS - 2 * ECHO_FILTER_REACH };
/* Chips before the comb that are read for early paths. The history keeps that many. */
enum { EARLY_CHIPS = 64 };

void echo_workspace_init(echo_workspace *self, const frame_format *format, pool *memory)
{
    self->format = format;
    transform_init(&self->forward, BINS, FFTW_FORWARD, memory);
    transform_init(&self->backward, BINS, FFTW_BACKWARD, memory);
    self->time = pool_take(memory, BINS, sizeof *self->time);
    self->spectrum = pool_take(memory, BINS, sizeof *self->spectrum);
    self->sum = pool_take(memory, BINS, sizeof *self->sum);
}

void echo_workspace_free(echo_workspace *self)
{
    transform_release(&self->forward);
    transform_release(&self->backward);
}

static size_t weight_count(const frame_format *format)
{
    return (size_t)format->streams * format->rx_antennas * BINS;
}

void echo_filter_init(echo_filter *self, const frame_format *format, pool *memory)
{
    *self =
        (echo_filter){.weights = pool_take(memory, weight_count(format), sizeof *self->weights)};
}

void echo_filter_stop(echo_filter *self)
{
    *self = (echo_filter){.weights = self->weights};
}

void echo_filter_copy(echo_filter *self, const echo_filter *from)
{
    mccdma_complex *own = self->weights;
    *self = *from;
    self->weights = own;
    if (from->work)
        memcpy(own, from->weights, weight_count(from->work->format) * sizeof *own);
}

static mccdma_complex *weights_of(const echo_filter *self, size_t stream, size_t antenna)
{
    return self->weights + (stream * self->work->format->rx_antennas + antenna) * BINS;
}

/* Turns a bin's responses H, for chips and noise of power 1, into (H^H H + 1)^-1 H^H. */
static void invert_bin(const echo_filter *self, size_t bin)
{
    const size_t streams = self->work->format->streams, antennas = self->work->format->rx_antennas;
    mccdma_complex response[MCCDMA_MAX_ANTENNAS * MCCDMA_MAX_ANTENNAS] = {0};
    double complex gram[MCCDMA_MAX_ANTENNAS * MCCDMA_MAX_ANTENNAS], column[MCCDMA_MAX_ANTENNAS];
    for (size_t a = 0; a < antennas; a++)
        for (size_t s = 0; s < streams; s++)
            response[a * streams + s] = weights_of(self, s, a)[bin];
    matrix_gram(response, antennas, streams, gram);
    for (size_t s = 0; s < streams; s++)
        gram[s * streams + s] += 1;
    matrix_cholesky(gram, streams);
    for (size_t a = 0; a < antennas; a++) {
        for (size_t s = 0; s < streams; s++)
            column[s] = conjf(response[a * streams + s]);
        matrix_solve(gram, streams, column);
        for (size_t s = 0; s < streams; s++)
            weights_of(self, s, a)[bin] = (mccdma_complex)column[s];
    }
}

/* Cuts weights to the filter's reach, and moves them to the carrier, which stays in the chips. */
static void finish_weights(const echo_workspace *work, const filter_kernels *kernels,
                           mccdma_complex *weights, float scale, double frequency)
{
    mccdma_complex *early = work->time + BINS - ECHO_FILTER_REACH;
    transform_run(&work->backward, weights, work->time);
    kernels->rotate(work->time, work->time, 0, scale, 0, frequency, ECHO_FILTER_REACH + 1);
    memset(work->time + ECHO_FILTER_REACH + 1, 0, (BLOCK_CHIPS - 1) * sizeof *work->time);
    kernels->rotate(early, early, 0, scale, -frequency * ECHO_FILTER_REACH, frequency,
                    ECHO_FILTER_REACH);
    transform_run(&work->forward, work->time, weights);
}

void echo_filter_start(echo_filter *self, const echo_workspace *work, const echo_finder *found,
                       unsigned stretch, burst_offsets *offsets)
{
    const mccdma_channel *channel = &found->channel;
    const filter_kernels *kernels = found->fitter.kernels;
    const size_t streams = channel->streams, antennas = channel->rx_antennas;
    const size_t size = streams * channel->taps;
    self->work = work;
    self->spread = found->last - found->first;
    self->begin = offsets->anchor - (int64_t)COMB_CHIPS * stretch - EARLY_CHIPS;

    /* For two equal paths the response falls by exp(-sqrt(2 / snr)) with each spread. The design
     * assumes enough noise for that to come to exp(-2) within the reach. */
    const float spreads = (float)self->spread / ECHO_FILTER_REACH;
    float whitening[MCCDMA_MAX_ANTENNAS];
    double power = 0; /* of the input */
    for (size_t a = 0; a < antennas; a++) {
        const float signal = kernels->energy(channel->gains + a * size, size) / (float)streams;
        const float noise = fmaxf(found->noise[a], 2 * spreads * spreads * signal);
        whitening[a] = noise > 0 ? 1 / sqrtf(noise) : 0;
        power += noise > 0 ? signal / ((double)offsets->gain[a] * offsets->gain[a]) : 0;
        for (size_t s = 0; s < streams; s++) {
            wrap_taps(channel, a * streams + s, found->first, whitening[a] / sqrtf((float)streams),
                      work->time, BINS);
            transform_run(&work->forward, work->time, weights_of(self, s, a));
        }
    }
    for (size_t bin = 0; bin < BINS; bin++)
        invert_bin(self, bin);

    const float level = (float)sqrt(power / (double)antennas);
    for (size_t a = 0; a < antennas; a++) {
        for (size_t s = 0; s < streams; s++)
            finish_weights(work, kernels, weights_of(self, s, a),
                           level * offsets->gain[a] * whitening[a] / (BINS * BINS),
                           offsets->frequency);
        self->dc[a] = offsets->dc[a];
        offsets->dc[a] = 0;
        offsets->gain[a] = a < streams ? 1 / level : 0;
    }
    offsets->anchor += (int64_t)found->first - ECHO_REACH - work->format->taps / 2;
}

static int64_t clamp(int64_t value, int64_t least, int64_t most)
{
    return value < least ? least : value > most ? most : value;
}

/* Fills `time` with `count` chips without DC, and with silence where the history has none. */
static void read_block(const echo_filter *self, history *input, unsigned antenna,
                       const burst_offsets *offsets, int64_t from, size_t count)
{
    const echo_workspace *work = self->work;
    const int64_t time = offsets->anchor + llround(offsets_time(offsets, (double)from));
    const int64_t end = clamp(history_size(input) / work->format->sps - time, 0, (int64_t)count);
    const int64_t start = clamp(self->begin - time, 0, end);
    memset(work->time, 0, BINS * sizeof *work->time);
    history_resample(input, antenna, offsets, from + start, (size_t)(end - start),
                     work->time + start);
    for (int64_t n = start; n < end; n++)
        work->time[n] -= self->dc[antenna];
}

void echo_filter_resample(const echo_filter *self, history *input, unsigned antenna,
                          const burst_offsets *offsets, int64_t from, size_t count,
                          mccdma_complex *chips)
{
    const echo_workspace *work = self->work;
    if (!work) {
        history_resample(input, antenna, offsets, from, count, chips);
        return;
    }
    const equalizer_kernels *kernels = SIMD_PICK(equalizer_kernels);
    memset(chips, 0, count * sizeof *chips);
    for (size_t done = 0; antenna < work->format->streams && done < count; done += BLOCK_CHIPS) {
        const size_t run = min_size(count - done, BLOCK_CHIPS);
        memset(work->sum, 0, BINS * sizeof *work->sum);
        for (unsigned a = 0; a < work->format->rx_antennas; a++) {
            read_block(self, input, a, offsets, from + (int64_t)done - ECHO_FILTER_REACH,
                       run + BINS - BLOCK_CHIPS);
            transform_run(&work->forward, work->time, work->spectrum);
            kernels->combine(work->sum, work->spectrum, weights_of(self, antenna, a), BINS);
        }
        transform_run(&work->backward, work->sum, work->time);
        memcpy(chips + done, work->time + ECHO_FILTER_REACH, run * sizeof *chips);
    }
}
