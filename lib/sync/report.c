/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/report.h"

#include <string.h>

/* Of a burst's power. A phase that wanders within the preamble leaves weaker ghosts. */
static const float STRONG_ECHO_SHARE = 0.25F;

const char *mccdma_outcome_name(mccdma_burst_outcome outcome)
{
    static const char *const NAMES[] = {[MCCDMA_BURST_OK] = "ok",
                                        [MCCDMA_BURST_CRC] = "crc",
                                        [MCCDMA_BURST_CUT] = "cut",
                                        [MCCDMA_BURST_HEADER] = "header",
                                        [MCCDMA_BURST_OTHER_VERSION] = "other_version",
                                        [MCCDMA_BURST_OTHER_PROFILE] = "other_profile",
                                        [MCCDMA_BURST_FOUND] = "found"};
    return (size_t)outcome < sizeof NAMES / sizeof *NAMES ? NAMES[outcome] : "unknown";
}

void report_init(burst_report *self, const frame_format *format, pool *memory)
{
    self->scale = 1 / format->training_gain;
    self->gains = pool_take(memory, format->rx_antennas * format->streams * format->taps,
                            sizeof *self->gains);
    self->packet.channel =
        (mccdma_channel){format->rx_antennas, format->streams, format->taps, self->gains, 0};
}

void report_copy(burst_report *self, const burst_report *from)
{
    const mccdma_channel *channel = &from->packet.channel;
    self->shown = from->shown;
    self->shown.packet = &self->packet;
    self->packet = from->packet;
    self->packet.channel.gains =
        memcpy(self->gains, from->gains,
               sizeof *self->gains * channel->rx_antennas * channel->streams * channel->taps);
}

/* Reports stay finite, also where no tap stands out of the noise. */
static float decibels(double ratio)
{
    return (float)(10 * log10(fmax(ratio, 1e-30)));
}

size_t report_start(burst_report *self, mccdma_burst_outcome outcome, channel_estimator *estimator,
                    int64_t first, int64_t origin)
{
    const frame_format *format = estimator->format;
    const burst_estimate *estimate = &estimator->estimate;
    const burst_offsets *offsets = &estimate->offsets;
    taps_shrink(&estimator->tools, estimate->gains, estimate->variance, self->gains);
    const size_t tap = taps_first(&estimator->tools, self->gains);
    self->shown =
        (mccdma_report){.outcome = outcome, .packet = &self->packet, .mirrored = offsets->mirrored};
    if (estimate->echo.share > STRONG_ECHO_SHARE &&
        estimate->echo.delay > format->sizes.delay_spread)
        self->shown.echo_chips = estimate->echo.delay;
    self->packet = (mccdma_packet){
        .start = origin + sample_at(offsets, format->sps, tap, first - format->pulse_chips),
        .carrier_offset = (float)(offsets->frequency / (2 * PI)),
        .clock_ppm = (float)(1e6 * offsets->clock),
        .channel = self->packet.channel};
    const size_t size = estimator->tools.links * format->taps;
    report_snr(self, (double)estimator->kernels->energy(self->gains, size) / format->streams);
    report_channel(self, offsets, 1);
    return tap;
}

void report_header(burst_report *self, const frame_format *format, const header *fields)
{
    mccdma_packet *packet = &self->packet;
    self->shown.has_header = true;
    packet->length = fields->length;
    packet->user = format->user + frame_slot(format, fields);
    packet->sequence = fields->sequence;
    packet->modulation = fields->mode.modulation;
    packet->fec = fields->fec;
    packet->code_rate = fields->code_rate;
    packet->codes = fields->mode.codes;
    packet->feedback_age = fields->feedback_age;
}

void report_channel(burst_report *self, const burst_offsets *offsets, float noise)
{
    mccdma_channel *channel = &self->packet.channel;
    const size_t size = channel->streams * channel->taps;
    double energy = 0;
    channel->noise = 0;
    for (unsigned a = 0; a < channel->rx_antennas; a++) {
        const float level = offsets->gain[a] > 0 ? 1 / offsets->gain[a] : 0;
        for (size_t i = a * size; i < (a + 1) * size; i++) {
            self->gains[i] *= level * self->scale;
            energy += power_of(self->gains[i]);
        }
        channel->noise += level * level * noise / (float)channel->rx_antennas;
    }
    self->shown.level_db = decibels(energy / (channel->rx_antennas * channel->streams));
}

void report_snr(burst_report *self, double ratio)
{
    self->packet.snr_db = decibels(ratio * self->scale * self->scale);
}
