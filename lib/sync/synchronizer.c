/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The search and each burst's reader are steps, each of which needs the input up to a known sample.
 * The step that needs the least runs first, and input is taken in only that far. So neither how the
 * input is cut into calls nor when bursts are released can matter. */
#include "sync/synchronizer.h"

#include "base/checks.h"
#include "sync/front/front.h"
#include "sync/search.h"

/* A search that has rested goes back at most this far, for a burst that began meanwhile. While no
 * further burst may overlap, it stays this far behind, so that the one being read can finish. */
enum { RESCAN_CHIPS = 2 * READER_PATIENCE };

struct mccdma_synchronizer {
    pool memory;
    mccdma_receiver_stats stats;
    frame_format format;
    front_end front;
    burst_search search;
    pilot_meter meter;

    burst_reader *readers;
    bool open[MCCDMA_MAX_BURSTS];
    unsigned bursts, overlap;
    uint64_t serial;
    burst_reader *active[MCCDMA_MAX_BURSTS]; /* being read, oldest first */
    unsigned active_count;
    burst_reader *lent; /* one of them, while a part of it is with the caller */

    bool resting; /* the search, which will go on from `resume` */
    int64_t resume;
    bool expects_others;

    const mccdma_complex *samples[MCCDMA_MAX_ANTENNAS];
    size_t count, taken;
    int64_t pushed; /* samples that the front end has taken since creation */
    bool idle, flushing;
};

static bool assemble(mccdma_synchronizer *self, const mccdma_settings *settings,
                     mccdma_error *error)
{
    frame_format *format = &self->format;
    frame_format_init(format, settings, &self->memory);
    const unsigned longest = frame_header(format, settings).stretch;
    const size_t keep = RESCAN_CHIPS + reader_longest_step(format);
    front_init(&self->front, format, settings, 2 * keep + (size_t)SLOT_CHIPS * longest,
               &self->memory);
    pilot_meter_init(&self->meter, format, &self->memory);
    self->readers = pool_take(&self->memory, self->bursts, sizeof *self->readers);
    for (unsigned i = 0; self->readers && i < self->bursts; i++) {
        reader_init(&self->readers[i], format, longest, &self->memory);
        self->readers[i].value.shown.index = i;
    }
    return search_init(&self->search, format, longest, settings_number(settings, "false_alarm"),
                       keep, &self->memory, error) &&
           pool_check(&self->memory, error);
}

mccdma_synchronizer *mccdma_synchronizer_create(const mccdma_settings *settings,
                                                const mccdma_synchronizer_config *config,
                                                mccdma_error *error)
{
    const unsigned overlap = config && config->overlap ? config->overlap : 1;
    const unsigned bursts = config && config->bursts ? config->bursts : overlap;
    if (!check_range("overlap", overlap, 1, MCCDMA_MAX_BURSTS, error) ||
        !check_range("bursts", bursts, overlap, MCCDMA_MAX_BURSTS, error) ||
        !mccdma_settings_check(settings, error))
        return NULL;
    mccdma_synchronizer *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    self->bursts = bursts;
    self->overlap = overlap;
    self->idle = true;
    if (assemble(self, settings, error))
        return self;
    mccdma_synchronizer_destroy(self);
    return NULL;
}

void mccdma_synchronizer_destroy(mccdma_synchronizer *synchronizer)
{
    if (!synchronizer)
        return;
    front_free(&synchronizer->front);
    search_free(&synchronizer->search);
    pool_release(&synchronizer->memory);
}

bool mccdma_synchronizer_push(mccdma_synchronizer *synchronizer,
                              const mccdma_complex *const *samples, size_t count)
{
    mccdma_synchronizer *self = synchronizer;
    if (!self->idle)
        return false;
    for (unsigned a = 0; count > 0 && a < self->format.rx_antennas; a++)
        self->samples[a] = samples[a];
    self->count = count;
    self->taken = 0;
    self->idle = count == 0;
    return true;
}

void mccdma_synchronizer_flush(mccdma_synchronizer *synchronizer)
{
    synchronizer->flushing = true;
    synchronizer->idle = false;
}

