/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/demodulator.h"

#include <string.h>

/* The most chips that share one estimate, where the channel is still. */
enum { STILL_BATCH_CHIPS = 1024 };

static const float UNEVEN_ERASURE = 0.5F;

void demodulator_init(demodulator *self, const frame_format *format, scheme *air, size_t max_bits,
                      pool *memory)
{
    const bool in_parts = air->sizes.uplink.unit_parts > 1;
    self->air = air;
    self->batch_units = in_parts ? 1 : burst_batch_units(format);
    self->most_units = max_size(self->batch_units, air->sizes.batch_units);
    if (format->slots == 1 && !in_parts)
        self->most_units = max_size(self->most_units, STILL_BATCH_CHIPS / format->unit_chips);
    for (unsigned a = 0; a < format->rx_antennas; a++)
        self->chips[a] = pool_take(memory, self->most_units * format->unit_chips + format->taps,
                                   sizeof(mccdma_complex));
    self->gains = pool_take(memory, 2 * burst_gain_count(format), sizeof(mccdma_complex));
    self->prepared = pool_take(memory, burst_gain_count(format), sizeof(mccdma_complex));
    const size_t symbols =
        KEPT_SYMBOLS + self->most_units * scheme_largest_unit(&air->sizes).symbols;
    for (unsigned slot = 0; slot < format->slots; slot++) {
        self->outputs[slot].llrs = pool_take(memory, max_bits, sizeof(float));
        self->outputs[slot].symbols = pool_take(memory, symbols, sizeof(mccdma_complex));
    }
}

/* A batch is longer than batch_units only if the channel at its middle serves both its ends. */
static size_t batch_length(demodulator *self, const burst *found, unit_cursor at)
{
    const tracker *track = &found->leader->tracker;
    const double start = (double)burst_position(found, at);
    const float limit = 4 * STALE_CHANNEL * burst_noise(found) * (float)track->tools.links;
    mccdma_complex *first = self->gains, *last = first + track->size;
    size_t units = min_size(burst_units_ahead(found, at), self->most_units);
    for (; units > self->batch_units; units = max_size(units / 2, self->batch_units)) {
        smoother_gains(&track->smoother, start, first);
        smoother_gains(&track->smoother, start + (double)(units * found->format->unit_chips), last);
        if (found->kernels->distance(first, last, track->size) < limit)
            break;
    }
    /* Blanked chips should weigh on few units, and not a little on a whole batch. */
    const int64_t from = burst_position(found, at);
    for (; units > 1 && erasures_after(&found->erasures, from); units /= 2) {
        float most;
        const float mean = erasures_mean(
            &found->erasures, from, from + (int64_t)(units * found->format->unit_chips), &most);
        if (most - mean < UNEVEN_ERASURE)
            break;
    }
    return units;
}

void demodulator_correct(const demodulator *self, mccdma_channel *channel, mccdma_complex *gains)
{
    if (!self->correction)
        return;
    for (size_t i = 0; i < (size_t)channel->rx_antennas * channel->streams * channel->taps; i++)
        gains[i] += self->correction->gains[i];
    channel->noise *= self->correction->noise;
}

/* Returns what the scheme's `prepare` does, or false if its filters still serve. */
static bool follow_channel(demodulator *self, const burst *found, int64_t position, size_t count,
                           bool afresh)
{
    const size_t size = burst_gain_count(found->format);
    mccdma_channel channel = burst_channel_over(found, position, count, self->gains);
    if (!afresh && !burst_channel_moved(found, &channel, self->prepared))
        return false;
    memcpy(self->prepared, self->gains, size * sizeof *self->gains);
    demodulator_correct(self, &channel, self->gains);
    return self->air->type->prepare(self->air, &channel);
}

static void detect(demodulator *self, const burst *found, const codeword_span *span,
                   const float *priors, scheme_job job)
{
    scheme_output outputs[MAX_UPLINK_USERS] = {0};
    FOR_EACH_SENDER (one, found) {
        soft_output *soft = &self->outputs[burst_slot(found, one)];
        const scheme_unit unit = span ? span->unit : one->unit;
        const size_t before = job.first - (span ? span->first : 0);
        const size_t done = before * unit.bits, shown = before * unit.symbols;
        outputs[burst_slot(found, one)] =
            (scheme_output){.llrs = soft->llrs + done,
                            .symbols = shown < KEPT_SYMBOLS ? soft->symbols + shown : NULL,
                            .priors = priors ? priors + done : NULL};
        soft->symbol_count = min_size(shown + job.units * unit.symbols, KEPT_SYMBOLS);
    }
    job.outputs = outputs;
    const scheme_downlink *link = &self->air->sizes.downlink;
    float *others[MAX_DOWNLINK_USERS];
    for (unsigned k = 0; self->packets && k < link->users; k++) {
        const codeword_span *packet = &self->packets->spans[k];
        const size_t done = (job.first - packet->first) * packet->unit.bits;
        others[k] = packet->units > 0 && k != link->user
                        ? self->outputs[0].llrs + self->packets->offsets[k] + done
                        : NULL;
    }
    job.others = self->packets ? others : NULL;
    self->air->type->detect(self->air, &job);
}

static const codeword_span *own_span(const demodulator *self)
{
    return self->packets ? &self->packets->spans[self->air->sizes.downlink.user] : NULL;
}

void demodulator_detect(demodulator *self, const burst *found, const mccdma_complex *const *chips,
                        size_t first, size_t units)
{
    const codeword_span *span = own_span(self);
    const size_t skipped = span && span->first > first ? span->first - first : 0;
    for (size_t done = skipped; done < units; done += self->most_units) {
        const mccdma_complex *from[MCCDMA_MAX_ANTENNAS];
        for (unsigned a = 0; a < found->format->rx_antennas; a++)
            from[a] = chips[a] + done * found->format->unit_chips;
        detect(self, found, span, NULL,
               (scheme_job){from, first + done, .units = min_size(self->most_units, units - done)});
    }
}

static bool run(demodulator *self, const burst *found, const codeword_span *span,
                const phase_track *phase, const float *priors)
{
    unit_cursor at = found->from;
    const size_t end = min_size(found->to.unit, span ? span->first + span->units : SIZE_MAX);
    while (span && at.unit < min_size(span->first, end))
        burst_advance(found, &at, min_size(burst_units_ahead(found, at), span->first - at.unit));
    const size_t parts = max_size(1, self->air->sizes.uplink.unit_parts);
    bool refinable = false;
    for (const size_t first = at.unit; at.unit < end;) {
        const size_t units = min_size(batch_length(self, found, at), end - at.unit);
        const size_t count = units * found->format->unit_chips / parts;
        int64_t start = burst_position(found, at);
        for (size_t part = 1; part <= parts; part++, start += (int64_t)count) {
            refinable |= follow_channel(self, found, start, count, at.unit == first);
            burst_chips_along(found, phase, start, count, self->chips);
            detect(self, found, span, priors,
                   (scheme_job){.chips = (const mccdma_complex *const *)self->chips,
                                .first = at.unit,
                                .units = units,
                                .part = parts > 1 ? part : 0});
        }
        burst_advance(found, &at, units);
    }
    return refinable;
}

bool demodulator_run(demodulator *self, const burst *found, const phase_track *phase,
                     const float *priors)
{
    return run(self, found, own_span(self), phase, priors);
}

void demodulator_run_span(demodulator *self, const burst *found, const codeword_span *span)
{
    run(self, found, span, &found->leader->tracker.phase, NULL);
}
