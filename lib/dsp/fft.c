/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/fft.h"

#include <mccdma/runtime.h>
#include <pthread.h>

static pthread_mutex_t own_mutex = PTHREAD_MUTEX_INITIALIZER;

static void own_lock(void)
{
    pthread_mutex_lock(&own_mutex);
}

static void own_unlock(void)
{
    pthread_mutex_unlock(&own_mutex);
}

static void (*planner_lock)(void) = own_lock;
static void (*planner_unlock)(void) = own_unlock;

void mccdma_set_fft_lock(void (*lock)(void), void (*unlock)(void))
{
    planner_lock = lock && unlock ? lock : own_lock;
    planner_unlock = lock && unlock ? unlock : own_unlock;
}

fftwf_plan fft_plan(pool *memory, size_t size, int direction, mccdma_complex *input,
                    mccdma_complex *output)
{
    if (memory->failed)
        return NULL;
    planner_lock();
    fftwf_plan plan = fftwf_plan_dft_1d((int)size, input, output, direction, FFTW_ESTIMATE);
    planner_unlock();
    memory->failed = plan == NULL;
    return plan;
}

void fft_destroy(fftwf_plan plan)
{
    if (!plan)
        return;
    planner_lock();
    fftwf_destroy_plan(plan);
    planner_unlock();
}
