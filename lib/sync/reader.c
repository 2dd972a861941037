/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/reader.h"

#include <string.h>

enum {
    WINDOW_CHIPS = 1 << 17, /* holds the longest burst of the default profile */
    /* Times the stretch that it took to find the burst. Two pilots at the default interval fit, and
     * the carrier error that the preamble leaves rotates well under half a cycle in that time. */
    ESTIMATE_CHIPS = 3200,
};

/* A pilot can go unseen up to an SNR of about -8 dB a chip, where a chip carries this many bits. */
static const double UNSEEN_CAPACITY = 0.25;

/* A short burst can lie wholly between two pilots. It has at least a slot's chips, so it covers one
 * of these probes. To have a readable header it must be about as strong as all else, and so nearly
 * doubles that probe's energy. By chance, the logarithm of two probes' ratio has a deviation of
 * sqrt(2 / PROBE_CHIPS), which puts PROBE_STEP at 4 deviations. */
enum { PROBE_CHIPS = 128, PROBE_SPACING = SLOT_CHIPS - PROBE_CHIPS };
static const float PROBE_STEP = 1.65F;

size_t reader_longest_step(const frame_format *format)
{
    return max_size(training_chips(format), frame_segment_chips(format));
}

void reader_init(burst_reader *self, const frame_format *format, unsigned max_stretch, pool *memory)
{
    self->window_chips =
        WINDOW_CHIPS + 3 * ((size_t)ESTIMATE_CHIPS * max_stretch + reader_longest_step(format));
    self->gains = pool_take(memory, burst_gain_count(format), sizeof *self->gains);
    echo_filter_init(&self->filter, format, memory);
    burst_init(&self->value, format, self->window_chips, memory);
}

static tracker *lead(const burst_reader *self)
{
    return &self->value.leader->tracker;
}

static int64_t sample_of(const burst_reader *self, int64_t position)
{
    return sample_at(&lead(self)->offsets, self->value.format->sps, self->value.first_tap,
                     position);
}

int64_t reader_time(const burst_reader *self, int64_t position)
{
    return sample_of(self, position) / self->value.format->sps;
}

/* Returns the tap of the sender's first echo. */
static size_t enrol(burst_reader *self, sender *one, const header *fields, frame_layout layout,
                    channel_estimator *estimator)
{
    one->fields = *fields;
    one->unit = layout.unit;
    self->signal[burst_slot(&self->value, one)] = 0;
    const size_t tap =
        report_start(&one->report, MCCDMA_BURST_FOUND, estimator, layout.first, self->origin);
    report_header(&one->report, self->value.format, fields);
    one->report.shown.chips = layout.chips;
    const frame_format *format = self->value.format;
    if (format->sizes.carries_chips || frame_is_multiplexed(format)) /* Those hold counts. */
        one->report.packet.length = one->report.packet.codes = one->report.packet.feedback_age = 0;
    return tap;
}

void reader_start(burst_reader *self, const header *fields, const mccdma_complex *header_symbols,
                  channel_estimator *estimator, int64_t origin)
{
    burst *found = &self->value;
    const unsigned slot = frame_slot(found->format, fields);
    found->layout = frame_lay_out(found->format, fields);
    self->origin = origin;
    echo_filter_copy(&self->filter, &estimator->filter);
    self->value.first_tap = enrol(self, burst_start(found, slot), fields, found->layout, estimator);
    tracker_start(lead(self), &estimator->estimate);
    memcpy(found->header_symbols, header_symbols, sizeof found->header_symbols);
    self->estimate_chips = (size_t)ESTIMATE_CHIPS * estimator->stretch;
    self->position = found->window_start = (int64_t)REPEAT_CHIPS * estimator->stretch;
    erasures_clear(&found->erasures);
    self->next_slot = slot + 1;
    self->segment = 0;
    self->marker_end = MARKER_CHIPS;
    self->alone_end = 0;
    self->disturbed = false;
    self->energy = 0;
    self->noise = 0;
}

/* Of the next slot's chip 0. */
static int64_t slot_position(const burst_reader *self)
{
    return self->position + (int64_t)COMB_CHIPS * self->value.format->min_stretch;
}

burst_offsets reader_slot_offsets(const burst_reader *self)
{
    burst_offsets offsets = lead(self)->offsets;
    offsets.anchor += slot_position(self);
    offsets.pivot -= (double)slot_position(self);
    return offsets;
}