/* The earliest time at which the search is, or might resume. */
static int64_t search_place(const mccdma_synchronizer *self)
{
    if (!self->resting)
        return search_time(&self->search);
    return max_place(self->resume,
                     history_size(self->search.input) / self->format.sps - RESCAN_CHIPS);
}

static bool is_full(const mccdma_synchronizer *self)
{
    return self->active_count == self->overlap;
}

/* The oldest burst being read that another may have broken into, or NULL. */
static burst_reader *disturbed_burst(const mccdma_synchronizer *self)
{
    for (unsigned i = 0; i < self->active_count; i++)
        if (self->active[i]->disturbed)
            return self->active[i];
    return NULL;
}

/* The search rests while an uplink's slots are read, and while no further burst may overlap and
 * there is no sign of one. */
static void wake_search(mccdma_synchronizer *self)
{
    if (!self->resting || (is_full(self) && !disturbed_burst(self)) ||
        (self->active_count > 0 && reader_in_slots(self->active[self->active_count - 1])))
        return;
    search_from(&self->search, search_place(self));
    self->resting = false;
}

static void note_header(mccdma_synchronizer *self, const burst_reader *reader)
{
    const mccdma_burst *shown = &reader->value.shown;
    const float mean = powf(10, shown->reports[shown->users - 1]->level_db / 10);
    front_note_header(&self->front, mean * (float)self->format.rx_antennas);
}

/* The search is to go on behind the preambles that this reader has taken. */
static void pass_preambles(mccdma_synchronizer *self, const burst_reader *reader)
{
    burst_search *search = &self->search;
    self->resting = true;
    self->resume = search->read_until = reader_time(reader, reader->marker_end);
    search->busy_until =
        max_place(search->busy_until, reader_time(reader, reader->value.layout.end));
    wake_search(self);
}

void synchronizer_count_outcome(mccdma_receiver_stats *stats, mccdma_burst_outcome outcome)
{
    stats->crc_failures += outcome == MCCDMA_BURST_CUT;
    stats->header_failures += outcome == MCCDMA_BURST_HEADER;
    stats->other_version += outcome == MCCDMA_BURST_OTHER_VERSION;
    stats->other_profile += outcome == MCCDMA_BURST_OTHER_PROFILE;
}

static const mccdma_burst *hand_over(mccdma_synchronizer *self, burst_reader *reader)
{
    const mccdma_burst *shown = &reader->value.shown;
    for (unsigned user = 0; user < shown->users; user++)
        synchronizer_count_outcome(&self->stats, shown->reports[user]->outcome);
    if (!shown->last)
        self->lent = reader;
    return shown;
}

/* A reader has come to its burst's end, or has given it up. */
static void retire(mccdma_synchronizer *self, const burst_reader *reader)
{
    unsigned kept = 0;
    for (unsigned i = 0; i < self->active_count; i++)
        if (self->active[i] != reader)
            self->active[kept++] = self->active[i];
    self->active_count = kept;
    if (kept == 0) {
        self->search.busy_until = reader_time(reader, reader->position);
        front_note_end(&self->front);
    }
    wake_search(self);
}

/* NULL if all are open. */
static burst_reader *open_burst(mccdma_synchronizer *self)
{
    for (unsigned i = 0; i < self->bursts; i++) {
        if (self->open[i])
            continue;
        self->open[i] = true;
        self->readers[i].value.serial = ++self->serial;
        return &self->readers[i];
    }
    return NULL;
}

/* Returns the history's size for the next step. That is `*reader`'s, or if NULL the search's. */
static int64_t next_step(const mccdma_synchronizer *self, burst_reader **reader)
{
    int64_t least = self->resting ? INT64_MAX : search_needs(&self->search);
    if (!self->resting && is_full(self))
        least += (int64_t)RESCAN_CHIPS * self->format.sps;
    *reader = NULL;
    for (unsigned i = 0; i < self->active_count; i++) {
        burst_reader *one = self->active[i];
        const int64_t needs = reader_in_slots(one) ? search_slot_needs(&self->search, one)
                                                   : reader_needs(one, self->search.input);
        if (needs < least) {
            least = needs;
            *reader = one;
        }
    }
    return least;
}

