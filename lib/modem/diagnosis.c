/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Reads the receiver's counters as a person would. */
#include <mccdma/diagnosis.h>

#include "modem/receiver.h"

static const char *const TEXTS[] = {
    [MCCDMA_CAUSE_NONE] = "",
    [MCCDMA_CAUSE_NO_SAMPLES] = "no signal: no samples have arrived",
    [MCCDMA_CAUSE_ALL_ZEROS] = "no signal: the input is all zeros",
    [MCCDMA_CAUSE_NO_PREAMBLE] =
        "no signal: no preamble in the input; check that the transmitter is on, and the "
        "frequency, sample rate, gain and antenna port",
    [MCCDMA_CAUSE_STRAY_COMBS] =
        "signals that start like bursts but do not go on as ours: check sps and the sample "
        "rate, user, tx_antennas, and that the carrier is within 0.025 cycles a chip",
    [MCCDMA_CAUSE_HEADER_FAILURES] =
        "preambles without headers: the signal is too weak or interfered with, or its "
        "sample rate is slightly off",
    [MCCDMA_CAUSE_OTHER_VERSION] =
        "another format version: the transmitter runs a release that this one cannot read",
    [MCCDMA_CAUSE_OTHER_PROFILE] =
        "another profile: the headers are readable, but the transmitter's scheme or fixed "
        "settings differ from these",
    [MCCDMA_CAUSE_CRC_FAILURES] =
        "CRC failures: headers arrive but payloads do not; the signal is too weak, faded or "
        "interrupted for this modulation and code rate",
    [MCCDMA_CAUSE_INSEPARABLE] =
        "too few antennas and paths to separate the streams: a transmit antenna is missing "
        "or looks like the others; check the cables, move the antennas apart, add receive "
        "antennas or lower tx_antennas",
    [MCCDMA_CAUSE_CLIPPING] =
        "clipping: the input reaches full scale; lower the gain or add attenuation",
    [MCCDMA_CAUSE_BAD_SAMPLES] =
        "bad samples: the input holds NaN or infinities; check its format and any AGC",
    [MCCDMA_CAUSE_OVERFLOWS] = "overflows: the host lost samples; lower the sample rate",
};

/* No burst was seen at all. */
static mccdma_cause explain_silence(const mccdma_receiver_stats *now,
                                    const mccdma_receiver_stats *then)
{
    if (now->samples == then->samples)
        return MCCDMA_CAUSE_NO_SAMPLES;
    if (now->stray_combs > then->stray_combs + 1)
        return MCCDMA_CAUSE_STRAY_COMBS;
    if (now->energy == then->energy)
        return MCCDMA_CAUSE_ALL_ZEROS;
    return MCCDMA_CAUSE_NO_PREAMBLE;
}

mccdma_cause mccdma_stats_cause(const mccdma_receiver_stats *now,
                                const mccdma_receiver_stats *since, unsigned rx_antennas)
{
    static const mccdma_receiver_stats AT_CREATION;
    const mccdma_receiver_stats *then = since ? since : &AT_CREATION;
    const double samples = (double)(now->samples - then->samples) * rx_antennas;
    const uint64_t good = now->packets_ok - then->packets_ok;
    const uint64_t headers = now->header_failures - then->header_failures;
    const uint64_t payloads = now->crc_failures - then->crc_failures;
    /* Noise alone passes for a preamble once in 10^8 chips by default. */
    const bool preambles = (double)headers > 4e-8 * samples + (samples > 1e6 ? 2 : 0);

    if (now->other_version > then->other_version)
        return MCCDMA_CAUSE_OTHER_VERSION;
    if (now->other_profile > then->other_profile)
        return MCCDMA_CAUSE_OTHER_PROFILE;
    if (good > 0 && payloads == 0 && !preambles)
        return MCCDMA_CAUSE_NONE;
    if ((double)(now->invalid - then->invalid) > 1e-4 * samples)
        return MCCDMA_CAUSE_BAD_SAMPLES;
    /* A signal that goes well past full scale was not cut there. */
    if ((double)(now->clipped - then->clipped) > 1e-3 * samples && now->peak < 1.5F)
        return MCCDMA_CAUSE_CLIPPING;
    if (2 * (now->inseparable - then->inseparable) > payloads)
        return MCCDMA_CAUSE_INSEPARABLE;
    if (payloads > 0 && (payloads >= headers || !preambles))
        return MCCDMA_CAUSE_CRC_FAILURES;
    if (preambles)
        return MCCDMA_CAUSE_HEADER_FAILURES;
    return explain_silence(now, then);
}

mccdma_cause mccdma_receiver_cause(const mccdma_receiver *receiver,
                                   const mccdma_receiver_stats *since)
{
    return mccdma_stats_cause(mccdma_receiver_get_stats(receiver), since,
                              receiver->decoder->format.rx_antennas);
}

const char *mccdma_cause_text(mccdma_cause cause)
{
    return (size_t)cause < sizeof TEXTS / sizeof *TEXTS ? TEXTS[cause] : "unknown cause";
}

const char *mccdma_receiver_diagnose(const mccdma_receiver *receiver,
                                     const mccdma_receiver_stats *since)
{
    return mccdma_cause_text(mccdma_receiver_cause(receiver, since));
}
