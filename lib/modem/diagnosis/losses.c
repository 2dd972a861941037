/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Keeps the count of lost bursts. Sequence numbers say how many went missing between two headers:
 * the preambles seen meanwhile account for some, and the rest were missed outright. */
#include "modem/diagnosis/diagnosis.h"

#include <string.h>

/* Bursts that may be missing with no time for them, as from a recording that was cut. A longer jump
 * is a restart, or another transmitter. */
enum { UNTIMED_GAP = 16, SEQUENCE_MASK = (1 << HEADER_SEQUENCE_BITS) - 1 };

/* Parts of a burst that is off the carrier, and counted as that, pass for preambles for so long. */
enum { GHOST_CHIPS = 1 << 16 };

/* Low enough that the few packets which survive a jammer do not make it usual. */
static const double USUAL_WEIGHT = 1.0 / 16;

mccdma_diagnosis *mccdma_diagnosis_create(const mccdma_settings *settings,
                                          const mccdma_receiver_stats *stats, mccdma_error *error)
{
    mccdma_diagnosis *self =
        mccdma_settings_check(settings, error) ? pool_object(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    frame_format_init(&self->format, settings, &self->memory);
    self->front_end = strcmp(mccdma_settings_get(settings, "front_end"), "off") != 0;
    self->false_alarm = settings_number(settings, "false_alarm");
    self->stats = stats;
    self->reported = self->whole.from = self->recent.from = *stats;
    self->erased = 1;
    self->user_count = self->format.slots;
    if (pool_check(&self->memory, error))
        return self;
    mccdma_diagnosis_destroy(self);
    return NULL;
}

void mccdma_diagnosis_destroy(mccdma_diagnosis *diagnosis)
{
    if (diagnosis)
        pool_release(&diagnosis->memory);
}

void diagnosis_follow_users(mccdma_diagnosis *self, unsigned count)
{
    self->format.user = 0;
    self->user_count = count;
}

void mccdma_diagnosis_mark(mccdma_diagnosis *diagnosis)
{
    diagnosis->recent = (period){.from = *diagnosis->stats};
}

void mccdma_diagnosis_overflow(mccdma_diagnosis *diagnosis)
{
    diagnosis->overflowed = true;
    diagnosis->overflow_at = (int64_t)diagnosis->stats->samples;
}

/* As many bursts, with the same mean figures. */
static loss_tally scaled(loss_tally tally, uint64_t bursts)
{
    const double share = (double)bursts / fmax((double)tally.bursts, 1);
    return (loss_tally){bursts, share * tally.measured, share * tally.limit};
}

static void remember(mccdma_diagnosis *self, loss what)
{
    const size_t at = self->losses++ % LOSSES_KEPT;
    self->latest[at].sample = self->stats->samples;
    self->latest[at].what = what;
}

static void count_loss(mccdma_diagnosis *self, loss what)
{
    tally_add(&self->whole.lost[what.cause], what.tally);
    tally_add(&self->recent.lost[what.cause], what.tally);
    remember(self, what);
}

/* Takes up to `gap` of the doubtful preambles as losses, the commonest cause first, and drops the
 * rest. Returns what is left of the gap. */
static uint64_t settle(mccdma_diagnosis *self, period *span, uint64_t gap)
{
    for (;;) {
        size_t most = 0;
        for (size_t cause = 1; cause < CAUSE_COUNT; cause++)
            most = span->doubtful[cause].bursts > span->doubtful[most].bursts ? cause : most;
        const loss_tally tally = span->doubtful[most];
        if (tally.bursts == 0)
            return gap;
        const uint64_t taken = tally.bursts < gap ? tally.bursts : gap;
        tally_add(&span->lost[most], scaled(tally, taken));
        if (span == &self->whole && taken > 0)
            remember(self, (loss){most, scaled(tally, taken)});
        span->doubtful[most] = (loss_tally){0};
        gap -= taken;
    }
}

/* The bursts that this user sent since the last header. False if the numbers do not tell. */
static bool find_gap(const mccdma_diagnosis *self, const last_header *last,
                     const mccdma_packet *packet, uint64_t *gap)
{
    if (self->format.sizes.carries_chips) /* The user chooses those numbers. */
        return false;
    const int64_t room = (packet->start - last->start) / ((int64_t)SLOT_CHIPS * self->format.sps);
    const unsigned step = (packet->sequence - last->sequence) & SEQUENCE_MASK;
    *gap = step > 0 ? step - 1 : 0;
    return last->heard &&
           ((int64_t)*gap <= room + UNTIMED_GAP || (self->overflowed && *gap <= SEQUENCE_MASK / 2));
}

static void follow_sequence(mccdma_diagnosis *self, const mccdma_packet *packet)
{
    if (self->whole.slots == 0 || packet->start != self->last_start) {
        self->whole.slots++;
        self->recent.slots++;
    }
    last_header *last = &self->users[packet->user - self->format.user];
    uint64_t gap = 0;
    const bool known = find_gap(self, last, packet, &gap);
    if (!known) /* No more can have been lost than were sent. */
        gap = self->format.sizes.carries_chips ? UINT64_MAX : packet->sequence;
    if (!known && !beyond_chance(self, &self->whole))
        gap = 0;
    settle(self, &self->recent, gap);
    const uint64_t missed = settle(self, &self->whole, gap);
    if (known && missed > 0) {
        loss what = judge_input(self, &self->before);
        if (self->overflowed || what.cause == MCCDMA_CAUSE_NONE)
            what.cause = self->overflowed ? MCCDMA_CAUSE_OVERFLOWS : MCCDMA_CAUSE_MISSED;
        count_loss(self, (loss){what.cause, scaled(what.tally, missed)});
    }
    *last = (last_header){true, packet->sequence, packet->start, self->whole.slots};
    self->last_start = packet->start;
    self->off_carrier = self->stats->off_carrier;
}

static void count_good(mccdma_diagnosis *self, const mccdma_report *report)
{
    self->whole.good++;
    self->recent.good++;
    const double noise = report->packet->channel.noise;
    /* The mean input holds any DC offset and other users, but is lowered by pauses. White noise has
     * `sps` times the power in the samples that it has in the chips. */
    const double input = fmax(pow(10, report->level_db / 10) + noise * self->format.sps,
                              mean_power(self, &self->before));
    const double weight = self->whole.good == 1 ? 1 : USUAL_WEIGHT;
    self->usual.level_db += weight * (report->level_db - self->usual.level_db);
    self->usual.noise_db += weight * (in_db(noise) - self->usual.noise_db);
    /* This one rises at once, so that a louder signal does not pass for a jammer. */
    const double rise = in_db(input) - self->usual.input_db;
    self->usual.input_db += rise > 0 ? rise : weight * rise;
}

void mccdma_diagnosis_add(mccdma_diagnosis *diagnosis, const mccdma_report *report)
{
    mccdma_diagnosis *self = diagnosis;
    const bool ours = report->has_header && report->chips > 0 &&
                      report->packet->user - self->format.user < self->user_count;
    if (self->stats->samples > self->reported.samples) /* An uplink's users share their input. */
        self->before = self->reported;
    if (self->stats->off_carrier > self->reported.off_carrier)
        self->ghosts_until = self->stats->samples + (uint64_t)GHOST_CHIPS * self->format.sps;
    if (ours) {
        follow_sequence(self, report->packet);
        follow_channel_faults(self, report);
        self->erased = report->erased;
        /* Only a burst that began before the overflow can have been hit by it. */
        self->overflowed &= report->packet->start < self->overflow_at;
    }
    if (report->outcome == MCCDMA_BURST_OK || report->outcome == MCCDMA_BURST_FOUND) {
        count_good(self, report);
    } else if (ours) {
        count_loss(self, judge_burst(self, report));
    } else if (report->outcome != MCCDMA_BURST_HEADER ||
               self->stats->samples > self->ghosts_until) {
        const loss what = judge_burst(self, report);
        tally_add(&self->whole.doubtful[what.cause], what.tally);
        tally_add(&self->recent.doubtful[what.cause], what.tally);
    }
    if (interferer_since(self, &self->reported))
        self->sighted_at = self->stats->samples;
    self->reported = *self->stats;
}
