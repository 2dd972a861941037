/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Shares jobs among threads, and hands them back in the order given. A job is a place in a ring
 * that the owner keeps. Only the owner calls these functions, and while it would have to wait it
 * does jobs itself, as thread 0. */
#ifndef BASE_WORK_QUEUE_H
#define BASE_WORK_QUEUE_H

#include "base/base.h"

typedef struct work_queue work_queue;

typedef void (*job_function)(void *context, unsigned thread, size_t place);

/* Starts all but one of `threads`. NULL on failure. */
work_queue *work_queue_create(unsigned threads, size_t places, job_function run, void *context,
                              mccdma_error *error);

/* Waits for the jobs that have begun, and drops the rest. */
void work_queue_destroy(work_queue *self);

/* The jobs that have been added and not taken back. */
size_t work_queue_count(const work_queue *self);

/* The place to fill in before work_queue_add. The count must be under `places`. */
size_t work_queue_next(const work_queue *self);
void work_queue_add(work_queue *self);

/* Takes back the oldest job. False if there is none, or if it is not done and `wait` is false. */
bool work_queue_take(work_queue *self, bool wait, size_t *place);

/* Returns once every job is done, and takes none back. */
void work_queue_settle(work_queue *self);

#endif
