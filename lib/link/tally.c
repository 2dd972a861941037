/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <mccdma/tally.h>

#include "scheme/sizes.h"
#include "settings/settings.h"

enum { LOWEST_DB = -40, HIGHEST_DB = 80, BINS = HIGHEST_DB - LOWEST_DB + 1 };

typedef struct {
    uint64_t bursts, failed, foreign, outside;
    mccdma_error_sums coded, decoded;
    double snr; /* the sum of power ratios */
} sums;

struct mccdma_test_tally {
    pool memory;
    uint16_t first;
    uint64_t count;
    unsigned first_user, users, own_slot;
    bool everyone;                             /* takes part, heard or not */
    mccdma_error_counter *counters[MAX_USERS]; /* by slot; they find the missed bursts */
    sums total, by_slot[MAX_USERS], by_stream[MCCDMA_MAX_ANTENNAS], by_snr[BINS];
    mccdma_test_tally_row row;
};

static mccdma_test_tally *create(const mccdma_settings *settings, bool everyone, uint16_t first,
                                 uint64_t count, mccdma_error *error)
{
    if (!mccdma_settings_check(settings, error))
        return NULL;
    mccdma_test_tally *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    const scheme_sizes sizes = scheme_sizes_of(settings);
    self->first = first;
    self->count = count;
    self->everyone = everyone;
    self->users = everyone ? settings_whole(settings, "users") : scheme_users(&sizes);
    self->own_slot = sizes.uplink.user;
    self->first_user = everyone ? 0 : settings_whole(settings, "user") - self->own_slot;
    for (unsigned slot = 0; slot < self->users; slot++) {
        self->counters[slot] = mccdma_error_counter_create(count, error);
        if (!self->counters[slot]) {
            mccdma_test_tally_destroy(self);
            return NULL;
        }
    }
    return self;
}

mccdma_test_tally *mccdma_test_tally_create(const mccdma_settings *settings, uint16_t first,
                                            uint64_t count, mccdma_error *error)
{
    return create(settings, false, first, count, error);
}

mccdma_test_tally *mccdma_test_tally_create_all_users(const mccdma_settings *settings,
                                                      uint16_t first, uint64_t count,
                                                      mccdma_error *error)
{
    return create(settings, true, first, count, error);
}

void mccdma_test_tally_destroy(mccdma_test_tally *tally)
{
    if (!tally)
        return;
    for (unsigned slot = 0; slot < tally->users; slot++)
        mccdma_error_counter_destroy(tally->counters[slot]);
    pool_release(&tally->memory);
}

static void add_burst(sums *to, const mccdma_report *report, const mccdma_burst_errors *errors)
{
    to->bursts++;
    to->failed += report->outcome != MCCDMA_BURST_OK;
    to->snr += pow(10, report->packet->snr_db / 10.0);
    mccdma_error_sums_add(&to->coded, errors->raw_bits, errors->raw_errors);
    mccdma_error_sums_add(&to->decoded, errors->bits, errors->errors);
}

bool mccdma_test_tally_add(mccdma_test_tally *tally, const mccdma_report *report)
{
    static const mccdma_burst_errors no_bits = {0};
    const mccdma_packet *packet = report->packet;
    const unsigned slot = packet->user - tally->first_user;
    const bool cut = report->outcome == MCCDMA_BURST_CUT && report->has_header;
    if ((!report->errors && !cut) || slot >= tally->users)
        return false;
    const mccdma_burst_errors *errors = cut ? &no_bits : report->errors;
    const uint16_t place = (uint16_t)(packet->sequence - tally->first);
    const bool foreign = report->outcome == MCCDMA_BURST_OK && errors->errors > 0;
    const bool outside = !foreign && tally->count > 0 && place >= tally->count;
    sums *user = &tally->by_slot[slot];
    user->foreign += foreign;
    user->outside += outside;
    tally->total.foreign += foreign;
    tally->total.outside += outside;
    if (foreign || outside || !mccdma_error_counter_add(tally->counters[slot], place, 0, 0, true))
        return false;

    const long db = lroundf(fminf(fmaxf(packet->snr_db, LOWEST_DB), HIGHEST_DB));
    add_burst(&tally->total, report, errors);
    add_burst(user, report, errors);
    add_burst(&tally->by_snr[db - LOWEST_DB], report, errors);
    for (unsigned stream = 0; stream < errors->streams && stream < MCCDMA_MAX_ANTENNAS; stream++)
        add_burst(&tally->by_stream[stream], report,
                  &(mccdma_burst_errors){.raw_bits = errors->raw_bits / errors->streams,
                                         .raw_errors = errors->stream_errors[stream]});
    return true;
}