void reader_take_slot(burst_reader *self, const header *fields,
                      const mccdma_complex *header_symbols, channel_estimator *estimator)
{
    burst *found = &self->value;
    if (fields) {
        sender *one = burst_add_sender(found, self->next_slot);
        enrol(self, one, fields, frame_lay_out(found->format, fields), estimator);
        memcpy(found->header_symbols, header_symbols, sizeof found->header_symbols);
        one->report.packet.start = found->leader->report.packet.start;
        tracker_start_behind(&one->tracker, &estimator->estimate, lead(self), slot_position(self));
        self->marker_end = slot_position(self) + MARKER_CHIPS;
    }
    self->next_slot++;
    self->position += (int64_t)SLOT_CHIPS * found->format->min_stretch;
    found->window_start = self->position;
}

static int64_t next_stop(const burst_reader *self)
{
    const burst *found = &self->value;
    if (self->position < found->layout.payload)
        return self->position + (int64_t)training_chips(found->format);
    const size_t segment = self->segment + 1;
    return burst_position(found, (unit_cursor){segment, frame_first_unit(&found->layout, segment)});
}

static int64_t last_chip(const burst *found)
{
    return found->layout.end + found->format->pulse_chips;
}

int64_t reader_needs(const burst_reader *self, const history *input)
{
    const burst_offsets *offsets = &lead(self)->offsets;
    const double stop =
        offsets_time(offsets, (double)(next_stop(self) + echo_filter_lead(&self->filter)));
    const int64_t all = history_needed(input, offsets->anchor + llround(stop));
    /* Never wait for samples after the burst: none may come. The margin is for timing error. */
    const int64_t last = sample_of(self, last_chip(&self->value) + self->filter.spread - 2);
    return all < last ? all : last;
}

/* Forgets the chips before the next unit. */
static void trim_window(burst_reader *self)
{
    burst *found = &self->value;
    const int64_t unit = burst_position(found, found->from);
    const int64_t start = unit < self->position ? unit : self->position;
    for (unsigned a = 0; a < found->format->rx_antennas; a++)
        memmove(found->window[a], found->window[a] + (start - found->window_start),
                (size_t)(self->position - start) * sizeof(mccdma_complex));
    found->window_start = start;
}

static void report_length(const burst_reader *self, sender *one)
{
    mccdma_packet *packet = &one->report.packet;
    packet->samples = self->origin + sample_of(self, last_chip(&self->value)) - packet->start;
}

/* Takes in the units of one segment that end by the position `until`. False if there are none. */
static bool extend_part(burst_reader *self, double until)
{
    burst *found = &self->value;
    const double start = (double)burst_position(found, found->to);
    const double chips = (double)found->format->unit_chips;
    const size_t left = frame_first_unit(&found->layout, found->to.segment + 1) - found->to.unit;
    const double units = fmin((double)left, floor((until - start) / chips));
    if (units < 1)
        return false;
    self->noise += units * burst_noise(found);
    FOR_EACH_SENDER (one, found) {
        smoother_gains(&one->tracker.smoother, start + units * chips / 2, self->gains);
        self->signal[burst_slot(found, one)] +=
            units * found->kernels->energy(self->gains, one->tracker.size) / found->format->streams;
    }
    burst_advance(found, &found->to, (size_t)units);
    return true;
}

/* Makes a part of the units that end by the position `until`, and brings the reports up to it. */
static void close_part(burst_reader *self, double until)
{
    burst *found = &self->value;
    FOR_EACH_SENDER (one, found)
        tracker_smooth(&one->tracker);
    while (found->to.unit < found->layout.units && extend_part(self, until)) {
    }
    found->mean_erasure =
        erasures_mean(&found->erasures, burst_position(found, found->from), self->position, NULL);
    found->shown.last = found->to.unit == found->layout.units;
    FOR_EACH_SENDER (one, found) {
        const tracker *track = &one->tracker;
        burst_report *report = &one->report;
        report_length(self, one);
        report->packet.carrier_offset = (float)(phase_now(&track->phase)->slope / (2 * PI));
        report->shown.linewidth = tracker_fades(track) ? 0 : phase_linewidth(&track->phase);
        report->shown.drift = tracker_fades(track) ? 0 : phase_drift(&track->phase);
        report->shown.doppler = track->smoother.fading ? track->smoother.doppler : 0;
        report->packet.clock_ppm = (float)(1e6 * (track->offsets.clock + track->timing.slope));
        if (self->noise > 0)
            report_snr(report, self->signal[burst_slot(found, one)] / self->noise);
        if (found->from.unit > 0)
            continue;
        smoother_gains(&track->smoother, (double)found->layout.payload, report->gains);
        report_channel(report, &track->offsets, tracker_noise(track));
    }
}

void reader_cut(burst_reader *self)
{
    self->value.shown.last = true;
    FOR_EACH_SENDER (one, &self->value) {
        one->report.shown.outcome = MCCDMA_BURST_CUT;
        report_length(self, one);
    }
}

