/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A cause is named only if it was measured, and is large enough to lose this burst. Echoes, jammers
 * and a wandering phase all read as noise too, so weakness comes after them. */
#include "modem/diagnosis/diagnosis.h"

/* Decibels over the Shannon bound at which 1% of 256-byte packets are lost in white noise. */
static const double CODING_GAP[] = {
    [MCCDMA_FEC_NONE] = 8, [MCCDMA_FEC_CONV] = 4, [MCCDMA_FEC_TURBO] = 1.5};
/* What echoes within the prefix can add to that: the default profile loses 4.2 dB in 16 paths. */
static const double ECHO_MARGIN_DB = 5;

/* An erased share that takes away half a decibel of signal. */
static const double HARMFUL_ERASURE = 0.1;
/* A smaller rise in the noise may be a change of gain, or a neighbour's sidebands. */
static const double JAMMING_DB = 6;
/* A channel's error between pilots counts from this share of the noise that the mode can bear. */
static const double HARMFUL_ERROR = 0.1;

/* The signal energy over noise that the tracker gathers for one estimate of the channel. */
static const double ESTIMATE_ENERGY = 40;

/* Oscillators, movement and echoes last, but few bursts may have the pilots to show them. So what
 * one burst has shown holds for so many headers. */
enum { FAULT_BURSTS = 8 };

enum { SIGHTING_CHIPS = 1 << 14 }; /* two of the front end's looks */

static loss one(mccdma_cause cause, double measured, double limit)
{
    return (loss){cause, {1, measured, limit}};
}

/* Information bits per complex symbol. */
static double spectral_efficiency(const mccdma_packet *packet)
{
    const size_t bits = 1200;
    const size_t coded = mccdma_fec_coded_bits(packet->fec, packet->code_rate, bits);
    return fmax(mccdma_bits_per_symbol(packet->modulation), 2) * (double)bits /
           (double)max_size(coded, bits);
}

/* The SNR per symbol that the burst's mode needs. */
static double symbol_snr_needed(const mccdma_packet *packet)
{
    return (exp2(spectral_efficiency(packet)) - 1) * pow(10, CODING_GAP[packet->fec] / 10);
}

static double chip_snr_needed_db(const mccdma_report *report)
{
    const mccdma_packet *packet = report->packet;
    const double bits_per_chip = 8.0 * (double)(packet->length + CRC_BYTES) / (double)report->chips;
    return in_db(symbol_snr_needed(packet) / spectral_efficiency(packet) * bits_per_chip);
}

mccdma_cause judge_samples(const mccdma_receiver_stats *now, const mccdma_receiver_stats *then,
                           unsigned rx_antennas)
{
    const double samples = (double)(now->samples - then->samples) * rx_antennas;
    if ((double)(now->invalid - then->invalid) > 1e-4 * samples)
        return MCCDMA_CAUSE_BAD_SAMPLES;
    /* Filters after the converter let a clipped signal overshoot a little. But one that only passes
     * through full scale has samples there too: as many as a Gaussian of its power. */
    const double clipped = (double)(now->clipped - then->clipped);
    const double power = fmax((now->energy - then->energy) / fmax(samples, 1), 1e-3);
    const double passing = samples * 4 * 0.02 * exp(-1 / power) / sqrt(PI * power);
    const bool cut = now->peak <= 1.01F || (now->peak < 1.5F && clipped > 4 * passing + 10);
    return cut && clipped > 1e-3 * samples ? MCCDMA_CAUSE_CLIPPING : MCCDMA_CAUSE_NONE;
}

bool interferer_since(const mccdma_diagnosis *self, const mccdma_receiver_stats *then)
{
    const mccdma_interference *now = &self->stats->interference;
    return now->sightings > then->interference.sightings ||
           now->excised > then->interference.excised;
}