static bool takes_part(const mccdma_test_tally *self, size_t slot)
{
    return self->everyone || slot == self->own_slot || self->by_slot[slot].bursts > 0;
}

/* Adds to the row what a user's sequence numbers show. */
static void add_gaps(mccdma_test_tally *self, size_t slot, bool ended)
{
    const uint64_t so_far = mccdma_error_counter_read(self->counters[slot], false)->missed;
    const mccdma_error_counts *at_end = mccdma_error_counter_read(self->counters[slot], true);
    self->row.missed += ended ? at_end->missed : so_far;
    self->row.awaited += at_end->missed - so_far;
    self->row.duplicates += at_end->duplicates;
    self->row.restarts += at_end->restarts;
}

/* The sums of a row, whose key and gaps it fills in. */
static const sums *find_row(mccdma_test_tally *self, mccdma_test_tally_group group, size_t index,
                            bool ended)
{
    if (group == MCCDMA_TALLY_TOTAL && index == 0) {
        for (size_t slot = 0; slot < self->users; slot++)
            if (takes_part(self, slot))
                add_gaps(self, slot, ended);
        return &self->total;
    }
    for (size_t slot = 0; group == MCCDMA_TALLY_USER && slot < self->users; slot++)
        if (takes_part(self, slot) && index-- == 0) {
            self->row.key = (int)(self->first_user + slot);
            add_gaps(self, slot, ended);
            return &self->by_slot[slot];
        }
    if (group == MCCDMA_TALLY_STREAM && index < MCCDMA_MAX_ANTENNAS &&
        self->by_stream[index].bursts > 0) {
        self->row.key = (int)index;
        return &self->by_stream[index];
    }
    for (int bin = 0; group == MCCDMA_TALLY_SNR && bin < BINS; bin++)
        if (self->by_snr[bin].bursts > 0 && index-- == 0) {
            self->row.key = LOWEST_DB + bin;
            return &self->by_snr[bin];
        }
    return NULL;
}

const mccdma_test_tally_row *mccdma_test_tally_read(mccdma_test_tally *tally,
                                                    mccdma_test_tally_group group, size_t index,
                                                    bool ended)
{
    mccdma_test_tally_row *row = &tally->row;
    *row = (mccdma_test_tally_row){0};
    const sums *found = find_row(tally, group, index, ended);
    if (!found)
        return NULL;
    row->bursts = found->bursts;
    row->failed = found->failed;
    row->foreign = found->foreign;
    row->outside = found->outside;
    row->raw_bits = (uint64_t)found->coded.trials;
    row->raw_errors = (uint64_t)found->coded.errors;
    row->bits = (uint64_t)found->decoded.trials;
    row->errors = (uint64_t)found->decoded.errors;
    row->raw_ber = mccdma_error_sums_rate(&found->coded);
    row->ber = mccdma_error_sums_rate(&found->decoded);
    const double due = group == MCCDMA_TALLY_STREAM ? 0 : (double)(row->bursts + row->missed);
    const double lost = (double)(row->failed + row->missed);
    row->per = mccdma_error_sums_rate(&(mccdma_error_sums){due, due, lost, lost});
    row->snr_db = found->bursts ? 10 * log10(found->snr / (double)found->bursts) : NAN;
    return row;
}
