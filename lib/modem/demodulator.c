/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/demodulator.h"

#include <string.h>

/* On an uplink the users' phases rotate against each other, so an estimate lasts less long. */
enum { BATCH_CHIPS = 256, STILL_BATCH_CHIPS = 1024, UPLINK_BATCH_CHIPS = 64 };

/* Filters are made anew once the channel has moved by this share of the noise. */
static const float STALE = 0.01F;

void demodulator_init(demodulator *self, const frame_format *format, scheme *air, size_t max_bits,
                      pool *memory)
{
    const size_t own = format->rx_antennas * format->streams * format->taps;
    const size_t batch = format->slots > 1 ? UPLINK_BATCH_CHIPS : BATCH_CHIPS;
    *self = (demodulator){
        .kernels = SIMD_PICK(filter_kernels),
        .format = format,
        .air = air,
        .batch_units = air->sizes.uplink.unit_parts > 1 ? 1 : divide_up(batch, format->unit_chips),
        .size = own * format->slots};
    self->most_units = max_size(self->batch_units, air->sizes.batch_units);
    if (format->slots == 1 && air->sizes.uplink.unit_parts <= 1)
        self->most_units = max_size(self->most_units, STILL_BATCH_CHIPS / format->unit_chips);
    for (unsigned a = 0; a < format->rx_antennas; a++)
        self->chips[a] = pool_take(memory, self->most_units * format->unit_chips + format->taps,
                                   sizeof(mccdma_complex));
    self->own_gains = pool_take(memory, own, sizeof(mccdma_complex));
    self->gains = pool_take(memory, self->size, sizeof(mccdma_complex));
    self->prepared = pool_take(memory, self->size, sizeof(mccdma_complex));
    const size_t most_shown = scheme_largest_unit(&air->sizes).symbols;
    self->senders = pool_take(memory, format->slots, sizeof *self->senders);
    for (unsigned slot = 0; self->senders && slot < format->slots; slot++) {
        sender *one = &self->senders[slot];
        tracker_init(&one->tracker, format, memory);
        one->first_gains = pool_take(memory, own, sizeof(mccdma_complex));
        one->llrs = pool_take(memory, max_bits, sizeof *one->llrs);
        one->symbols =
            pool_take(memory, KEPT_SYMBOLS + self->most_units * most_shown, sizeof *one->symbols);
    }
}

void demodulator_start(demodulator *self, const float *priors)
{
    self->priors = priors;
    self->refinable = false;
    self->segment = self->unit = 0;
    self->noise = 0;
    for (unsigned slot = 0; slot < self->format->slots; slot++) {
        self->senders[slot].symbol_count = 0;
        self->senders[slot].signal = 0;
    }
}

int64_t demodulator_position(const demodulator *self, const frame_layout *layout)
{
    return frame_unit_position(self->format, layout, self->segment, self->unit);
}

static float noise_power(const demodulator *self)
{
    float noise = 0;
    FOR_EACH_SENDER (one, self)
        noise = fmaxf(noise, tracker_noise(&one->tracker));
    return noise;
}

/* Also counts `units` towards each sender's signal. */
static mccdma_channel gather(demodulator *self, double time, size_t units)
{
    const frame_format *format = self->format;
    const size_t run = format->streams * format->taps;
    const double common = smoother_phase(&self->leader->tracker.smoother, time);
    float noise = noise_power(self);
    memset(self->gains, 0, self->size * sizeof *self->gains);
    FOR_EACH_SENDER (one, self) {
        const tracker *track = &one->tracker;
        smoother_gains(&track->smoother, time, self->own_gains);
        if (self->unit == 0)
            memcpy(one->first_gains, self->own_gains, track->size * sizeof *self->gains);
        one->signal += (double)units * self->kernels->energy(self->own_gains, track->size) /
                       (double)format->streams;
        noise += track->smoother.error / (float)track->tools.links;

        const mccdma_complex rotation =
            one == self->leader ? 1 : phasor(tracker_phase(track, time) - common);
        mccdma_complex *to = self->gains + (size_t)(one - self->senders) * run;
        for (unsigned a = 0; a < format->rx_antennas; a++)
            self->kernels->combine(to + a * format->slots * run, self->own_gains + a * run, 0,
                                   &rotation, 1, run);
    }
    return (mccdma_channel){format->rx_antennas, format->slots * format->streams, format->taps,
                            self->gains, noise};
}