/* True if the reader then has something to hand over. */
static bool read_on(mccdma_synchronizer *self, burst_reader *reader)
{
    const bool ready = reader_step(reader, self->search.input, &self->front.erasures, &self->meter);
    if (self->expects_others && self->resting) {
        reader->disturbed = false;
        reader->alone_end = reader->position;
    }
    if (self->overlap == 1)
        self->resume = max_place(self->resume, reader_time(reader, reader->alone_end));
    wake_search(self);
    return ready;
}

/* The same, for any step. */
static bool run_step(mccdma_synchronizer *self, burst_reader *reader)
{
    if (!reader) {
        search_step(&self->search);
        self->stats.stray_combs = self->search.stray_combs;
        self->stats.off_carrier = self->search.off_carrier;
        self->stats.off_carrier_offset = self->search.off_carrier_offset;
        return false;
    }
    if (!reader_in_slots(reader))
        return read_on(self, reader);
    const mccdma_burst_outcome outcome = search_slot(&self->search, reader);
    if (outcome == MCCDMA_BURST_FOUND)
        note_header(self, reader);
    else if (outcome != MCCDMA_BURST_HEADER) /* A silent user is no failure. */
        synchronizer_count_outcome(&self->stats, outcome);
    pass_preambles(self, reader);
    return false;
}

/* Moves up to `lacking` samples from the front end to the history. False if it has none ready. */
static bool append(mccdma_synchronizer *self, size_t lacking)
{
    const mccdma_complex *samples[MCCDMA_MAX_ANTENNAS];
    const size_t count = front_pull(&self->front, lacking, samples);
    if (count == 0)
        return false;
    int64_t oldest = search_place(self);
    for (unsigned i = 0; i < self->active_count; i++)
        oldest = min_place(oldest, reader_time(self->active[i], self->active[i]->position));
    history_append(self->search.input, samples, count, oldest - self->search.lookback);
    return true;
}

static void push_input(mccdma_synchronizer *self)
{
    const int64_t opening = (int64_t)COMB_CHIPS * self->format.sps;
    size_t count = self->count - self->taken;
    if (self->pushed < opening)
        count = min_size(count, (size_t)(opening - self->pushed));
    count = front_push(&self->front, self->samples, self->taken, count);
    self->taken += count;
    self->pushed += (int64_t)count;
    if (self->pushed == opening)
        self->stats.opening_power =
            (float)(self->front.levels.energy / (double)opening / self->format.rx_antennas);
}

/* The front end takes input ahead of need, which `samples` does not show. */
static void update_stats(mccdma_synchronizer *self)
{
    const front_end *front = &self->front;
    self->stats.samples = (uint64_t)min_place(self->search.origin + front->demanded, self->pushed);
    self->stats.clipped = front->levels.clipped;
    self->stats.invalid = front->levels.invalid;
    self->stats.energy = front->levels.energy;
    self->stats.peak = front->levels.peak;
    self->stats.interference = front->interference;
}

/* The time at which the pushed samples end. */
static int64_t stream_end(const mccdma_synchronizer *self)
{
    return (self->pushed - self->search.origin) / self->format.sps;
}

/* At a flush, silence can stand in for a missing tail, but not for most of a payload. Returns a
 * reader that has been given up for that, or NULL. */
static burst_reader *cut_short_burst(mccdma_synchronizer *self)
{
    for (unsigned i = 0; i < self->active_count; i++) {
        burst_reader *reader = self->active[i];
        const frame_layout *layout = &reader->value.layout;
        if (reader_time(reader, (layout->payload + layout->end) / 2) > stream_end(self)) {
            reader_cut(reader);
            return reader;
        }
    }
    return NULL;
}

static void start_afresh(mccdma_synchronizer *self)
{
    burst_search *search = &self->search;
    search->origin = self->pushed;
    search->busy_until = search->read_until = 0;
    front_restart(&self->front);
    history_reset(search->input);
    search_from(search, 0);
    self->flushing = false;
}

