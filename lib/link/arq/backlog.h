/* SPDX-License-Identifier: GPL-3.0-or-later */
/* IP messages of which nothing has been sent, and which can therefore still be dropped. */
#ifndef LINK_ARQ_BACKLOG_H
#define LINK_ARQ_BACKLOG_H

#include "link/arq/arq.h"
#include "link/arq/stream.h"

typedef struct {
    stream records;  /* each a time of arrival and then a message */
    uint64_t passed; /* records before this were waiting when the latest turn began */
    size_t bytes;    /* that the messages would take in a stream */
} backlog;

/* Drops the oldest messages if there is no room. */
void backlog_add(backlog *b, const uint8_t *message, size_t length, double now, arq_counts *counts);

/* As arq_begin_turn. */
void backlog_expire(backlog *b, double now, double queue_time, arq_counts *counts);

/* Removes the oldest message, copies it unless `message` is NULL, and returns its length. */
size_t backlog_take(backlog *b, uint8_t *message);

#endif
