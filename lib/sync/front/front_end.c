/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The front end by itself, for a stream that goes to some other receiver. */
#include "sync/front/front.h"

#include <string.h>

struct mccdma_front_end {
    pool memory;
    frame_format format;
    front_end front;
};

mccdma_front_end *mccdma_front_end_create(const mccdma_settings *settings, mccdma_error *error)
{
    mccdma_front_end *self =
        mccdma_settings_check(settings, error) ? pool_object(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    frame_format_init(&self->format, settings, &self->memory);
    front_init(&self->front, &self->format, settings, 0, &self->memory);
    self->front.enabled = true; /* It may share a profile with a receiver whose own is off. */
    if (pool_check(&self->memory, error))
        return self;
    mccdma_front_end_destroy(self);
    return NULL;
}

void mccdma_front_end_destroy(mccdma_front_end *front)
{
    if (!front)
        return;
    front_free(&front->front);
    pool_release(&front->memory);
}

size_t mccdma_front_end_delay(const mccdma_front_end *front)
{
    return (size_t)(FRAME_CHIPS + BLANKER_CHIPS) * front->format.sps;
}

/* Writes up to `wanted` samples from place `done` of the outputs on, and returns how many. */
static size_t copy_out(mccdma_front_end *self, mccdma_complex *const *outputs, size_t done,
                       size_t wanted)
{
    const mccdma_complex *clean[MCCDMA_MAX_ANTENNAS];
    const size_t count = front_pull(&self->front, wanted, clean);
    for (unsigned a = 0; count > 0 && a < self->format.rx_antennas; a++)
        memcpy(outputs[a] + done, clean[a], count * sizeof *clean[a]);
    return count;
}

size_t mccdma_front_end_process(mccdma_front_end *front, const mccdma_complex *const *inputs,
                                size_t count, mccdma_complex *const *outputs)
{
    size_t made = 0;
    for (size_t taken = 0; taken < count;) {
        taken += front_push(&front->front, inputs, taken, count - taken);
        made += copy_out(front, outputs, made, front->front.capacity);
    }
    return made;
}

size_t mccdma_front_end_flush(mccdma_front_end *front, mccdma_complex *const *outputs)
{
    const size_t held = (size_t)(front->front.size - front->front.released);
    for (size_t made = 0; made < held;) {
        front_push(&front->front, NULL, 0, mccdma_front_end_delay(front));
        made += copy_out(front, outputs, made, held - made);
    }
    front_restart(&front->front);
    return held;
}

mccdma_interference mccdma_front_end_interference(const mccdma_front_end *front)
{
    return front->front.interference;
}
