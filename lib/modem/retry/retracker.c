/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/retry/retracker.h"

#include <string.h>

/* The data give a point every POINT_CHIPS or so, but no more than MOST_POINTS. */
enum { POINT_CHIPS = 128, MOST_POINTS = 4096 };

/* Bits are decided against each of these LLRs, the octiles 1, 3, 5 and 7 of a bit's probability.
 * Where chips are linear in the bits, their mean is then that of soft symbols in five levels. */
static const float THRESHOLDS[] = {-1.95F, -0.51F, 0.51F, 1.95F};

/* Decisions lean towards the phase at which they were made, so data pin it less firmly than known
 * chips would: by 0.2 for QPSK at 2 dB, and by 1 when all are sure. The pull away from that phase
 * is right as it is. Over a half, the steps cannot overshoot by more than they correct. */
static const float FIRMNESS = 0.55F;

void retracker_init(retracker *self, const frame_format *format, scheme *air, pool *memory)
{
    self->air = air;
    if (format->slots > 1)
        return;
    self->batch_units = burst_batch_units(format);
    const size_t chips = self->batch_units * format->unit_chips + format->taps;
    for (size_t i = 0; i < COUNT_OF(self->tracks); i++)
        phase_init(&self->tracks[i], 2 * MOST_POINTS + 1, memory);
    self->bits = pool_take(memory, self->batch_units * scheme_largest_unit(&air->sizes).bits, 1);
    for (unsigned s = 0; s < format->streams; s++) {
        self->drawn[s] = pool_take(memory, chips, sizeof(mccdma_complex));
        self->mean[s] = pool_take(memory, chips, sizeof(mccdma_complex));
    }
    for (unsigned a = 0; a < format->rx_antennas; a++) {
        self->received[a] = pool_take(memory, chips, sizeof(mccdma_complex));
        self->expected[a] = pool_take(memory, chips, sizeof(mccdma_complex));
    }
    self->gains = pool_take(memory, 2 * burst_gain_count(format), sizeof(mccdma_complex));
}

bool retracker_takes(const burst *found)
{
    return found->format->slots == 1 && found->leader->tracker.phase.count <= MOST_POINTS;
}

void retracker_remodulate(retracker *self, const burst *found, size_t first, size_t units,
                          const float *llrs, const float *priors)
{
    const frame_format *format = found->format;
    const size_t bits = found->leader->unit.bits, count = units * format->unit_chips;
    const size_t draws = COUNT_OF(THRESHOLDS);
    const mccdma_complex share = 1 / (float)draws;
    for (unsigned s = 0; s < format->streams; s++)
        memset(self->mean[s] + format->taps - 1, 0, count * sizeof(mccdma_complex));
    for (size_t draw = 0; draw < draws; draw++) {
        if (self->others) {
            other_users_modulate(self->others, llrs, priors, THRESHOLDS[draw], first, units,
                                 self->drawn[0]);
        } else {
            for (size_t n = first * bits, i = 0; i < units * bits; n++, i++)
                self->bits[i] = llrs[n] + (priors ? priors[n] : 0) < THRESHOLDS[draw];
            self->air->type->modulate(self->air, self->bits, first, units, self->drawn);
        }
        for (unsigned s = 0; s < format->streams; s++)
            found->kernels->combine(self->mean[s] + format->taps - 1, self->drawn[s], 0, &share, 1,
                                    count);
    }
}

/* Puts them through the channel, and returns its noise. */
static float propagate(retracker *self, const burst *found, int64_t position, size_t count)
{
    const mccdma_channel channel = burst_channel_over(found, position, count, self->gains);
    const mccdma_complex *gains = channel.gains;
    for (unsigned a = 0; a < channel.rx_antennas; a++) {
        memset(self->expected[a], 0, count * sizeof(mccdma_complex));
        for (unsigned s = 0; s < channel.streams; s++, gains += channel.taps)
            found->kernels->convolve(self->expected[a], self->mean[s] + channel.taps - 1, gains,
                                     channel.taps, count);
    }
    return channel.noise;
}

