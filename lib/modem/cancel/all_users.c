/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/cancel/state.h"
#include "sync/front/front.h"
#include "sync/synchronizer.h"
#include <stdio.h>
#include <string.h>

enum {
    /* About a burst of 256 bytes. Shorter rounds read more twice, and longer ones add delay. */
    ROUND_CELLS = 16,
    /* The residual goes back by the greater of these. A longer burst is not subtracted. */
    WINDOW_SAMPLES = 1 << 22,
    WINDOW_CELLS = 64,
    SETTLING_CHIPS = 4 * FRAME_CHIPS, /* in which a front end finds an interferer again */
    HELD_REPORTS = 64,
    HELD_REPORTS_A_USER = 4,
};

static void take_feedback(const uint8_t *message, size_t length, void *context)
{
    (void)message;
    ((heard_user *)context)->feedback_length = length;
}

static bool add_user(all_users *self, mccdma_settings *settings, mccdma_error *error)
{
    heard_user *user = &self->users[self->count];
    *user = (heard_user){.owner = self, .number = self->count++, .level_db = -INFINITY};
    char number[16];
    (void)snprintf(number, sizeof number, "%u", user->number);
    if (mccdma_settings_set(settings, "user", number, error))
        user->decoder = mccdma_decoder_create(settings, take_finding, user, error);
    if (!user->decoder)
        return false;
    mccdma_decoder_on_feedback(user->decoder, take_feedback);
    user->synchronizer = mccdma_synchronizer_create(settings, NULL, error);
    user->transmitter = user->synchronizer ? mccdma_transmitter_create(settings, error) : NULL;
    return user->transmitter != NULL;
}

static void start_stream(all_users *self)
{
    self->origin += self->size;
    self->base = self->oldest = self->ready = self->size = 0;
    self->longest_comb = self->cell;
    self->flushing = false;
    for (heard_user *user = self->users; user < self->users + self->count; user++) {
        memset(user->views, 0, self->ring * sizeof *user->views);
        user->next = -1;
        user->first_due = user->changed_to = 0;
        user->changed_from = INT64_MAX;
        user->settled = INT64_MIN;
    }
}

static bool assemble(all_users *self, mccdma_settings *settings, mccdma_error *error)
{
    while (self->count < settings_whole(settings, "users"))
        if (!add_user(self, settings, error))
            return false;
    const frame_format *format = self->format = &self->users->decoder->format;
    pool *memory = &self->memory;
    self->retries = self->users->decoder->retries;
    const header own = frame_header(format, settings);
    self->cell = comb_of(self, &own);
    self->window = max_place(WINDOW_SAMPLES / self->cell, WINDOW_CELLS);
    /* Cells are moved to the front once a quarter as many are spent as are kept. */
    self->ring = (size_t)(self->window + self->window / 4 + ROUND_CELLS + 4);
    for (unsigned a = 0; a < format->rx_antennas; a++)
        self->residual[a] = pool_take(memory, self->ring, self->cell * sizeof(mccdma_complex));
    self->powers = pool_take(memory, self->ring, sizeof *self->powers);
    self->scratch = pool_take(memory, (size_t)self->cell, sizeof *self->scratch);
    for (unsigned i = 0; i < self->count; i++)
        self->users[i].views = pool_take(memory, self->ring, sizeof(cell_view));
    late_echo_meter_init(&self->echoes, format, memory);
    subtractor_init(&self->subtractor, format, (size_t)(self->window * self->cell), memory);
    held_reports_init(&self->held, format, HELD_REPORTS + HELD_REPORTS_A_USER * self->count,
                      memory);
    return pool_check(memory, error);
}

all_users *all_users_create(const mccdma_settings *settings, mccdma_report_callback on_report,
                            mccdma_feedback_callback on_feedback, void *context,
                            mccdma_error *error)
{
    all_users *self = pool_object(sizeof *self, error);
    mccdma_settings *own = self ? mccdma_settings_copy(settings, error) : NULL;
    const bool made = own && assemble(self, own, error);
    mccdma_settings_destroy(own);
    if (!made) {
        all_users_destroy(self);
        return NULL;
    }
    self->on_report = on_report;
    self->on_feedback = on_feedback;
    self->context = context;
    start_stream(self);
    return self;
}

void all_users_destroy(all_users *self)
{
    if (!self)
        return;
    for (heard_user *user = self->users; user < self->users + self->count; user++) {
        mccdma_synchronizer_destroy(user->synchronizer);
        mccdma_decoder_destroy(user->decoder);
        mccdma_transmitter_destroy(user->transmitter);
    }
    subtractor_free(&self->subtractor);
    pool_release(&self->memory);
}

bool all_users_expect_test(all_users *self, uint64_t seed, mccdma_error *error)
{
    bool done =
        held_reports_keep_errors(&self->held, codec_max_bits(self->format), &self->memory, error);
    for (unsigned i = 0; done && i < self->count; i++)
        done = mccdma_decoder_expect_test(self->users[i].decoder, seed, error);
    return done;
}

void all_users_restart(all_users *self)
{
    for (unsigned i = 0; i < self->count; i++)
        decoder_restart(self->users[i].decoder);
}