mccdma_channel demodulator_channel(demodulator *self, double time)
{
    return gather(self, time, 0);
}

/* A batch is longer than batch_units only if the channel at its middle serves both its ends. */
static size_t batch_length(demodulator *self, int64_t start, size_t left)
{
    const tracker *track = &self->leader->tracker;
    const float limit = 4 * STALE * noise_power(self) * (float)track->tools.links;
    size_t units = min_size(left, self->most_units);
    for (; units > self->batch_units; units = max_size(units / 2, self->batch_units)) {
        const size_t chips = units * self->format->unit_chips;
        smoother_gains(&track->smoother, (double)start, self->gains);
        smoother_gains(&track->smoother, (double)start + (double)chips, self->own_gains);
        if (self->kernels->distance(self->gains, self->own_gains, track->size) < limit)
            break;
    }
    return units;
}

static void follow_channel(demodulator *self, double time, size_t units, bool afresh)
{
    mccdma_channel channel = gather(self, time, units);
    self->noise += (double)units * noise_power(self);
    const float moved = self->kernels->distance(self->gains, self->prepared, self->size);
    if (!afresh && moved < STALE * channel.noise * (float)self->leader->tracker.tools.links)
        return;
    channel.gains = memcpy(self->prepared, self->gains, self->size * sizeof *self->gains);
    self->refinable |= self->air->type->prepare(self->air, &channel);
}

static void detect(demodulator *self, size_t units, size_t part)
{
    scheme *air = self->air;
    const mccdma_complex *const *chips = (const mccdma_complex *const *)self->chips;
    scheme_output outputs[MAX_UPLINK_USERS] = {0};
    FOR_EACH_SENDER (one, self) {
        const size_t done = self->unit * one->unit_bits;
        outputs[one - self->senders] = (scheme_output){
            .llrs = one->llrs + done,
            .symbols = one->symbol_count < KEPT_SYMBOLS ? one->symbols + one->symbol_count : NULL,
            .priors = self->priors ? self->priors + done : NULL};
        if (part + 1 >= air->sizes.uplink.unit_parts)
            one->symbol_count =
                min_size(one->symbol_count + units * one->unit_symbols, KEPT_SYMBOLS);
    }
    const size_t number = air->sizes.uplink.unit_parts > 1 ? part + 1 : 0;
    air->type->detect(air, &(scheme_job){chips, self->unit, units, number, outputs});
}

/* Copies `count` chips from position `start`, with the leader's offsets applied and the phase that
 * it left taken out. `chips` begin at `from`. */
static void take_chips(demodulator *self, mccdma_complex *const *chips, int64_t from, int64_t start,
                       size_t count)
{
    const tracker *track = &self->leader->tracker;
    const phase_segment *segment = tracker_segment(track, (double)start);
    const double first = smoother_phase(&track->smoother, (double)start);
    const double last = smoother_phase(&track->smoother, (double)start + (double)count);
    const double phase =
        first + segment->phase + ((double)start - segment->until) * segment->frequency;
    const double frequency = (last - first) / (double)count + segment->frequency;
    for (unsigned a = 0; a < self->format->rx_antennas; a++)
        self->kernels->rotate(self->chips[a], chips[a] + (start - from), track->offsets.dc[a],
                              track->offsets.gain[a], -phase, -frequency,
                              count + self->air->delay_spread);
}

void demodulator_run(demodulator *self, const frame_layout *layout, mccdma_complex *const *chips,
                     int64_t from, double until)
{
    const frame_format *format = self->format;
    const size_t parts = max_size(1, self->air->sizes.uplink.unit_parts);
    for (bool afresh = true; self->unit < layout->units; afresh = false) {
        const size_t left = frame_first_unit(layout, self->segment + 1) - self->unit;
        int64_t start = demodulator_position(self, layout);
        const size_t units = batch_length(self, start, left);
        const size_t count = units * format->unit_chips / parts;
        if ((double)start + (double)(parts * count) > until)
            return;
        for (size_t part = 0; part < parts; part++, start += (int64_t)count) {
            follow_channel(self, (double)start + (double)count / 2, part == 0 ? units : 0, afresh);
            take_chips(self, chips, from, start, count);
            detect(self, units, part);
        }
        self->unit += units;
        self->segment += units == left;
    }
}