float retracker_expect(retracker *self, const burst *found, const phase_track *phase,
                       unit_cursor at, size_t units, const float *llrs, const float *priors)
{
    const int64_t start = burst_position(found, at);
    const size_t count = units * found->format->unit_chips;
    retracker_remodulate(self, found, at.unit, units, llrs, priors);
    burst_chips_along(found, phase, start, count, self->received);
    return propagate(self, found, start, count);
}

static mccdma_complex correlate(const retracker *self, const burst *found, size_t from,
                                size_t count)
{
    mccdma_complex sum = 0;
    for (unsigned a = 0; a < found->format->rx_antennas; a++) {
        mccdma_complex match;
        found->kernels->correlate(&match, self->received[a] + from, self->expected[a] + from, 1,
                                  count);
        sum += match;
    }
    return sum;
}

/* Makes a track of the pilots' points and the data's, in order of time and without the pull. */
typedef struct {
    phase_track *track;
    const phase_track *pilots, *before;
    size_t next_pilot;
    phase_pull pull;
    double stride;       /* the least chips in a point of the data */
    double chips, times; /* sums for the next one */
    mccdma_complex z;    /* against `before` */
} merger;

static void add_point(merger *self, double time, mccdma_complex z)
{
    if (time > self->track->points[self->track->count - 1].time)
        phase_add(self->track, time,
                  z * phasor(-phase_pulled(&self->pilots->prior, self->pull, time)));
}

static void add_pilots(merger *self, double until)
{
    const phase_point *points = self->pilots->points;
    for (; self->next_pilot < self->pilots->count && points[self->next_pilot].time <= until;
         self->next_pilot++)
        add_point(self, points[self->next_pilot].time, points[self->next_pilot].z);
}

static void add_data(merger *self, double start, double count, mccdma_complex z)
{
    self->z += z;
    self->chips += count;
    self->times += count * (start + count / 2);
    if (self->chips < self->stride)
        return;
    const double time = self->times / self->chips;
    add_pilots(self, time);
    add_point(self, time,
              make_complex(FIRMNESS * crealf(self->z), cimagf(self->z)) *
                  phasor(phase_at(self->before, time)));
    self->z = 0;
    self->chips = self->times = 0;
}

const phase_track *retracker_run(retracker *self, const burst *found, const phase_track *before,
                                 phase_pull pull, const float *llrs, const float *priors)
{
    const size_t unit_chips = found->format->unit_chips;
    const double chips = (double)((found->to.unit - found->from.unit) * unit_chips);
    phase_track *track = &self->tracks[before == self->tracks];
    merger points = {.track = track,
                     .pilots = &found->leader->tracker.phase,
                     .before = before,
                     .next_pilot = 1,
                     .pull = pull,
                     .stride = fmax(POINT_CHIPS / 2.0, chips / MOST_POINTS)};
    phase_start(track, points.pilots->prior);
    for (unit_cursor at = found->from; at.unit < found->to.unit;) {
        const size_t units = min_size(burst_units_ahead(found, at), self->batch_units);
        const size_t count = units * unit_chips, pieces = max_size(1, count / POINT_CHIPS);
        const int64_t start = burst_position(found, at);
        const float noise =
            llrs ? retracker_expect(self, found, before, at, units, llrs, priors) : 0;
        for (size_t piece = 0; piece < pieces; piece++) {
            const size_t from = piece * count / pieces,
                         length = (piece + 1) * count / pieces - from;
            add_data(&points, (double)start + (double)from, (double)length,
                     noise > 0 ? 2 / noise * correlate(self, found, from, length) : 0);
        }
        burst_advance(found, &at, units);
    }
    add_pilots(&points, INFINITY);
    phase_smooth(track);
    for (phase_point *point = track->points; point < track->points + track->count; point++) {
        const double pulled = phase_pulled(&track->prior, pull, point->time);
        point->phase += pulled;
        point->frequency += phase_pulled(&track->prior, pull, point->time + 1) - pulled;
    }
    return track;
}
