/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/rate/rate.h"

enum { FREQUENCIES = 64 };

/* A change of up to this much may be the measurement's own noise, and is averaged. */
static const float STEADY_DB = 1;

/* The power gain at one frequency, over all antennas. */
static double power_at(const mccdma_channel *channel, mccdma_complex delay)
{
    double power = 0;
    for (size_t link = 0; link < (size_t)channel->rx_antennas * channel->streams; link++) {
        mccdma_complex gain = 0;
        for (size_t tap = channel->taps; tap-- > 0;)
            gain = gain * delay + channel->gains[link * channel->taps + tap];
        power += power_of(gain);
    }
    return power;
}

/* An MMSE equaliser's error is the mean of 1 / (1 + SNR) over the band, and its output has an SNR
 * of 1 / error - 1. Despreading raises that and the SNR of a flat channel alike. */
static float equalizer_loss_db(const mccdma_channel *channel, double snr)
{
    double powers[FREQUENCIES], mean = 0, error = 0;
    for (unsigned k = 0; k < FREQUENCIES; k++) {
        powers[k] = power_at(channel, phasor(-2 * PI * k / FREQUENCIES));
        mean += powers[k] / FREQUENCIES;
    }
    for (unsigned k = 0; k < FREQUENCIES; k++)
        error += 1 / (1 + snr * powers[k] / mean) / FREQUENCIES;
    const float loss_db = (float)(10 * log10(snr / (1 / error - 1)));
    return isfinite(loss_db) ? fmaxf(loss_db, 0) : 0;
}

/* Streams disturb each other, which shows in the EVM of a decoded packet. The part above the noise
 * counts twice, since a faster mode's decisions are more often wrong and so cancel less of it. */
static float stream_loss_db(double evm, double snr)
{
    return (float)(10 * log10(fmax(2 * snr * evm * evm - 1, 1)));
}

void rate_measure(rate_meter *meter, const mccdma_report *burst)
{
    const mccdma_packet *packet = burst->packet;
    rate_report *report = &meter->report;
    const double snr = pow(10, packet->snr_db / 10.0);
    float loss_db = equalizer_loss_db(&packet->channel, snr);
    if (packet->channel.streams > 1)
        loss_db =
            fmaxf(loss_db, packet->evm > 0 ? stream_loss_db(packet->evm, snr) : report->loss_db);
    if (meter->measured && fabsf(packet->snr_db - report->snr_db) < STEADY_DB)
        *report =
            (rate_report){(report->snr_db + packet->snr_db) / 2, (report->loss_db + loss_db) / 2};
    else
        *report = (rate_report){packet->snr_db, loss_db};
    meter->measured = true;
}
