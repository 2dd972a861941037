/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Feedback goes back with a lifetime, in a byte that counts quarter octaves of a chip. It runs from
 * the end of the burst that was measured, which only the sender of that burst can place in time. */
#include "link/end/end.h"

#include <string.h>

enum { STEPS_PER_OCTAVE = 4, LONGEST_LIFETIME = 40 * STEPS_PER_OCTAVE };

void loop_keep(feedback_loop *loop, const uint8_t *message, size_t length)
{
    memcpy(loop->message + 1, message, length);
    loop->length = 1 + length;
}

size_t loop_give(void *link, unsigned station, const uint8_t **message)
{
    mccdma_link *self = link;
    feedback_loop *loop = &self->loops[station];
    const size_t length = loop->length;
    const double lifetime = loop->fading.lifetime;
    loop->length = 0;
    loop->message[0] =
        (uint8_t)fmin(STEPS_PER_OCTAVE * log2(fmax(lifetime / self->sps, 1)), LONGEST_LIFETIME);
    *message = loop->message;
    /* What would be stale on arrival is not worth its time on the air. */
    const bool useful = lifetime > 2 * self->config->turnaround * self->config->sample_rate;
    return useful ? length : min_size(length, 1);
}

static void open_loop(mccdma_link *self, unsigned station)
{
    transmitter_choose_peer(self->transmitter, station);
    transmitter_drop_feedback(self->transmitter);
    self->loops[station].closed = false;
}

void loop_take(void *link, unsigned station, const uint8_t *message, size_t length)
{
    mccdma_link *self = link;
    if (length == 0 || !self->takes_feedback)
        return;
    if (length == 1) {
        protocol_stats(self->protocol, station)->stale++;
        open_loop(self, station);
        return;
    }
    transmitter_choose_peer(self->transmitter, station);
    if (!mccdma_transmitter_feedback(self->transmitter, message + 1, length - 1, NULL))
        return;
    const uint64_t measured = mccdma_transmitter_get_stats(self->transmitter)->bursts -
                              mccdma_transmitter_feedback_age(self->transmitter);
    const double chips = exp2(fmin(message[0], LONGEST_LIFETIME) / STEPS_PER_OCTAVE);
    feedback_loop *loop = &self->loops[station];
    loop->expiry = self->burst_ends[measured % FEEDBACK_KEPT] + (int64_t)(chips * self->sps);
    loop->closed = true;
}

void loop_check(mccdma_link *self, unsigned station, int64_t time)
{
    if (!self->loops[station].closed || time <= self->loops[station].expiry)
        return;
    protocol_stats(self->protocol, station)->stale++;
    open_loop(self, station);
}

void loop_forget(mccdma_link *self, unsigned station)
{
    open_loop(self, station);
    self->loops[station].length = 0;
}
