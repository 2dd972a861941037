/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Feedback is the weights' magnitude at evenly spaced frequencies, four bits each. Magnitudes do
 * not depend on the phase or the timing of the burst that was measured. */
#include "scheme/fde/precoding.h"

/* Levels run from 1, so that no frequency is given up on the word of a channel that may move. */
enum { MOST_POINTS = 64, LEVELS = 16 };

static size_t points_of(size_t bins)
{
    return min_size(bins, MOST_POINTS);
}

size_t fde_feedback_bytes(mccdma_fde_ends ends, size_t bins)
{
    return ends == MCCDMA_RECEIVE_FDE ? 0 : points_of(bins) / 2;
}

/* Each bin is shared between the points on either side, as it will be interpolated from them. */
static void pack(const mccdma_complex *weights, size_t bins, uint8_t *feedback)
{
    const size_t points = points_of(bins), step = bins / points;
    float sums[MOST_POINTS] = {0}, peak = 0;
    for (size_t p = 0; p < points; p++) {
        for (size_t i = 0; i < step; i++) {
            const float magnitude = sqrtf(power_of(weights[p * step + i]));
            sums[p] += magnitude * (float)(step - i);
            sums[(p + 1) % points] += magnitude * (float)i;
        }
    }
    for (size_t p = 0; p < points; p++)
        peak = fmaxf(peak, sums[p]);
    for (size_t p = 0; p < points; p++) {
        const uint8_t code = (uint8_t)(fmaxf(roundf(LEVELS * sums[p] / peak), 1) - 1);
        feedback[p / 2] = p % 2 ? feedback[p / 2] | code : (uint8_t)(code << 4);
    }
}

static size_t level_at(const uint8_t *feedback, size_t point)
{
    return 1 + (point % 2 ? feedback[point / 2] & 15U : feedback[point / 2] >> 4U);
}

/* In whole numbers up to the last scaling, so that both ends get the same weights. */
static void unpack(const uint8_t *feedback, size_t bins, mccdma_complex *weights)
{
    const size_t points = points_of(bins), step = bins / points;
    for (size_t p = 0; p < points; p++) {
        const size_t from = level_at(feedback, p), to = level_at(feedback, (p + 1) % points);
        for (size_t i = 0; i < step; i++)
            weights[p * step + i] = (float)(from * (step - i) + to * i);
    }
    transmit_fde_normalise(weights, bins);
}

bool fde_precoding_init(fde_precoding *self, const mccdma_equalizer_config *receiver,
                        mccdma_fde_ends ends, pool *memory, mccdma_error *error)
{
    *self = (fde_precoding){.ends = ends, .bins = receiver->block};
    if (ends == MCCDMA_RECEIVE_FDE)
        return true;
    self->feedback_bytes = fde_feedback_bytes(ends, self->bins);
    self->weights = pool_take(memory, self->bins, sizeof *self->weights);
    self->proposed = pool_take(memory, self->bins, sizeof *self->proposed);
    self->transmit = mccdma_transmit_fde_create(receiver, ends, error);
    return self->transmit != NULL;
}

void fde_precoding_release(fde_precoding *self)
{
    mccdma_transmit_fde_destroy(self->transmit);
}

size_t fde_make_feedback(fde_precoding *self, const mccdma_channel *channel, uint8_t *feedback)
{
    if (!self->transmit || !usable_energy(channel_energy(channel)))
        return 0;
    transmit_fde_design(self->transmit, channel, self->proposed);
    pack(self->proposed, self->bins, feedback);
    return self->feedback_bytes;
}

/* Feedback has no phase, so the receiver equalises whatever is left, whichever the ends. */
bool fde_precode(fde_precoding *self, const uint8_t *feedback, size_t length)
{
    self->shape = (transmit_shape){0};
    if (length == 0 || length != self->feedback_bytes)
        return length == 0;
    unpack(feedback, self->bins, self->weights);
    self->shape.weights = self->weights;
    return true;
}

void fde_precode_exactly(fde_precoding *self, const mccdma_channel *channel)
{
    if (!self->transmit)
        return;
    transmit_fde_design(self->transmit, channel, self->weights);
    self->shape = (transmit_shape){self->weights, self->ends == MCCDMA_TRANSMIT_FDE};
}

void fde_shape_blocks(fde_precoding *self, mccdma_complex *chips, size_t blocks)
{
    if (self->shape.weights)
        transmit_fde_weigh(self->transmit, self->shape.weights, chips, blocks, chips);
}
