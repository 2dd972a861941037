/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/burst.h"

#include <string.h>

/* On an uplink the users' phases rotate against each other, so an estimate lasts less long. */
enum { BATCH_CHIPS = 256, UPLINK_BATCH_CHIPS = 64 };

/* Where all was erased, the gains are 0 and some noise must remain. */
static const float LEAST_KEPT = 0.05F;

void burst_init(burst *self, const frame_format *format, size_t window_chips, pool *memory)
{
    self->shown.reports = self->reports;
    self->kernels = SIMD_PICK(filter_kernels);
    self->format = format;
    self->senders = pool_take(memory, format->slots, sizeof *self->senders);
    for (unsigned slot = 0; self->senders && slot < format->slots; slot++) {
        tracker_init(&self->senders[slot].tracker, format, window_chips, memory);
        report_init(&self->senders[slot].report, format, memory);
    }
    erasures_init(&self->erasures, window_chips, ERASURE_CHIPS, memory);
    for (unsigned a = 0; a < format->rx_antennas; a++)
        self->window[a] = pool_take(memory, window_chips, sizeof(mccdma_complex));
}

sender *burst_start(burst *self, unsigned slot)
{
    for (unsigned other = 0; other < self->format->slots; other++)
        self->senders[other].present = false;
    self->shown.first = self->shown.last = true;
    self->shown.users = 0;
    self->from = self->to = (unit_cursor){0};
    return self->leader = burst_add_sender(self, slot);
}

sender *burst_add_sender(burst *self, unsigned slot)
{
    sender *one = &self->senders[slot];
    one->present = true;
    self->reports[self->shown.users++] = &one->report.shown;
    return one;
}

float burst_noise(const burst *self)
{
    float noise = 0;
    FOR_EACH_SENDER (one, self)
        noise = fmaxf(noise, tracker_noise(&one->tracker));
    return noise;
}

mccdma_channel burst_channel(const burst *self, double position, mccdma_complex *gains)
{
    const frame_format *format = self->format;
    const size_t size = burst_gain_count(format), run = format->streams * format->taps;
    const phase_track *common = &self->leader->tracker.phase;
    mccdma_complex *own = gains + size;
    const float scale = 1 / format->training_gain;
    float noise = burst_noise(self);
    memset(gains, 0, size * sizeof *gains);
    FOR_EACH_SENDER (one, self) {
        const tracker *track = &one->tracker;
        smoother_gains(&track->smoother, position, own);
        noise +=
            scale * scale * smoother_error(&track->smoother, position) / (float)track->tools.links;

        const mccdma_complex rotation =
            one == self->leader
                ? scale
                : scale * phasor(phase_at(&track->phase, position) - phase_at(common, position));
        mccdma_complex *to = gains + burst_slot(self, one) * run;
        for (unsigned a = 0; a < format->rx_antennas; a++)
            self->kernels->combine(to + a * format->slots * run, own + a * run, 0, &rotation, 1,
                                   run);
    }
    return (mccdma_channel){format->rx_antennas, format->slots * format->streams, format->taps,
                            gains, noise};
}

mccdma_channel burst_channel_over(const burst *self, int64_t position, size_t count,
                                  mccdma_complex *gains)
{
    mccdma_channel channel = burst_channel(self, (double)position + (double)count / 2, gains);
    if (!erasures_after(&self->erasures, position))
        return channel;
    const float erased = erasures_mean(&self->erasures, position, position + (int64_t)count, NULL);
    const float kept = fminf((1 - erased) / fmaxf(1 - self->mean_erasure, LEAST_KEPT), 1);
    const size_t size = burst_gain_count(self->format);
    const float signal =
        self->kernels->energy(gains, size) / (float)(channel.rx_antennas * self->format->streams);
    self->kernels->weigh(gains, &channel.gains, &kept, 1, size);
    channel.noise *= fmaxf(kept, LEAST_KEPT);
    channel.noise += kept * (1 - kept) * signal;
    return channel;
}

void burst_chips_along(const burst *self, const phase_track *phase, int64_t position, size_t count,
                       mccdma_complex *const *chips)
{
    const burst_offsets *offsets = &self->leader->tracker.offsets;
    const int64_t end = position + (int64_t)(count + self->format->taps - 1);
    for (int64_t from = position, to = 0; from < end; from = to) {
        const size_t next = phase_locate(phase, (double)from) + 1;
        to = next < phase->count ? min_place((int64_t)ceil(phase->points[next].time), end) : end;
        const double first = phase_at(phase, (double)from);
        const double frequency = (phase_at(phase, (double)to) - first) / (double)(to - from);
        for (unsigned a = 0; a < self->format->rx_antennas; a++)
            self->kernels->rotate(chips[a] + (from - position),
                                  self->window[a] + (from - self->window_start), offsets->dc[a],
                                  offsets->gain[a], -first, -frequency, (size_t)(to - from));
    }
}

void burst_chips(const burst *self, int64_t position, size_t count, mccdma_complex *const *chips)
{
    burst_chips_along(self, &self->leader->tracker.phase, position, count, chips);
}

size_t burst_batch_units(const frame_format *format)
{
    return divide_up(format->slots > 1 ? UPLINK_BATCH_CHIPS : BATCH_CHIPS, format->unit_chips);
}

bool burst_channel_moved(const burst *self, const mccdma_channel *now, const mccdma_complex *before)
{
    const float moved = self->kernels->distance(now->gains, before, burst_gain_count(self->format));
    return !(moved < STALE_CHANNEL * now->noise * (float)self->leader->tracker.tools.links);
}

static bool same_format(const frame_format *a, const frame_format *b)
{
    return a->profile == b->profile && a->slots == b->slots && a->streams == b->streams &&
           a->rx_antennas == b->rx_antennas && a->taps == b->taps &&
           a->unit_chips == b->unit_chips && a->min_units == b->min_units;
}

bool burst_follow(burst_follower *self, const frame_format *format, const burst *found,
                  mccdma_error *error)
{
    if (!same_format(found->format, format))
        return fail(error, OTHER_SETTINGS);
    if (!found->shown.first && (found != self->unfinished || found->serial != self->serial ||
                                found->from.unit != self->next_unit))
        return fail(error, "the part of the burst before this one was not the last thing taken");
    if (found->leader->report.shown.has_header)
        *self = (burst_follower){found->shown.last ? NULL : found, found->serial, found->to.unit};
    return true;
}
