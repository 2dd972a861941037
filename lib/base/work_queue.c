/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/work_queue.h"

#include <pthread.h>

typedef struct {
    work_queue *queue;
    pthread_t handle;
} worker;

struct work_queue {
    pool memory;
    job_function run;
    void *context;
    size_t places;
    worker *workers; /* by thread; the first is unused */
    unsigned threads;
    uint64_t taken;

    pthread_mutex_t lock; /* for what follows, though the owner may read `added` without it */
    pthread_cond_t has_job, has_result;
    uint64_t added, begun;
    bool *done; /* by place */
    bool closing;
};

/* Called with the lock, which it lets go of meanwhile. */
static void run_next(work_queue *self, unsigned thread)
{
    const size_t place = self->begun++ % self->places;
    pthread_mutex_unlock(&self->lock);
    self->run(self->context, thread, place);
    pthread_mutex_lock(&self->lock);
    self->done[place] = true;
}

static void *serve(void *argument)
{
    const worker *own = argument;
    work_queue *self = own->queue;
    pthread_mutex_lock(&self->lock);
    while (!self->closing) {
        if (self->begun == self->added) {
            pthread_cond_wait(&self->has_job, &self->lock);
        } else {
            run_next(self, (unsigned)(own - self->workers));
            pthread_cond_signal(&self->has_result);
        }
    }
    pthread_mutex_unlock(&self->lock);
    return NULL;
}

work_queue *work_queue_create(unsigned threads, size_t places, job_function run, void *context,
                              mccdma_error *error)
{
    work_queue *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    self->run = run;
    self->context = context;
    self->places = places;
    self->workers = pool_take(&self->memory, threads, sizeof *self->workers);
    self->done = pool_take(&self->memory, places, sizeof *self->done);
    pthread_mutex_init(&self->lock, NULL);
    pthread_cond_init(&self->has_job, NULL);
    pthread_cond_init(&self->has_result, NULL);
    bool made = pool_check(&self->memory, error);
    for (self->threads = 1; made && self->threads < threads; self->threads += made) {
        worker *next = &self->workers[self->threads];
        next->queue = self;
        made =
            pthread_create(&next->handle, NULL, serve, next) == 0 ||
            fail(error, "the system would not start thread %u of %u", self->threads + 1, threads);
    }
    if (made)
        return self;
    work_queue_destroy(self);
    return NULL;
}

void work_queue_destroy(work_queue *self)
{
    if (!self)
        return;
    pthread_mutex_lock(&self->lock);
    self->closing = true;
    pthread_mutex_unlock(&self->lock);
    pthread_cond_broadcast(&self->has_job);
    for (unsigned i = 1; i < self->threads; i++)
        pthread_join(self->workers[i].handle, NULL);
    pthread_cond_destroy(&self->has_result);
    pthread_cond_destroy(&self->has_job);
    pthread_mutex_destroy(&self->lock);
    pool_release(&self->memory);
}

size_t work_queue_count(const work_queue *self)
{
    return (size_t)(self->added - self->taken);
}

size_t work_queue_next(const work_queue *self)
{
    return self->added % self->places;
}

void work_queue_add(work_queue *self)
{
    pthread_mutex_lock(&self->lock);
    self->done[self->added++ % self->places] = false;
    pthread_mutex_unlock(&self->lock);
    pthread_cond_signal(&self->has_job);
}

/* Called with the lock. */
static void work_until_done(work_queue *self, size_t place)
{
    while (!self->done[place]) {
        if (self->begun < self->added)
            run_next(self, 0);
        else
            pthread_cond_wait(&self->has_result, &self->lock);
    }
}

bool work_queue_take(work_queue *self, bool wait, size_t *place)
{
    if (self->taken == self->added)
        return false;
    *place = self->taken % self->places;
    pthread_mutex_lock(&self->lock);
    if (wait)
        work_until_done(self, *place);
    const bool done = self->done[*place];
    pthread_mutex_unlock(&self->lock);
    self->taken += done;
    return done;
}

void work_queue_settle(work_queue *self)
{
    pthread_mutex_lock(&self->lock);
    for (uint64_t job = self->taken; job < self->added; job++)
        work_until_done(self, job % self->places);
    pthread_mutex_unlock(&self->lock);
}
