/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The work that every whole receiver is given, ours or a peer's. gnuradio_peers.py repeats it. */
#ifndef TESTS_BENCH_TRAFFIC_H
#define TESTS_BENCH_TRAFFIC_H

#include "support.h"

enum { PACKETS = 8, PACKET_BYTES = 1000, GAP = 100, MOST_SAMPLES = 1 << 20 };

#define BURST_RMS 0.25F
#define LIQUID_PACKETS "liquid ofdmflexframesync, uncoded"
#define LIQUID_NOISE "liquid ofdmflexframesync, noise only"

static inline void draw_payload(uint8_t *payload, test_random *random)
{
    for (size_t i = 0; i < PACKET_BYTES; i++)
        payload[i] = (uint8_t)draw_word(random);
}

/* A carrier offset of 0.001 cycles a sample, and noise 20 dB below BURST_RMS. */
static inline void impair(mccdma_complex *samples, size_t count, float gain, test_random *random)
{
    for (size_t n = 0; n < count; n++)
        samples[n] = gain * samples[n] * phasor(0.00628 * (double)n) +
                     BURST_RMS / 10 * draw_gaussian(random);
}

#endif
