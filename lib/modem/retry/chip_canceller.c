/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/retry/chip_canceller.h"

#include "dsp/matrix.h"
#include <string.h>
#include <volk/volk.h>

enum { LEAST_SIZE = 128, SIZE_IN_TAPS = 6, MOST_CHIPS = 1 << 17, PIECE_CHIPS = 512 };

static const float LEAST_GAIN = 1e-20F;
/* Interference that adds under 0.1 dB to the matched filter's noise does not count. */
static const float LEAST_PROFIT = 1.023F;

void chip_canceller_init(chip_canceller *self, const frame_format *format, pool *memory)
{
    if (format->slots > 1 || format->rx_antennas < format->streams ||
        format->segment_units * format->unit_chips > MOST_CHIPS)
        return;
    self->capacity = format->segment_units * format->unit_chips;
    size_t size = LEAST_SIZE;
    while (size < SIZE_IN_TAPS * (size_t)format->taps)
        size *= 2;
    self->margin = format->taps + format->taps / 2;
    transform_init(&self->forward, size, FFTW_FORWARD, memory);
    transform_init(&self->backward, size, FFTW_BACKWARD, memory);
    const size_t each = sizeof(mccdma_complex), room = self->capacity + 3 * size;
    const size_t links = (size_t)format->rx_antennas * format->streams;
    for (unsigned s = 0; s < format->streams; s++)
        self->chips[s] = pool_take(memory, room, each);
    for (unsigned a = 0; a < format->rx_antennas; a++)
        self->rests[a] = pool_take(memory, room, each);
    self->silence = pool_take(memory, room, each);
    self->gains = pool_take(memory, 2 * burst_gain_count(format), each);
    self->designed = pool_take(memory, burst_gain_count(format), each);
    self->responses = pool_take(memory, links * size, each);
    self->filters = pool_take(memory, links * size, each);
    self->spectra = pool_take(memory, format->rx_antennas * size, each);
    self->sum = pool_take(memory, size, each);
    self->block = pool_take(memory, size, each);
}

void chip_canceller_release(chip_canceller *self)
{
    transform_release(&self->forward);
    transform_release(&self->backward);
}

/* One segment of a burst, and what it is detected with. */
typedef struct {
    const burst *found;
    demodulator *detector;
    unit_cursor at;
    size_t units, count; /* `count` is their chips */
    int64_t start;
} segment;

/* Fills `chips`, and returns the variance that a stream's power leaves to their errors. */
static float remodulate(chip_canceller *self, retracker *model, const segment *part,
                        const float *priors)
{
    const frame_format *format = part->found->format;
    const size_t edge = format->taps - 1, each = sizeof(mccdma_complex);
    for (size_t done = 0; done < part->units; done += model->batch_units) {
        const size_t units = min_size(model->batch_units, part->units - done);
        retracker_remodulate(model, part->found, part->at.unit + done, units,
                             part->detector->outputs[0].llrs, priors);
        for (unsigned s = 0; s < format->streams; s++)
            memcpy(self->chips[s] + edge + done * format->unit_chips, model->mean[s] + edge,
                   units * format->unit_chips * each);
    }
    float energy = 0;
    for (unsigned s = 0; s < format->streams; s++) {
        if (part->at.segment == 0)
            frame_preamble(format, s, part->found->header_symbols, part->start - (int64_t)edge,
                           edge, self->chips[s]);
        else
            memcpy(self->chips[s], format->pilot[s] + format->pilot_chips - edge, edge * each);
        memcpy(self->chips[s] + edge + part->count, format->pilot[s], edge * each);
        energy += part->found->kernels->energy(self->chips[s] + edge, part->count);
    }
    return (1 - energy / (float)part->count) / (float)format->streams;
}

static mccdma_channel channel_at(chip_canceller *self, const segment *part, size_t from,
                                 size_t count)
{
    mccdma_channel channel =
        burst_channel_over(part->found, part->start + (int64_t)from, count, self->gains);
    demodulator_correct(part->detector, &channel, self->gains);
    return channel;
}