void reader_resume(burst_reader *self)
{
    burst *found = &self->value;
    found->shown.first = false;
    found->from = found->to;
    FOR_EACH_SENDER (one, found)
        tracker_carry(&one->tracker);
    trim_window(self);
}

/* Whether so much of the burst was missing that no sender's packet can be in the rest. A pilot
 * estimate may be missed although the units on both sides of it arrived, so two are forgiven. */
static bool beyond_repair(const burst *found)
{
    const double chips = (double)(found->layout.end - found->layout.payload);
    FOR_EACH_SENDER (one, found) {
        const double missed = fmax(one->tracker.missed - 2 * one->tracker.spacing, 0);
        /* Where no codeword is known, half will have to do. */
        if (found->format->sizes.carries_chips || frame_is_multiplexed(found->format))
            return missed > chips / 2;
        const double coded_bits = (double)(found->layout.units * one->unit.bits);
        if (coded_bits * (1 - missed / chips) + UNSEEN_CAPACITY * missed >=
            8.0 * (double)(one->fields.length + CRC_BYTES))
            return false;
    }
    return true;
}

/* Looks for a step in the power of the units from the position `from` to the last pilot. */
static void probe_units(burst_reader *self, pilot_meter *meter, int64_t from)
{
    const frame_format *format = self->value.format;
    const int64_t end = self->position - (int64_t)(format->slots * format->pilot_chips);
    const int64_t spacing = (int64_t)PROBE_SPACING * format->min_stretch;
    for (; !self->disturbed && from + PROBE_CHIPS <= end; from += spacing) {
        const float energy = measure_energy(meter, &self->value, from, PROBE_CHIPS);
        self->disturbed = self->energy > 0 && (energy > PROBE_STEP * self->energy ||
                                               self->energy > PROBE_STEP * energy);
        self->energy = energy;
    }
}

/* Moves what the front end erased, from the position `from` on, from samples to positions. */
static void copy_erasures(burst_reader *self, const erasure_map *erasures, int64_t from)
{
    if (!erasures_after(erasures, sample_of(self, from)))
        return;
    for (int64_t to = 0; from < self->position; from = to) {
        to = min_place(from + ERASURE_CHIPS, self->position);
        erasures_add(&self->value.erasures, from, to,
                     erasures_mean(erasures, sample_of(self, from), sample_of(self, to), NULL));
    }
}

/* Reads and measures up to the next stop. Returns whether every sender has enough for an estimate.
 */
static bool read_on(burst_reader *self, history *input, const erasure_map *erasures,
                    pilot_meter *meter)
{
    burst *found = &self->value;
    const int64_t from = self->position;
    self->position = next_stop(self);
    for (unsigned a = 0; a < found->format->rx_antennas; a++)
        echo_filter_resample(&self->filter, input, a, &lead(self)->offsets, from,
                             (size_t)(self->position - from),
                             found->window[a] + (from - found->window_start));
    copy_erasures(self, erasures, from);
    if (self->position <= found->layout.payload) {
        measure_training(meter, found, self->position);
        trim_window(self);
    } else {
        const int64_t last =
            sample_at(&lead(self)->offsets, found->format->sps, 0, self->position - 1);
        measure_pilots(meter, found, self->position, last < history_size(input));
        probe_units(self, meter, from);
        self->segment++;
    }
    bool enough = true;
    FOR_EACH_SENDER (one, found)
        enough &= one->tracker.rows >= one->tracker.rows_wanted;
    return enough;
}

/* Whether the window or the smoothers might not hold the next pilot estimate. */
static bool is_full(const burst_reader *self)
{
    const size_t used = (size_t)(self->position - self->value.window_start);
    return lead(self)->smoother.count == MAX_PILOT_ESTIMATES ||
           used + self->estimate_chips + reader_longest_step(self->value.format) >
               self->window_chips;
}

bool reader_step(burst_reader *self, history *input, const erasure_map *erasures,
                 pilot_meter *meter)
{
    burst *found = &self->value;
    tracker *track = lead(self);
    const bool enough = read_on(self, input, erasures, meter);
    const int64_t stop = self->position;
    const bool last = stop == found->layout.end;
    const bool overdue = (double)stop - track->offsets.pivot >= (double)self->estimate_chips;
    if (!last && !overdue && !enough)
        return false;
    FOR_EACH_SENDER (one, found)
        tracker_close(&one->tracker, track, (double)stop);
    self->disturbed |= !track->intact;
    if (!self->disturbed)
        self->alone_end = stop;
    if (stop <= found->layout.payload)
        track->missed = 0;

    if (beyond_repair(found) ||
        (!last && track->unseen > fmax(READER_PATIENCE, 8 * track->spacing)))
        reader_cut(self);
    else if (last || is_full(self))
        close_part(self, last ? INFINITY : track->time - found->format->taps);
    else
        return false;
    return true;
}
