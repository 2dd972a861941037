/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The cause that explains the most lost bursts leads. Without any, the input alone must speak. */
#include "modem/diagnosis/diagnosis.h"

#include <string.h>

/* The input's opening stands out from this many times its mean power: 8 deviations of noise. */
static const double LOUD_OPENING = 1.5;

/* Noise gives a Poisson count. This is its mean and four deviations, or none while even one would
 * be a surprise. */
static bool exceeds_chance(uint64_t count, double expected)
{
    return (double)count > (expected < 0.01 ? 0 : expected + 4 * sqrt(expected) + 1);
}

static uint64_t total(const loss_tally tallies[CAUSE_COUNT])
{
    uint64_t bursts = 0;
    for (size_t cause = 0; cause < CAUSE_COUNT; cause++)
        bursts += tallies[cause].bursts;
    return bursts;
}

bool beyond_chance(const mccdma_diagnosis *self, const period *span)
{
    const double chips = (double)(self->stats->samples - span->from.samples) / self->format.sps;
    /* Noise gives no header that passes its checksum. */
    return span->doubtful[MCCDMA_CAUSE_OTHER_VERSION].bursts > 0 ||
           span->doubtful[MCCDMA_CAUSE_OTHER_PROFILE].bursts > 0 ||
           exceeds_chance(total(span->doubtful), self->false_alarm * chips);
}

mccdma_cause leading_cause(const loss_tally lost[CAUSE_COUNT])
{
    size_t most = MCCDMA_CAUSE_NONE;
    for (size_t cause = 1; cause < CAUSE_COUNT; cause++)
        most = lost[cause].bursts > lost[most].bursts ? cause : most;
    return (mccdma_cause)most;
}

static mccdma_cause explain_silence(const mccdma_receiver_stats *now,
                                    const mccdma_receiver_stats *then)
{
    if (now->samples == then->samples)
        return MCCDMA_CAUSE_NO_SAMPLES;
    if (now->stray_combs > then->stray_combs + 1)
        return MCCDMA_CAUSE_STRAY_COMBS;
    return now->energy == then->energy ? MCCDMA_CAUSE_ALL_ZEROS : MCCDMA_CAUSE_NO_PREAMBLE;
}

static loss judge_silence(const mccdma_diagnosis *self, const mccdma_receiver_stats *then)
{
    const loss input = judge_input(self, then);
    if (input.cause != MCCDMA_CAUSE_NONE)
        return input;
    const mccdma_cause cause = explain_silence(self->stats, then);
    const double power = mean_power(self, then);
    if (cause == MCCDMA_CAUSE_NO_PREAMBLE && then->samples == 0 &&
        self->stats->opening_power > LOUD_OPENING * power)
        return (loss){.cause = MCCDMA_CAUSE_LATE_START};
    return (loss){cause, {.measured = in_db(power)}};
}

uint64_t slots_missed(const mccdma_diagnosis *self, const period *span, unsigned slot)
{
    const last_header *last = &self->users[slot];
    const uint64_t missed =
        last->heard && self->format.slots > 1 ? self->whole.slots - last->slot : 0;
    return missed < span->slots ? missed : span->slots;
}

mccdma_cause rank_causes(const mccdma_diagnosis *self, const period *span,
                         loss_tally lost[CAUSE_COUNT])
{
    memcpy(lost, span->lost, sizeof span->lost);
    for (size_t cause = 0; beyond_chance(self, span) && cause < CAUSE_COUNT; cause++)
        tally_add(&lost[cause], span->doubtful[cause]);
    for (unsigned slot = 0; slot < self->format.slots; slot++)
        lost[MCCDMA_CAUSE_SILENT_USER].bursts += slots_missed(self, span, slot);
    /* Those before the last header are in the gaps of the sequence. */
    const uint64_t counted =
        self->off_carrier > span->from.off_carrier ? self->off_carrier : span->from.off_carrier;
    const uint64_t off = self->stats->off_carrier - counted;
    tally_add(&lost[MCCDMA_CAUSE_CARRIER_OFFSET],
              (loss_tally){off, (double)off * self->stats->off_carrier_offset, 0});
    if (span->good > 0 || total(lost) > 0)
        return leading_cause(lost);
    const loss silence = judge_silence(self, &span->from);
    lost[silence.cause] = (loss_tally){0, silence.tally.measured, silence.tally.limit};
    return silence.cause;
}

/* The caller's copy ends at `peak`. The counts after that are taken from the last report if it was
 * no later, as it is when nothing arrives. */
mccdma_cause diagnosis_since(const mccdma_diagnosis *self, const mccdma_receiver_stats *since)
{
    loss_tally lost[CAUSE_COUNT];
    if (!since || since->samples == 0)
        return rank_causes(self, &self->whole, lost);
    if (since->samples == self->stats->samples && since->crc_failures == self->stats->crc_failures)
        return MCCDMA_CAUSE_NO_SAMPLES;
    period span = {.from = self->reported, .good = self->stats->packets_ok - since->packets_ok};
    memcpy(&span.from, since, offsetof(mccdma_receiver_stats, peak));
    span.slots = span.good;
    for (size_t i = 0; i < LOSSES_KEPT; i++)
        if (self->latest[i].sample > since->samples)
            tally_add(&span.lost[self->latest[i].what.cause], self->latest[i].what.tally);
    if (self->reported.samples > since->samples)
        memcpy(span.doubtful, self->whole.doubtful, sizeof span.doubtful);
    return rank_causes(self, &span, lost);
}

mccdma_cause mccdma_stats_cause(const mccdma_receiver_stats *now,
                                const mccdma_receiver_stats *since, unsigned rx_antennas)
{
    static const mccdma_receiver_stats AT_CREATION;
    const mccdma_receiver_stats *then = since ? since : &AT_CREATION;
    const uint64_t headers = now->header_failures - then->header_failures;
    const uint64_t inseparable = now->inseparable - then->inseparable;
    /* At the default rate of false alarms. */
    const bool real = exceeds_chance(headers, 1e-8 * (double)(now->samples - then->samples));
    const loss_tally lost[CAUSE_COUNT] = {
        [MCCDMA_CAUSE_HEADER_FAILURES].bursts = real ? headers : 0,
        [MCCDMA_CAUSE_OTHER_VERSION].bursts = now->other_version - then->other_version,
        [MCCDMA_CAUSE_OTHER_PROFILE].bursts = now->other_profile - then->other_profile,
        [MCCDMA_CAUSE_CRC_FAILURES].bursts = now->crc_failures - then->crc_failures - inseparable,
        [MCCDMA_CAUSE_INSEPARABLE].bursts = inseparable};
    if (total(lost) == 0 && now->packets_ok > then->packets_ok)
        return MCCDMA_CAUSE_NONE;
    const mccdma_cause fault = judge_samples(now, then, rx_antennas);
    if (fault != MCCDMA_CAUSE_NONE)
        return fault;
    return total(lost) > 0 ? leading_cause(lost) : explain_silence(now, then);
}