const mccdma_receiver_stats *all_users_stats(const all_users *self)
{
    return &self->stats;
}

/* A burst that nothing else can mend gets the decoder's retries, and is searched in case its sender
 * broke off and began another. Before that, a subtraction is the cheaper hope. */
static bool is_last_try(const heard_user *user, int64_t cell)
{
    const all_users *self = user->owner;
    for (size_t i = 0; i < self->held.count; i++) {
        const held_report *one = self->held.all[i];
        if (one->packet.user == user->number && one->thorough && has_failed(one) &&
            one->packet.start < (cell + 1) * self->cell &&
            end_of(one) + same_start(self) > cell * self->cell)
            return true;
    }
    return false;
}

static int64_t reading_from(const heard_user *user)
{
    const mccdma_report *report = synchronizer_under_way(user->synchronizer);
    return report ? report->packet->start : INT64_MAX;
}

/* A subtraction may change samples that the synchroniser has been lent, but only the user's own. */
static void read_cell(heard_user *user, int64_t cell)
{
    all_users *self = user->owner;
    mccdma_synchronizer *synchronizer = user->synchronizer;
    int64_t from = cell * self->cell;
    if (cell != user->next) {
        if (mccdma_synchronizer_get_stats(synchronizer)->interference.sightings > 0)
            from = max_place(from - (int64_t)SETTLING_CHIPS * self->format->sps,
                             self->oldest * self->cell);
        synchronizer_restart(synchronizer, from);
    }
    user->next = cell + 1;
    user->wanted = view_of(user, cell)->due ? cell + 1 : user->wanted;
    *view_of(user, cell) = (cell_view){false, *power_in(self, cell)};
    const mccdma_complex *samples[MCCDMA_MAX_ANTENNAS];
    for (unsigned a = 0; a < self->format->rx_antennas; a++)
        samples[a] = self->residual[a] + (from - self->base * self->cell);
    user->thorough = is_last_try(user, cell);
    synchronizer_expect_others(synchronizer, !user->thorough);
    mccdma_synchronizer_push(synchronizer, samples,
                             (size_t)(min_place(user->next * self->cell, self->size) - from));
    if (self->flushing && user->next == self->ready) {
        mccdma_synchronizer_flush(synchronizer);
        user->next = -1;
    }
    for (const mccdma_burst *found; (found = mccdma_synchronizer_next(synchronizer));) {
        decode_burst(user, found);
        mccdma_synchronizer_release(synchronizer, found);
    }
}

/* The cell that the user is to read next, or `ready`. A burst that has been read past its preamble
 * is read to its end, however stale: it may well pass. */
static int64_t choose_cell(heard_user *user)
{
    const all_users *self = user->owner;
    const int64_t start = reading_from(user);
    if (start < (user->next - PREAMBLE_CELLS) * self->cell)
        return user->next;
    review_changes(user);
    const int64_t cell = first_due(user);
    /* While it removes an interferer, the front end holds samples back. */
    const int64_t searched = user->next - synchronizer_held(user->synchronizer) / self->cell;
    if (cell >= user->next)
        return start < INT64_MAX || (user->next >= self->oldest && searched < user->wanted)
                   ? user->next
                   : cell;
    /* The search is broken off, and will have to take up any preamble there again. */
    mark_gaps_due(user, searched - PREAMBLE_CELLS - 1, user->next + 1);
    synchronizer_restart(user->synchronizer, 0);
    user->next = -1;
    return first_due(user);
}

/* A cell that is mostly another user's burst is best read after that is subtracted. The strongest
 * burst never waits, and nobody waits until the cell is lost. */
static bool should_wait(const heard_user *user, int64_t cell)
{
    const all_users *self = user->owner;
    if (cell < self->ready - self->window / 2)
        return false;
    const mccdma_report *own = synchronizer_under_way(user->synchronizer);
    const float least_db =
        fmaxf(10 * log10f(*power_in(self, cell) / 2), own ? own->level_db : -INFINITY);
    for (const heard_user *other = self->users; other < self->users + self->count; other++) {
        const mccdma_report *burst = synchronizer_under_way(other->synchronizer);
        if (burst && burst->level_db > least_db && burst->packet->start <= cell * self->cell)
            return true;
    }
    return false;
}

/* Lets each user read all that it can, the strongest first. False if none had anything to read. */
static bool serve_users(all_users *self)
{
    heard_user *order[MAX_USERS];
    const unsigned count = self->count;
    for (unsigned i = 0; i < count; i++) {
        unsigned at = i;
        for (; at > 0 && order[at - 1]->level_db < self->users[i].level_db; at--)
            order[at] = order[at - 1];
        order[at] = &self->users[i];
    }
    bool any = false;
    for (unsigned i = 0; i < count; i++) {
        heard_user *user = order[i];
        for (int64_t cell; (cell = choose_cell(user)) < self->ready && !should_wait(user, cell);) {
            read_cell(user, cell);
            any = true;
        }
    }
    return any;
}