/* A front end that is off only looks now and then, so a sighting holds for some bursts. */
static bool interferer_present(const mccdma_diagnosis *self)
{
    return interferer_since(self, &self->before) ||
           (!self->front_end && self->before.interference.sightings > 0 &&
            self->before.samples < self->sighted_at + (uint64_t)SIGHTING_CHIPS * self->format.sps);
}

/* Pulses that come and go within a burst cost more than their share, so a tenth of it counts. */
static loss judge_pulses(const mccdma_diagnosis *self, const mccdma_receiver_stats *then)
{
    const double share = (double)(self->stats->interference.blanked - then->interference.blanked) /
                         fmax((double)(self->stats->samples - then->samples), 1);
    return one(share > HARMFUL_ERASURE / 10 ? MCCDMA_CAUSE_PULSES : MCCDMA_CAUSE_NONE, share, 0);
}

loss judge_input(const mccdma_diagnosis *self, const mccdma_receiver_stats *then)
{
    const mccdma_receiver_stats *now = self->stats;
    const mccdma_cause fault = judge_samples(now, then, self->format.rx_antennas);
    if (fault != MCCDMA_CAUSE_NONE)
        return one(fault, 0, 0);
    if (now->off_carrier > then->off_carrier)
        return one(MCCDMA_CAUSE_CARRIER_OFFSET, now->off_carrier_offset, 0);
    if (interferer_since(self, then))
        return one(MCCDMA_CAUSE_INTERFERENCE, 0, 0);
    const loss pulses = judge_pulses(self, then);
    if (pulses.cause != MCCDMA_CAUSE_NONE)
        return pulses;
    const double rise = in_db(mean_power(self, then)) - self->usual.input_db;
    const bool jammed = self->whole.good > 0 && rise > JAMMING_DB / 2;
    return one(jammed ? MCCDMA_CAUSE_JAMMING : MCCDMA_CAUSE_NONE, rise, 0);
}

/* By how much the noise has risen, beyond any rise of the signal; 0 if that is not known. */
static double noise_rise_db(const mccdma_diagnosis *self, const mccdma_report *report)
{
    if (self->whole.good == 0)
        return 0;
    return in_db(report->packet->channel.noise) - self->usual.noise_db -
           fmax(report->level_db - self->usual.level_db, 0);
}

/* An interferer that was taken out cleanly is not why a weak burst failed. */
static loss judge_interference(const mccdma_diagnosis *self)
{
    if (interferer_present(self) && (!self->front_end || self->erased > HARMFUL_ERASURE))
        return one(MCCDMA_CAUSE_INTERFERENCE, 0, 0);
    return judge_pulses(self, &self->before);
}

/* Chips between two estimates of the channel. A weak burst sums several pilots for each. */
static double estimate_spacing(const mccdma_diagnosis *self, const mccdma_report *report)
{
    const double pilot = (double)self->format.pilot_period * pow(10, report->packet->snr_db / 10);
    const double pilots = floor(ESTIMATE_ENERGY / pilot) + 1;
    return fmin(pilots * (double)frame_segment_chips(&self->format), (double)report->chips);
}

/* The mean square error of a straight line between estimates T apart is 2 pi linewidth T / 6 for a
 * phase that walks, (2 pi drift T^2)^2 / 120 for one that accelerates, and (2 pi doppler T)^4 / 320
 * for Clarke's fading. */
static bool movement_harms(const mccdma_diagnosis *self, const mccdma_report *report)
{
    const double spacing = estimate_spacing(self, report);
    const double error = 2 * PI * report->linewidth * spacing / 6 +
                         pow(2 * PI * report->drift * spacing * spacing, 2) / 120 +
                         pow(2 * PI * report->doppler * spacing, 4) / 320;
    return error > HARMFUL_ERROR / symbol_snr_needed(report->packet);
}

