/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/search.h"

#include "sync/estimate/forecast.h"

/* The most chips of other users' preambles that can come before one's own. */
static int64_t earlier_slots(const frame_format *format)
{
    return (int64_t)(format->slots - 1) * SLOT_CHIPS * format->min_stretch;
}

bool search_init(burst_search *self, const frame_format *format, unsigned longest,
                 double false_alarm, size_t keep, pool *memory, mccdma_error *error)
{
    /* A marker can be found a comb's length back, and its estimate reads the comb before that. The
     * rest is room for the taps to move. */
    const size_t lookback =
        2 * (size_t)COMB_CHIPS * longest + 8 * format->taps + 64 + (size_t)earlier_slots(format);
    self->format = format;
    self->lookback = (int64_t)lookback;
    self->input = history_create(format, keep + 3 * lookback, lookback, memory);
    self->detector_count =
        preamble_detectors_init(self->detectors, format, longest, false_alarm, memory);
    estimator_init(&self->estimator, format, longest, memory);
    report_init(&self->missed, format, memory);
    return header_reader_init(&self->headers, format, memory, error);
}

void search_free(burst_search *self)
{
    estimator_free(&self->estimator);
    header_reader_free(&self->headers);
}

void search_from(burst_search *self, int64_t time)
{
    history_rewind(self->input, time);
    for (size_t i = 0; i < self->detector_count; i++) {
        self->detectors[i].stage = SEEKING_COMB;
        comb_restart(&self->detectors[i].comb, time);
    }
}

int64_t search_time(const burst_search *self)
{
    int64_t time = INT64_MAX;
    for (size_t i = 0; i < self->detector_count; i++)
        time = self->detectors[i].comb.next < time ? self->detectors[i].comb.next : time;
    return time;
}

bool search_is_before(const burst_search *self, int64_t time)
{
    for (size_t i = 0; i < self->detector_count; i++)
        if (self->detectors[i].stage != SEEKING_COMB)
            return true;
    return search_time(self) < time;
}

static int64_t header_needs(const burst_search *self, const burst_offsets *offsets,
                            unsigned stretch)
{
    const double end = (double)header_reach(&self->headers, stretch);
    return history_needed(self->input, offsets->anchor + llround(offsets_time(offsets, end)));
}

static int64_t detector_needs(const burst_search *self, const preamble_detector *one)
{
    if (one->stage == SEEKING_COMB)
        return history_needed(self->input, one->comb.next + (int64_t)one->comb.length);
    if (one->stage == SEEKING_MARKER)
        return history_needed(self->input, marker_reach(&one->marker, &one->seen));
    return header_needs(self, &one->offsets, one->marker.stretch);
}

/* The detector whose step needs the least input. */
static size_t next_detector(const burst_search *self)
{
    size_t first = 0;
    for (size_t i = 1; i < self->detector_count; i++)
        if (detector_needs(self, &self->detectors[i]) <
            detector_needs(self, &self->detectors[first]))
            first = i;
    return first;
}

int64_t search_needs(const burst_search *self)
{
    return detector_needs(self, &self->detectors[next_detector(self)]);
}

static bool read_header(burst_search *self, const burst_offsets *rough, unsigned stretch,
                        bool pinned)
{
    estimate_from_markers(&self->estimator, self->input, rough, stretch, pinned);
    return header_read(&self->headers, self->input, &self->estimator, &self->fields) ||
           header_read_ahead(&self->headers, self->input, &self->estimator, &self->fields) ||
           header_read_list(&self->headers, self->input, &self->estimator, &self->fields);
}

/* A louder user who comes next can hide a marker from the search. So the slots before a header are
 * tried too, and the first that has one leads the burst. */
static bool look_back(burst_search *self)
{
    const frame_format *format = self->format;
    const unsigned found = frame_slot(format, &self->fields);
    if (found == 0 || found >= format->slots)
        return true;
    const burst_offsets last = self->estimator.estimate.offsets;
    for (unsigned slot = 0; slot <= found; slot++) {
        burst_offsets rough = last;
        rough.anchor -= (int64_t)(found - slot) * SLOT_CHIPS * format->min_stretch;
        if (slot < found && rough.anchor < self->read_until)
            continue;
        if (read_header(self, &rough, format->min_stretch, false) &&
            frame_slot(format, &self->fields) == slot)
            return true;
    }
    return false;
}

static void report_preamble(burst_search *self, burst_report *report, mccdma_burst_outcome outcome,
                            unsigned stretch)
{
    report_start(report, outcome, &self->estimator, -(int64_t)COMB_CHIPS * stretch, self->origin);
}

/* A new miss waits for its record until the one before it has been taken. */
static void record_miss(burst_search *self)
{
    if (self->finding != HEADER_MISSED || self->miss == MISS_CERTAIN)
        return;
    report_preamble(self, &self->missed, MCCDMA_BURST_HEADER, self->estimator.stretch);
    self->missed_at = self->anchor;
    self->miss = MISS_IN_DOUBT;
    self->finding = NOTHING_FOUND;
}

/* Looking beyond the range costs about as much as a burst, so after a look in vain, as at another
 * user's comb, this many are let pass; only one if that has ever found something. */
enum { UNEXAMINED_COMBS = 7 };