void synchronizer_restart(mccdma_synchronizer *self, int64_t origin)
{
    for (; self->active_count > 0; self->active_count--)
        self->open[self->active[self->active_count - 1]->value.shown.index] = false;
    self->search.miss = NO_MISS;
    self->search.finding = NOTHING_FOUND;
    self->resting = false;
    self->pushed = origin;
    start_afresh(self);
    if (self->front.interference.sightings > 0) /* Look for that interferer at once. */
        self->front.next_look = (int64_t)FRAME_CHIPS * self->format.sps;
}

/* One move towards the end of a flush, when no step can run without `lacking` more samples. */
static void drain(mccdma_synchronizer *self, size_t lacking)
{
    burst_search *search = &self->search;
    if (self->active_count > 0 || search_is_before(search, stream_end(self))) {
        front_push(&self->front, NULL, 0, lacking);
    } else if (search->miss == MISS_IN_DOUBT) {
        search->miss = MISS_CERTAIN;
    } else {
        start_afresh(self);
    }
}

/* Runs one step, or takes in its input. Returns a reader that has something to hand over, or NULL.
 */
static burst_reader *advance(mccdma_synchronizer *self)
{
    burst_reader *reader;
    const int64_t lacking = next_step(self, &reader) - history_size(self->search.input);
    if (lacking <= 0)
        return run_step(self, reader) ? reader : NULL;
    if (append(self, (size_t)lacking))
        return NULL;
    if (self->taken < self->count)
        push_input(self);
    else if (!self->flushing)
        self->idle = true;
    else if ((reader = cut_short_burst(self)) != NULL)
        return reader;
    else
        drain(self, (size_t)lacking);
    return NULL;
}

/* The search has found something that cannot wait for a reader any longer. Another burst's data can
 * pass for the pilots of one that has broken off, but a new header shows that its sender has moved
 * on. Returns the reader that has been given up for that, or NULL. */
static burst_reader *make_way(mccdma_synchronizer *self)
{
    if (search_drop_failure(&self->search))
        return NULL;
    burst_reader *reader = disturbed_burst(self);
    reader_cut(reader);
    return reader;
}

static const mccdma_burst *find_next(mccdma_synchronizer *self)
{
    while (!self->idle && !self->lent) {
        burst_reader *reader = NULL;
        const bool found = search_has_burst(&self->search);
        if (!found || is_full(self)) {
            reader = found ? make_way(self) : advance(self);
            if (reader && reader->value.shown.last)
                retire(self, reader);
        } else if ((reader = open_burst(self)) == NULL) {
            return NULL;
        } else if (search_take(&self->search, reader)) {
            self->active[self->active_count++] = reader;
            note_header(self, reader);
            pass_preambles(self, reader);
            continue;
        }
        if (reader)
            return hand_over(self, reader);
    }
    return NULL;
}

const mccdma_burst *mccdma_synchronizer_next(mccdma_synchronizer *synchronizer)
{
    const mccdma_burst *found = find_next(synchronizer);
    update_stats(synchronizer);
    return found;
}

void mccdma_synchronizer_release(mccdma_synchronizer *synchronizer, const mccdma_burst *burst)
{
    if (burst->last) {
        synchronizer->open[burst->index] = false;
    } else if (synchronizer->lent) {
        reader_resume(synchronizer->lent);
        synchronizer->lent = NULL;
    }
}

bool mccdma_synchronizer_idle(const mccdma_synchronizer *synchronizer)
{
    return synchronizer->idle;
}

const mccdma_receiver_stats *mccdma_synchronizer_get_stats(const mccdma_synchronizer *synchronizer)
{
    return &synchronizer->stats;
}

const mccdma_report *synchronizer_under_way(const mccdma_synchronizer *self)
{
    return self->active_count > 0 ? &self->active[0]->value.leader->report.shown : NULL;
}

void synchronizer_expect_others(mccdma_synchronizer *self, bool expected)
{
    self->expects_others = expected;
}

int64_t synchronizer_held(const mccdma_synchronizer *self)
{
    return self->front.size - self->front.released;
}
