/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The header of a segment, which the two halves of selective repeat share. */
#ifndef LINK_ARQ_SEGMENT_H
#define LINK_ARQ_SEGMENT_H

#include "link/arq/arq.h"

/* A lane is a stream: one for each flow, and then one for the small messages of MCCDMA_FLOW_IP. */
enum { SMALL_LANE = ARQ_FLOWS, LANES, OFFSET_BITS = 22, OFFSETS = 1 << OFFSET_BITS };

static inline mccdma_link_flow lane_flow(unsigned lane)
{
    return lane == SMALL_LANE ? MCCDMA_FLOW_IP : (mccdma_link_flow)lane;
}

typedef struct {
    uint16_t number;
    unsigned lane;
    uint32_t offset; /* below OFFSETS */
} segment_header;

static inline void segment_pack(segment_header fields, uint8_t *bytes)
{
    const uint64_t word =
        (uint64_t)fields.number << 24 | fields.lane << OFFSET_BITS | fields.offset;
    for (int i = 0; i < ARQ_HEADER; i++)
        bytes[i] = (uint8_t)(word >> 8 * (ARQ_HEADER - 1 - i));
}

static inline segment_header segment_parse(const uint8_t *bytes)
{
    uint64_t word = 0;
    for (int i = 0; i < ARQ_HEADER; i++)
        word = word << 8 | bytes[i];
    return (segment_header){(uint16_t)(word >> 24), (word >> OFFSET_BITS) % LANES, word % OFFSETS};
}

#endif