/* The first place that a user has yet to read, or is reading. */
static int64_t unread_from(all_users *self)
{
    int64_t place = self->flushing ? INT64_MAX : self->ready * self->cell;
    for (heard_user *user = self->users; !self->flushing && user < self->users + self->count;
         user++) {
        place = min_place(place, reading_from(user));
        place = min_place(place, min_place(first_due(user), user->changed_from) * self->cell);
    }
    return place;
}

/* Failures that no burst under way overlaps get their last try. True if there are any. */
static bool ask_for_retries(all_users *self)
{
    const int64_t unread = unread_from(self);
    bool any = false;
    for (size_t i = 0; i < self->held.count; i++) {
        held_report *one = self->held.all[i];
        if (has_failed(one) && !one->thorough && end_of(one) <= unread) {
            any = one->thorough = true;
            mark_burst_due(&self->users[one->packet.user], one);
        }
    }
    return any;
}

/* Nothing that starts before this place can change. A subtraction can uncover a preamble that began
 * before it, and mend a failed burst, and either is then subtracted in its turn. */
static int64_t final_before(all_users *self)
{
    if (self->flushing)
        return INT64_MAX;
    const int64_t margin = 2 * (int64_t)PREAMBLE_CELLS * self->longest_comb;
    int64_t place = unread_from(self) - margin;
    for (size_t i = self->held.count; i-- > 0;) {
        const held_report *one = self->held.all[i];
        if (has_failed(one) && end_of(one) > place)
            place = min_place(place, one->packet.start - margin);
    }
    return max_place(place, (self->ready - self->window) * self->cell);
}

static void forget_before(all_users *self, int64_t cell)
{
    self->oldest = max_place(self->oldest, cell);
    const int64_t spent = self->oldest - self->base;
    if (4 * spent < self->ready - self->oldest)
        return;
    for (unsigned a = 0; a < self->format->rx_antennas; a++)
        memmove(self->residual[a], self->residual[a] + spent * self->cell,
                (size_t)(self->size - self->oldest * self->cell) * sizeof(mccdma_complex));
    self->base = self->oldest;
}

/* The searches count what they read twice two times. A comb is stray if all found it so. */
static void update_search_stats(all_users *self)
{
    mccdma_receiver_stats *stats = &self->stats;
    stats->stray_combs = UINT64_MAX;
    for (const heard_user *user = self->users; user < self->users + self->count; user++) {
        const mccdma_receiver_stats *own = mccdma_synchronizer_get_stats(user->synchronizer);
        if (own->stray_combs < stats->stray_combs)
            stats->stray_combs = own->stray_combs;
        if (own->off_carrier > stats->off_carrier) {
            stats->off_carrier = own->off_carrier;
            stats->off_carrier_offset = own->off_carrier_offset;
        }
    }
    stats->interference = mccdma_synchronizer_get_stats(self->users->synchronizer)->interference;
}

static void run_round(all_users *self, int64_t ready)
{
    const int64_t before = self->ready;
    self->ready = ready;
    for (int64_t cell = before; cell < ready; cell++) {
        measure_cell(self, cell);
        for (heard_user *user = self->users; user < self->users + self->count; user++)
            *view_of(user, cell) = (cell_view){.due = true};
    }
    while (serve_users(self) || subtract_errors(self) || ask_for_retries(self)) {
    }
    update_search_stats(self);
    const int64_t place = final_before(self);
    while (self->held.count > 0 && self->held.all[0]->packet.start < place)
        release_report(self, 0);
    /* A comb longer than any so far may be under way, and hide a preamble. So samples are kept for
     * longer than reports wait. */
    const int64_t longest = comb_of(self, &(header){.stretch = MAX_STRETCH});
    if (!self->flushing)
        forget_before(self, max_place((place - longest) / self->cell, ready - self->window));
}

void all_users_process(all_users *self, const mccdma_complex *const *samples, size_t count)
{
    const unsigned antennas = self->format->rx_antennas;
    const uint64_t opening = (uint64_t)COMB_CHIPS * self->format->sps;
    mccdma_receiver_stats *stats = &self->stats;
    for (size_t done = 0; done < count;) {
        /* One cell more than is read holds the echoes of a burst that ends in the last. */
        const int64_t due = (self->ready + ROUND_CELLS + 1) * self->cell;
        size_t run = min_size(count - done, (size_t)(due - self->size));
        if (stats->samples < opening)
            run = min_size(run, opening - stats->samples);
        for (unsigned a = 0; a < antennas; a++)
            self->subtractor.kernels->admit(self->residual[a] +
                                                (self->size - self->base * self->cell),
                                            samples[a] + done, run, &self->levels);
        done += run;
        self->size += (int64_t)run;
        stats->samples += run;
        stats->clipped = self->levels.clipped;
        stats->invalid = self->levels.invalid;
        stats->energy = self->levels.energy;
        stats->peak = self->levels.peak;
        if (stats->samples == opening)
            stats->opening_power = (float)(stats->energy / (double)opening / antennas);
        if (self->size == due)
            run_round(self, self->ready + ROUND_CELLS);
    }
}

void all_users_flush(all_users *self)
{
    if (self->size == 0)
        return;
    self->flushing = true;
    run_round(self, (self->size + self->cell - 1) / self->cell);
    start_stream(self);
}