/* Returns whether it is a burst beyond the range of carrier offsets. */
static bool examine_stray_comb(burst_search *self, preamble_detector *one)
{
    if (one != self->detectors || one->seen.grade != COMB_STRONG ||
        one->seen.start < self->busy_until)
        return false;
    if (self->unexamined > 0) {
        self->unexamined--;
        return false;
    }
    const double offset = marker_beyond_range(&one->marker, self->input, &one->seen);
    if (offset == 0) {
        self->unexamined = self->off_carrier > 0 ? 1 : UNEXAMINED_COMBS;
        return false;
    }
    self->off_carrier++;
    self->off_carrier_offset = (float)offset;
    return true;
}

static void count_stray_comb(burst_search *self, const preamble_detector *one)
{
    self->stray_combs += one->seen.strength > one->comb.threshold;
}

static void follow_marker(burst_search *self, preamble_detector *one)
{
    const burst_offsets *rough = &one->offsets;
    const bool read = read_header(self, rough, one->marker.stretch, false) && look_back(self);
    if (!read && marker_find_better(&one->marker, self->input, &one->seen, &one->offsets)) {
        one->stage = READING_HEADER;
        return;
    }
    if (!read && one->marker.unproven) {
        count_stray_comb(self, one);
        return;
    }
    if (!read && one->marker.marginal && examine_stray_comb(self, one))
        return;
    if (!read && preamble_is_doubtful(one, rough->anchor < self->busy_until))
        return;
    for (size_t i = 0; read && i < self->detector_count; i++)
        marker_expect(&self->detectors[i].marker, rough);

    /* An earlier miss was no other burst if it lay at this marker, or earlier in this preamble. */
    const int64_t since = rough->anchor - self->missed_at;
    const int64_t preamble = (int64_t)COMB_CHIPS * (read ? self->fields.stretch + 1 : 1);
    const bool same = since >= -COMB_CHIPS && since <= preamble + earlier_slots(self->format);
    self->miss = self->miss == MISS_IN_DOUBT && !same ? MISS_CERTAIN : NO_MISS;
    self->finding = read ? HEADER_READ : HEADER_MISSED;
    self->anchor = rough->anchor;
    record_miss(self);
}

void search_step(burst_search *self)
{
    preamble_detector *one = &self->detectors[next_detector(self)];
    switch (one->stage) {
    case SEEKING_COMB:
        if (comb_step(&one->comb, self->input, &one->seen))
            one->stage = SEEKING_MARKER;
        if (self->miss == MISS_IN_DOUBT && search_time(self) > self->missed_at + self->lookback)
            self->miss = MISS_CERTAIN;
        break;
    case SEEKING_MARKER:
        one->stage = marker_find(&one->marker, self->input, &one->seen, &one->offsets)
                         ? READING_HEADER
                         : SEEKING_COMB;
        if (one->stage == SEEKING_COMB) {
            count_stray_comb(self, one);
            examine_stray_comb(self, one);
        }
        break;
    case READING_HEADER:
        one->stage = SEEKING_COMB;
        follow_marker(self, one);
        break;
    }
}

/* MCCDMA_BURST_FOUND if the header announces a burst that these settings can read. */
static mccdma_burst_outcome judge(const frame_format *format, const header *fields)
{
    if (fields->version != FORMAT_VERSION)
        return MCCDMA_BURST_OTHER_VERSION;
    return frame_allows(format, fields) ? MCCDMA_BURST_FOUND : MCCDMA_BURST_OTHER_PROFILE;
}

bool search_take(burst_search *self, burst_reader *reader)
{
    if (self->miss == MISS_CERTAIN) {
        report_copy(&burst_start(&reader->value, 0)->report, &self->missed);
        self->miss = NO_MISS;
        record_miss(self);
        return false;
    }
    self->finding = NOTHING_FOUND;
    const mccdma_burst_outcome outcome = judge(self->format, &self->fields);
    /* A strong, short preamble can be found by a detector for longer ones. */
    self->estimator.stretch = min_size(self->estimator.stretch, self->fields.stretch);
    if (outcome != MCCDMA_BURST_FOUND) {
        const bool sized = outcome == MCCDMA_BURST_OTHER_PROFILE;
        report_preamble(self, &burst_start(&reader->value, 0)->report, outcome,
                        sized ? self->fields.stretch : 1);
        search_from(self, self->anchor + REPEAT_CHIPS);
        return false;
    }
    estimate_with_header(&self->estimator, self->input, self->headers.symbols);
    reader_start(reader, &self->fields, self->headers.symbols, &self->estimator, self->origin);
    return true;
}

bool search_drop_failure(burst_search *self)
{
    if (self->miss == MISS_CERTAIN) {
        self->miss = NO_MISS;
        record_miss(self);
        return true;
    }
    if (judge(self->format, &self->fields) == MCCDMA_BURST_FOUND)
        return false;
    self->finding = NOTHING_FOUND;
    return true;
}

int64_t search_slot_needs(const burst_search *self, const burst_reader *reader)
{
    const burst_offsets offsets = reader_slot_offsets(reader);
    return header_needs(self, &offsets, self->format->min_stretch);
}

mccdma_burst_outcome search_slot(burst_search *self, burst_reader *reader)
{
    const burst_offsets rough = reader_slot_offsets(reader);
    const bool read = read_header(self, &rough, self->format->min_stretch, true) &&
                      frame_slot(self->format, &self->fields) == reader->next_slot;
    const mccdma_burst_outcome outcome =
        read ? judge(self->format, &self->fields) : MCCDMA_BURST_HEADER;
    if (outcome == MCCDMA_BURST_FOUND)
        estimate_with_header(&self->estimator, self->input, self->headers.symbols);
    reader_take_slot(reader, outcome == MCCDMA_BURST_FOUND ? &self->fields : NULL,
                     self->headers.symbols, &self->estimator);
    return outcome;
}
