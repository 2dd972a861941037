/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Equation numbers are Takeda and Adachi's. P is a bin's |H|^2, summed over the receive antennas,
 * and L is the equaliser's loading. */
#include "detect/transmit_fde.h"

#include "dsp/transform.h"
#include <string.h>
#include <volk/volk.h>

struct mccdma_transmit_fde {
    pool memory;
    mccdma_equalizer_config receiver;
    mccdma_fde_ends ends;
    transform forward, backward;
    mccdma_complex *weights, *time, *spectrum;
    float *powers;   /* P */
    double *inverse; /* 1 / sqrt(P) */
};

static void fill_with_ones(mccdma_complex *weights, size_t bins)
{
    for (size_t k = 0; k < bins; k++)
        weights[k] = 1;
}

mccdma_transmit_fde *mccdma_transmit_fde_create(const mccdma_equalizer_config *receiver,
                                                mccdma_fde_ends ends, mccdma_error *error)
{
    if ((unsigned)ends > MCCDMA_JOINT_FDE) {
        fail(error,
             "ends must be MCCDMA_RECEIVE_FDE, MCCDMA_TRANSMIT_FDE or MCCDMA_JOINT_FDE, not %d",
             (int)ends);
        return NULL;
    }
    mccdma_transmit_fde *self =
        equalizer_check_config(receiver, error) ? pool_object(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    pool *memory = &self->memory;
    const size_t bins = receiver->block, padded = divide_up(bins, BIN_GROUP) * BIN_GROUP;
    self->receiver = *receiver;
    self->ends = ends;
    self->weights = pool_take(memory, padded, sizeof *self->weights);
    self->time = pool_take(memory, bins, sizeof *self->time);
    self->spectrum = pool_take(memory, padded, sizeof *self->spectrum);
    self->powers = pool_take(memory, bins, sizeof *self->powers);
    self->inverse = pool_take(memory, bins, sizeof *self->inverse);
    transform_init(&self->forward, bins, FFTW_FORWARD, memory);
    transform_init(&self->backward, bins, FFTW_BACKWARD, memory);
    if (!pool_check(memory, error)) {
        mccdma_transmit_fde_destroy(self);
        return NULL;
    }
    fill_with_ones(self->weights, bins);
    return self;
}

void mccdma_transmit_fde_destroy(mccdma_transmit_fde *transmit)
{
    if (!transmit)
        return;
    transform_release(&transmit->forward);
    transform_release(&transmit->backward);
    pool_release(&transmit->memory);
}

/* Fills `powers` and returns their sum. Leaves the last antenna's H in `spectrum`. */
static double measure(mccdma_transmit_fde *self, const mccdma_channel *channel, float scale)
{
    const size_t bins = self->receiver.block;
    double sum = 0;
    memset(self->powers, 0, bins * sizeof *self->powers);
    for (size_t r = 0; r < channel->rx_antennas; r++) {
        wrap_taps(channel, r, 0, scale, self->time, bins);
        transform_run(&self->forward, self->time, self->spectrum);
        for (size_t k = 0; k < bins; k++) {
            self->powers[k] += power_of(self->spectrum[k]);
            sum += power_of(self->spectrum[k]);
        }
    }
    return sum;
}

/* (14): W = conj(H) / (P + L). Several antennas have no common phase, so there sqrt(P) stands for
 * H, which is the channel once the receiver has combined them. */
static void invert(const mccdma_transmit_fde *self, double loading, mccdma_complex *weights)
{
    const bool single = self->receiver.rx_antennas == 1;
    for (size_t k = 0; k < self->receiver.block; k++) {
        const mccdma_complex matched = single ? conjf(self->spectrum[k]) : sqrtf(self->powers[k]);
        weights[k] = matched * (float)((1 + loading) / (self->powers[k] + loading));
    }
}

/* (28): the level at which the bins that get any power spend all of it. Dropping those that would
 * get less than none only lowers the level, so no bin comes back and no sorting is needed. */
static double water_level(const double *inverse, size_t bins, double loading)
{
    double level = INFINITY;
    for (size_t before = bins + 1;;) {
        double sum = 0, squares = 0;
        size_t used = 0;
        for (size_t k = 0; k < bins; k++) {
            const bool wet = loading * inverse[k] < level;
            const double term = wet ? inverse[k] : 0;
            used += wet;
            sum += term;
            squares += term * term;
        }
        if (used >= before)
            return level;
        before = used;
        level = ((double)bins + loading * squares) / sum;
    }
}

/* (30): |W|^2 = max(level / sqrt(P) - L / P, 0). The phase is free. */
static void pour(mccdma_transmit_fde *self, double loading, mccdma_complex *weights)
{
    const size_t bins = self->receiver.block;
    double *inverse = self->inverse;
    for (size_t k = 0; k < bins; k++)
        inverse[k] = 1 / sqrtf(self->powers[k]);
    const double level = water_level(inverse, bins, loading);
    for (size_t k = 0; k < bins; k++) {
        const double depth = level - loading * inverse[k];
        weights[k] = depth > 0 ? sqrtf((float)(depth * inverse[k])) : 0;
    }
}

void transmit_fde_normalise(mccdma_complex *weights, size_t bins)
{
    double sum = 0;
    for (size_t k = 0; k < bins; k++)
        sum += power_of(weights[k]);
    const float scale = (float)sqrt((double)bins / sum);
    for (size_t k = 0; k < bins; k++)
        weights[k] *= scale;
}

void transmit_fde_design(mccdma_transmit_fde *self, const mccdma_channel *channel,
                         mccdma_complex *weights)
{
    const size_t bins = self->receiver.block;
    const double energy = channel_energy(channel);
    /* Taps beyond the block wrap round, and may cancel the others. */
    if (self->ends == MCCDMA_RECEIVE_FDE || !usable_energy(energy) ||
        measure(self, channel, (float)(1 / sqrt(energy))) < 1e-9) {
        fill_with_ones(weights, bins);
        return;
    }
    const double loading = equalizer_loading(self->receiver.criterion, channel->noise / energy);
    if (self->ends == MCCDMA_TRANSMIT_FDE)
        invert(self, loading, weights);
    else
        pour(self, loading, weights);
    transmit_fde_normalise(weights, bins);
}

bool mccdma_transmit_fde_set_channel(mccdma_transmit_fde *transmit, const mccdma_channel *channel,
                                     mccdma_error *error)
{
    if (!equalizer_check_channel(&transmit->receiver, channel, error))
        return false;
    transmit_fde_design(transmit, channel, transmit->weights);
    return true;
}

const mccdma_complex *mccdma_transmit_fde_weights(const mccdma_transmit_fde *transmit)
{
    return transmit->weights;
}

void transmit_fde_weigh(mccdma_transmit_fde *self, const mccdma_complex *weights,
                        const mccdma_complex *chips, size_t blocks, mccdma_complex *shaped)
{
    const size_t bins = self->receiver.block;
    const float scale = 1 / (float)bins;
    for (size_t b = 0; b < blocks; b++) {
        transform_run(&self->forward, chips + b * bins, self->spectrum);
        volk_32fc_x2_multiply_32fc(self->spectrum, self->spectrum, weights, bins);
        for (size_t k = 0; k < bins; k++)
            self->spectrum[k] *= scale;
        transform_run(&self->backward, self->spectrum, shaped + b * bins);
    }
}

void mccdma_transmit_fde_apply(mccdma_transmit_fde *transmit, const mccdma_complex *chips,
                               size_t blocks, mccdma_complex *shaped)
{
    transmit_fde_weigh(transmit, transmit->weights, chips, blocks, shaped);
}

bool mccdma_equalizer_match(mccdma_equalizer *equalizer, const mccdma_transmit_fde *transmit,
                            const mccdma_channel *channel, mccdma_error *error)
{
    const mccdma_equalizer_config *config = equalizer_config(equalizer);
    if (transmit->receiver.block != config->block)
        return fail(error, "the transmitter must have block = %u, as the equaliser does, not %u",
                    config->block, transmit->receiver.block);
    if (!equalizer_check_channel(config, channel, error))
        return false;
    const transmit_shape shape = {transmit->weights, transmit->ends == MCCDMA_TRANSMIT_FDE};
    equalizer_prepare(equalizer, channel, 0, shape);
    return true;
}
