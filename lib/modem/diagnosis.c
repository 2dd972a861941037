/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/diagnosis.h"

/* No burst was seen at all. */
static const char *explain_silence(const mccdma_receiver_stats *now,
                                   const mccdma_receiver_stats *then)
{
    if (now->samples == then->samples)
        return "no signal: no samples have arrived";
    if (now->stray_combs > then->stray_combs + 1)
        return "signals that start like bursts but do not go on as ours: check sps and the sample "
               "rate, user, tx_antennas, and that the carrier is within 0.025 cycles a chip";
    if (now->energy == then->energy)
        return "no signal: the input is all zeros";
    return "no signal: no preamble in the input; check that the transmitter is on, and the "
           "frequency, sample rate, gain and antenna port";
}

const char *diagnose(const mccdma_receiver_stats *now, const mccdma_receiver_stats *then,
                     unsigned antennas)
{
    const double samples = (double)(now->samples - then->samples) * antennas;
    const uint64_t good = now->packets_ok - then->packets_ok;
    const uint64_t headers = now->header_failures - then->header_failures;
    const uint64_t payloads = now->crc_failures - then->crc_failures;
    /* Noise alone passes for a preamble once in 10^8 chips by default. */
    const bool preambles = (double)headers > 4e-8 * samples + (samples > 1e6 ? 2 : 0);

    if (now->other_version > then->other_version)
        return "another format version: the transmitter runs a release that this one cannot read";
    if (now->other_profile > then->other_profile)
        return "another profile: the headers are readable, but the transmitter's scheme or fixed "
               "settings differ from these";
    if (good > 0 && payloads == 0 && !preambles)
        return "";
    if ((double)(now->invalid - then->invalid) > 1e-4 * samples)
        return "bad samples: the input holds NaN or infinities; check its format and any AGC";
    /* A signal that goes well past full scale was not cut there. */
    if ((double)(now->clipped - then->clipped) > 1e-3 * samples && now->peak < 1.5F)
        return "clipping: the input reaches full scale; lower the gain or add attenuation";
    if (2 * (now->inseparable - then->inseparable) > payloads)
        return "too few antennas and paths to separate the streams: a transmit antenna is missing "
               "or looks like the others; check the cables, move the antennas apart, add receive "
               "antennas or lower tx_antennas";
    if (payloads > 0 && (payloads >= headers || !preambles))
        return "CRC failures: headers arrive but payloads do not; the signal is too weak, faded or "
               "interrupted for this modulation and code rate";
    if (preambles)
        return "preambles without headers: the signal is too weak or interfered with, or its "
               "sample rate is slightly off";
    return explain_silence(now, then);
}
