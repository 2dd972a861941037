/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Decides what is worth reading again. */
#include "modem/cancel/state.h"

/* A cell is searched again once it has lost this share of its power, which is 0.5 dB. A burst that
 * failed is tried again once this share of its noise has gone, which is 0.2 dB. */
static const float SEARCH_GAIN = 0.1F, DECODING_GAIN = 0.05F;

static int64_t cell_at(const all_users *self, int64_t place)
{
    return max_place(place, 0) / self->cell;
}

static int64_t first_open(const heard_user *user)
{
    return max_place(user->owner->oldest, cell_at(user->owner, user->settled));
}

void mark_due(heard_user *user, int64_t from, int64_t to)
{
    from = max_place(from, first_open(user));
    to = min_place(to, user->owner->ready);
    for (int64_t cell = from; cell < to; cell++)
        view_of(user, cell)->due = true;
    if (from < to)
        user->first_due = min_place(user->first_due, from);
}

static bool read_whole(const held_report *report)
{
    return report->shown.outcome == MCCDMA_BURST_OK || report->shown.outcome == MCCDMA_BURST_CRC;
}

static bool in_a_burst(const heard_user *user, int64_t cell)
{
    const all_users *self = user->owner;
    for (size_t i = 0; i < self->held.count; i++) {
        const held_report *one = self->held.all[i];
        if (one->packet.start > cell * self->cell)
            return false;
        if (one->packet.user == user->number && read_whole(one) &&
            end_of(one) >= (cell + 1) * self->cell)
            return true;
    }
    return false;
}

void mark_gaps_due(heard_user *user, int64_t from, int64_t to)
{
    for (int64_t cell = max_place(from, 0); cell < to; cell++)
        if (!view_of(user, cell)->due && !in_a_burst(user, cell))
            mark_due(user, cell, cell + 1);
}

void clear_due(heard_user *user, const held_report *report)
{
    const all_users *self = user->owner;
    const int64_t from = cell_at(self, report->packet.start + self->cell - 1);
    const int64_t to = min_place(cell_at(self, end_of(report)), self->ready);
    for (int64_t cell = max_place(from, self->oldest); read_whole(report) && cell < to; cell++)
        view_of(user, cell)->due = false;
}

void mark_burst_due(heard_user *user, const held_report *report)
{
    const all_users *self = user->owner;
    const int64_t start = report->packet.start;
    const int64_t unused = max_place(comb_of(self, &report->fields) - self->cell, 0);
    const int64_t searched = cell_at(self, start + unused);
    if (searched >= self->oldest)
        mark_due(user, cell_at(self, start) - 1, searched + PREAMBLE_CELLS + 1);
}

static mccdma_complex *samples_in(const all_users *self, unsigned antenna, int64_t cell)
{
    return self->residual[antenna] + (cell - self->base) * self->cell;
}

float measure_cell(all_users *self, int64_t cell)
{
    const filter_kernels *kernels = self->subtractor.kernels;
    const size_t count = (size_t)min_place(self->cell, self->size - cell * self->cell);
    const unsigned antennas = self->format->rx_antennas;
    float energy = 0;
    for (unsigned a = 0; a < antennas; a++) {
        kernels->centre(self->scratch, samples_in(self, a, cell), count);
        energy += kernels->energy(self->scratch, count);
    }
    return *power_in(self, cell) = energy / (float)(count * antennas);
}

float power_over(const all_users *self, const held_report *report)
{
    const int64_t from = max_place(cell_at(self, report->packet.start) + 1, self->oldest);
    const int64_t to = min_place(cell_at(self, end_of(report)), self->ready);
    float sum = 0;
    for (int64_t cell = from; cell < to; cell++)
        sum += *power_in(self, cell);
    return sum / (float)max_place(to - from, 1);
}

void note_change(heard_user *user, int64_t from, int64_t to)
{
    all_users *self = user->owner;
    from = max_place(cell_at(self, from), self->oldest);
    to = min_place(cell_at(self, to) + 1, self->ready);
    for (int64_t cell = from; cell < to; cell++) {
        const float before = *power_in(self, cell);
        view_of(user, cell)->power += measure_cell(self, cell) - before;
    }
    for (heard_user *other = self->users; other < self->users + self->count; other++) {
        if (other != user) {
            other->changed_from = min_place(other->changed_from, from);
            other->changed_to = max_place(other->changed_to, to);
        }
    }
}

static float power_lost(const heard_user *user, int64_t cell)
{
    return view_of(user, cell)->power - *power_in(user->owner, cell);
}

static bool worth_another_try(const heard_user *user, const held_report *report)
{
    const all_users *self = user->owner;
    const int64_t from = max_place(cell_at(self, report->packet.start), self->oldest);
    const int64_t to = min_place(cell_at(self, end_of(report)) + 1, self->ready);
    float lost = 0;
    for (int64_t cell = from; cell < to; cell++)
        lost += power_lost(user, cell);
    return lost > DECODING_GAIN * report->packet.channel.noise * (float)(to - from);
}

/* A preamble without a header may have been part of what has gone. If not, it is found again. */
static void drop_doubts(heard_user *user)
{
    all_users *self = user->owner;
    for (size_t i = self->held.count; i-- > 0;) {
        const held_report *one = self->held.all[i];
        const int64_t cell = cell_at(self, one->packet.start);
        if (one->packet.user == user->number && one->shown.outcome == MCCDMA_BURST_HEADER &&
            cell >= first_open(user) && cell < self->ready && view_of(user, cell)->due) {
            mark_gaps_due(user, cell - 1, cell + PREAMBLE_CELLS + 2);
            held_reports_remove(&self->held, i);
        }
    }
}

void review_changes(heard_user *user)
{
    all_users *self = user->owner;
    if (user->changed_from >= user->changed_to)
        return;
    for (int64_t cell = max_place(user->changed_from, first_open(user)); cell < user->changed_to;
         cell++)
        if (power_lost(user, cell) > SEARCH_GAIN * view_of(user, cell)->power &&
            !in_a_burst(user, cell))
            mark_gaps_due(user, cell - PREAMBLE_CELLS, cell + PREAMBLE_CELLS + 1);
    for (size_t i = 0; i < self->held.count; i++) {
        const held_report *one = self->held.all[i];
        if (one->packet.user == user->number && has_failed(one) && worth_another_try(user, one))
            mark_burst_due(user, one);
    }
    drop_doubts(user);
    user->changed_from = INT64_MAX;
    user->changed_to = 0;
}

int64_t first_due(heard_user *user)
{
    user->first_due = max_place(user->first_due, user->owner->oldest);
    while (user->first_due < user->owner->ready && !view_of(user, user->first_due)->due)
        user->first_due++;
    return user->first_due;
}
