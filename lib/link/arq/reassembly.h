/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The receiving half of selective repeat. arq.h describes the functions. */
#ifndef LINK_ARQ_REASSEMBLY_H
#define LINK_ARQ_REASSEMBLY_H

#include "link/arq/segment.h"
#include "link/arq/stream.h"

typedef struct {
    stream lanes[LANES];   /* marked where a byte has arrived beyond `whole` */
    uint64_t whole[LANES]; /* the first byte that is missing */
    uint16_t next;         /* the first number that is missing */
    bool seen[ARQ_WINDOW]; /* by number, from `next` on */
    uint8_t message[MCCDMA_LINK_MESSAGE];
} reassembly;

void reassembly_init(reassembly *r, pool *memory);
void reassembly_restart(reassembly *r);
bool reassembly_receive(reassembly *r, const uint8_t *bytes, size_t length,
                        const arq_config *config, arq_counts *counts);
bool reassembly_has(const reassembly *r, uint16_t number);
void reassembly_get_ack(const reassembly *r, arq_ack *ack);

#endif