/* Fills `rests`, and returns the variance of the errors that would explain them. */
static float subtract(chip_canceller *self, const segment *part, const phase_track *phase)
{
    const burst *found = part->found;
    const frame_format *format = found->format;
    const size_t size = self->forward.size, taps = format->taps, total = part->count + taps - 1;
    mccdma_complex *rests[MCCDMA_MAX_ANTENNAS];
    for (unsigned a = 0; a < format->rx_antennas; a++) {
        rests[a] = self->rests[a] + size;
        memset(rests[a] + total, 0, size * sizeof(mccdma_complex));
    }
    burst_chips_along(found, phase, part->start, part->count, rests);
    float excess = 0, signal = LEAST_GAIN;
    for (size_t from = 0; from < total; from += PIECE_CHIPS) {
        const size_t count = min_size(PIECE_CHIPS, total - from);
        const float noise = channel_at(self, part, from, count).noise;
        for (size_t i = 0; i < burst_gain_count(format); i++)
            self->gains[i] = -self->gains[i];
        for (size_t a = 0; a < format->rx_antennas; a++) {
            for (size_t s = 0; s < format->streams; s++)
                found->kernels->convolve(rests[a] + from, self->chips[s] + taps - 1 + from,
                                         self->gains + (a * format->streams + s) * taps, taps,
                                         count);
            excess += found->kernels->energy(rests[a] + from, count) - noise * (float)count;
        }
        signal += found->kernels->energy(self->gains, burst_gain_count(format)) * (float)count;
    }
    return excess / signal;
}

/* Writes one bin's F, and adds each stream's gain to `sums`. */
static void design_bin(chip_canceller *self, const mccdma_channel *channel, float variance,
                       size_t bin, float *sums)
{
    const size_t size = self->forward.size, streams = channel->streams;
    mccdma_complex h[MCCDMA_MAX_ANTENNAS * MCCDMA_MAX_ANTENNAS];
    float power = 0;
    for (size_t link = 0; link < channel->rx_antennas * streams; link++) {
        h[link] = self->responses[link * size + bin];
        power += power_of(h[link]);
    }
    if (streams == 1) {
        const float weight = 1 / (variance * power + channel->noise);
        for (size_t a = 0; a < channel->rx_antennas; a++)
            self->filters[a * size + bin] = weight * conjf(h[a]);
        sums[0] += weight * power;
        return;
    }
    double complex gram[MCCDMA_MAX_ANTENNAS * MCCDMA_MAX_ANTENNAS], column[MCCDMA_MAX_ANTENNAS];
    matrix_gram(h, channel->rx_antennas, streams, gram);
    for (size_t i = 0; i < streams * streams; i++)
        gram[i] = variance * gram[i] + (i % (streams + 1) == 0 ? channel->noise : 0);
    matrix_cholesky(gram, streams);
    for (size_t a = 0; a < channel->rx_antennas; a++) {
        for (size_t s = 0; s < streams; s++)
            column[s] = conjf(h[a * streams + s]);
        matrix_solve(gram, streams, column);
        for (size_t s = 0; s < streams; s++) {
            self->filters[(a * streams + s) * size + bin] = (mccdma_complex)column[s];
            sums[s] += (float)creal(column[s] * h[a * streams + s]);
        }
    }
}

/* Leaves F / g in `filters`, with the scale of the FFTs. */
static void design(chip_canceller *self, const mccdma_channel *channel, float variance)
{
    const size_t size = self->forward.size, links = (size_t)channel->rx_antennas * channel->streams;
    memset(self->block, 0, size * sizeof *self->block);
    float energies[MCCDMA_MAX_ANTENNAS] = {0};
    for (size_t link = 0; link < links; link++) {
        for (size_t l = 0; l < channel->taps; l++)
            energies[link % channel->streams] += power_of(channel->gains[link * channel->taps + l]);
        memcpy(self->block, channel->gains + link * channel->taps,
               channel->taps * sizeof *self->block);
        transform_run(&self->forward, self->block, self->responses + link * size);
    }
    float sums[MCCDMA_MAX_ANTENNAS] = {0};
    for (size_t bin = 0; bin < size; bin++)
        design_bin(self, channel, variance, bin, sums);
    for (size_t link = 0; link < links; link++) {
        const size_t s = link % channel->streams;
        const float sum = fmaxf(sums[s], LEAST_GAIN);
        for (size_t bin = 0; bin < size; bin++)
            self->filters[link * size + bin] *= 1 / sum;
        /* Rounding must not make the chips seem exact. */
        self->variances[s] = fmaxf((float)size / sum - variance, 1e-4F * (float)size / sum);
        self->interference |= self->variances[s] * energies[s] > LEAST_PROFIT * channel->noise;
    }
}