void follow_channel_faults(mccdma_diagnosis *self, const mccdma_report *report)
{
    loss found = {0};
    const bool harms = !self->format.sizes.carries_chips && movement_harms(self, report);
    /* Any clear change counts in a burst that was strong enough and yet failed. */
    const bool unexplained = report->outcome == MCCDMA_BURST_CRC &&
                             report->packet->snr_db > chip_snr_needed_db(report) + ECHO_MARGIN_DB;
    if (report->echo_chips > 0)
        found = one(MCCDMA_CAUSE_LONG_ECHO, report->echo_chips, self->format.sizes.delay_spread);
    else if (report->doppler > 0 && (harms || unexplained))
        found = one(MCCDMA_CAUSE_FAST_FADING, report->doppler, 0);
    else if (harms) /* A phase that the tracker has lost gives no figure worth showing. */
        found = one(MCCDMA_CAUSE_PHASE_NOISE, 0, 0);
    if (found.cause != MCCDMA_CAUSE_NONE) {
        self->fault = found;
        self->fault_until = self->whole.slots + FAULT_BURSTS;
    }
}

static bool fault_lasts(const mccdma_diagnosis *self)
{
    return self->whole.slots < self->fault_until;
}

static loss judge_payload(const mccdma_diagnosis *self, const mccdma_report *report)
{
    if (report->unknown_feedback)
        return one(MCCDMA_CAUSE_UNKNOWN_FEEDBACK, 0, 0);
    if (report->inseparable)
        return one(MCCDMA_CAUSE_INSEPARABLE, 0, 0);
    const double snr = report->packet->snr_db, needed = chip_snr_needed_db(report);
    const double rise = noise_rise_db(self, report);
    /* Such a fault lowers the measured SNR too, so it comes first unless that is hopeless. */
    if (fault_lasts(self) && (snr > needed - ECHO_MARGIN_DB || report->echo_chips > 0))
        return self->fault;
    if (snr < needed + ECHO_MARGIN_DB)
        return rise > JAMMING_DB ? one(MCCDMA_CAUSE_JAMMING, rise, 0)
                                 : one(MCCDMA_CAUSE_WEAK, snr, needed);
    if (interferer_present(self))
        return one(MCCDMA_CAUSE_INTERFERENCE, 0, 0);
    return one(MCCDMA_CAUSE_CRC_FAILURES, snr, needed);
}

loss judge_burst(const mccdma_diagnosis *self, const mccdma_report *report)
{
    if (report->outcome == MCCDMA_BURST_OTHER_VERSION)
        return one(MCCDMA_CAUSE_OTHER_VERSION, 0, 0);
    if (report->outcome == MCCDMA_BURST_OTHER_PROFILE)
        return one(MCCDMA_CAUSE_OTHER_PROFILE, 0, 0);
    if (self->overflowed)
        return one(MCCDMA_CAUSE_OVERFLOWS, 0, 0);
    const mccdma_cause fault = judge_samples(self->stats, &self->before, self->format.rx_antennas);
    if (fault != MCCDMA_CAUSE_NONE)
        return one(fault, 0, 0);
    if (!report->has_header && report->packet->start < 0)
        return one(MCCDMA_CAUSE_LATE_START, 0, 0);
    const loss interference = judge_interference(self);
    if (interference.cause != MCCDMA_CAUSE_NONE)
        return interference;
    if (report->outcome == MCCDMA_BURST_CRC)
        return judge_payload(self, report);
    if (report->outcome == MCCDMA_BURST_CUT)
        return one(MCCDMA_CAUSE_CUT, 0, 0);
    if (report->echo_chips > 0)
        return one(MCCDMA_CAUSE_LONG_ECHO, report->echo_chips, self->format.sizes.delay_spread);
    if (fault_lasts(self))
        return self->fault;
    const double rise = noise_rise_db(self, report);
    return rise > JAMMING_DB ? one(MCCDMA_CAUSE_JAMMING, rise, 0)
                             : one(MCCDMA_CAUSE_HEADER_FAILURES, report->packet->snr_db, 0);
}
