/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A base and its stations on an air that carries packets rather than samples. On one frequency,
 * every radio hears every burst, also its own, unless it is lost or another radio's turn overlaps
 * it. The fuzzer uses this too, so it asserts nothing itself. */
#ifndef TESTS_PACKET_AIR_H
#define TESTS_PACKET_AIR_H

#include "link/protocol/protocol.h"

enum { AIR_RATE = 1000000, AIR_BASE = MCCDMA_LINK_STATIONS, AIR_RADIOS };

typedef struct packet_air packet_air;

/* Radios are numbered by the station's address, or AIR_BASE. */
typedef struct {
    packet_air *air;
    protocol *protocol; /* NULL while it is off */
    int64_t born;       /* the air's time at its sample 0 */
    const protocol_turn *turn;
    int64_t turn_start, turn_end, burst_start; /* in the air's time */
    size_t burst;                              /* the next to end */
    unsigned sequence;
} air_radio;

struct packet_air {
    const mccdma_settings *settings;
    mccdma_link_config config; /* but for role, station, sample rate and seed */
    uint64_t seed;
    double loss;  /* of each burst at each radio */
    float snr_db; /* a burst whose mode needs more is lost */
    /* Either may be NULL. The second may change a burst that `radio` is about to hear. */
    void (*deliver)(packet_air *air, unsigned radio, unsigned station, mccdma_link_flow flow,
                    const uint8_t *message, size_t length);
    void (*tamper)(packet_air *air, unsigned radio, mccdma_packet *packet);

    int64_t now;
    uint64_t draws;
    uint64_t collisions; /* bursts that overlapped another turn */
    uint64_t misplaced;  /* turns that began in the past, or whose bursts did not add up */
    air_radio radios[AIR_RADIOS];
};

uint64_t packet_air_draw(packet_air *air);

/* Switches a radio on, or off and on again. False if the protocol refuses. */
bool packet_air_start(packet_air *air, unsigned radio);
void packet_air_stop(packet_air *air, unsigned radio);
void packet_air_close(packet_air *air);

/* Lets a millisecond pass. */
void packet_air_step(packet_air *air);

#endif