/* Adds the filtered rests to `count` chips from `from`, by overlap and save. */
static void filter(chip_canceller *self, const burst *found, size_t from, size_t count)
{
    const frame_format *format = found->format;
    const size_t size = self->forward.size;
    /* A chip's echoes come after it, so that is where the filter reaches furthest. */
    const size_t before = self->margin - format->taps / 2;
    const mccdma_complex one = 1;
    for (size_t a = 0; a < format->rx_antennas; a++)
        transform_run(&self->forward, self->rests[a] + size + from - before,
                      self->spectra + a * size);
    for (size_t s = 0; s < format->streams; s++) {
        volk_32fc_x2_multiply_32fc(self->sum, self->spectra, self->filters + s * size, size);
        for (size_t a = 1; a < format->rx_antennas; a++) {
            volk_32fc_x2_multiply_32fc(self->block, self->spectra + a * size,
                                       self->filters + (a * format->streams + s) * size, size);
            found->kernels->combine(self->sum, self->block, 0, &one, 1, size);
        }
        transform_run(&self->backward, self->sum, self->block);
        found->kernels->combine(self->chips[s] + format->taps - 1 + from, self->block + before, 0,
                                &one, 1, count);
    }
}

/* Has the scheme detect whole units from `first` of the segment. Each stream is scaled to the noise
 * of the first, and goes to a receive antenna of its own. */
static void detect(chip_canceller *self, const segment *part, size_t first, size_t units)
{
    const frame_format *format = part->found->format;
    scheme *air = part->detector->air;
    const mccdma_complex *chips[MCCDMA_MAX_ANTENNAS];
    mccdma_complex gains[MCCDMA_MAX_ANTENNAS * MCCDMA_MAX_ANTENNAS] = {0};
    float left = 1;
    for (unsigned a = 0; a < format->rx_antennas; a++)
        chips[a] = self->silence;
    for (size_t s = 0; s < format->streams; s++) {
        mccdma_complex *own = self->chips[s] + format->taps - 1 + first * format->unit_chips;
        const float gain = sqrtf(self->variances[0] / self->variances[s]);
        for (size_t n = 0; s > 0 && n < units * format->unit_chips; n++)
            own[n] *= gain;
        if (air->type->fold)
            left = air->type->fold(air, own, units);
        gains[s * format->streams + s] = gain;
        chips[s] = own;
    }
    air->type->prepare(air, &(mccdma_channel){format->rx_antennas, format->streams, 1, gains,
                                              left * self->variances[0]});
    demodulator_detect(part->detector, part->found, chips, part->at.unit + first, units);
}

/* The filter is made anew for each segment, and wherever the channel has moved. */
static void equalise(chip_canceller *self, const segment *part, float variance)
{
    const frame_format *format = part->found->format;
    const size_t step = self->forward.size - 2 * self->margin;
    size_t detected = 0;
    for (size_t from = 0; from < part->count; from += step) {
        const size_t count = min_size(step, part->count - from), ready = from / format->unit_chips;
        const mccdma_channel channel = channel_at(self, part, from, count);
        if (from == 0 || burst_channel_moved(part->found, &channel, self->designed)) {
            if (ready > detected)
                detect(self, part, detected, ready - detected);
            detected = ready;
            memcpy(self->designed, self->gains, burst_gain_count(format) * sizeof *self->gains);
            design(self, &channel, variance);
        }
        filter(self, part->found, from, count);
    }
    detect(self, part, detected, part->units - detected);
}

bool chip_canceller_run(chip_canceller *self, demodulator *detector, retracker *model,
                        const burst *found, const phase_track *phase, const float *priors)
{
    self->interference = false;
    for (unit_cursor at = found->from; at.unit < found->to.unit;) {
        const size_t units = burst_units_ahead(found, at);
        const segment part = {found,
                              detector,
                              at,
                              units,
                              units * found->format->unit_chips,
                              burst_position(found, at)};
        /* Bits that are too sure understate the first variance, and those that follow the noise
         * the second. */
        const float unsure = remodulate(self, model, &part, priors);
        const float unexplained = subtract(self, &part, phase);
        equalise(self, &part, fminf(fmaxf(fmaxf(unsure, unexplained), 0), 1));
        burst_advance(found, &at, units);
    }
    return self->interference;
}
