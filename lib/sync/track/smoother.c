/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/track/smoother.h"

/* The process noise is searched in steps of this ratio. The step taken is then within a factor of
 * about 2 of the best, which adds at most 6% to the error of a random walk's smoother. SEARCH_STEPS
 * of them span 90 dB. */
static const float SEARCH_RATIO = 4;
enum { SEARCH_STEPS = 16 };

/* The log-likelihood by which a moving channel must beat a still one. Empirical, and twice what
 * Akaike's criterion asks of one more parameter: less would take noise for movement more often,
 * and more would average over slow fading. */
static const float MOVING_MARGIN = 2;

void smoother_init(smoother *self, size_t size, pool *memory)
{
    self->size = size;
    mccdma_complex *gains = pool_take(memory, MAX_PILOT_ESTIMATES * size, sizeof *gains);
    for (size_t k = 0; gains && k < MAX_PILOT_ESTIMATES; k++)
        self->estimates[k].gains = gains + k * size;
    self->shrinkage = pool_take(memory, size, sizeof *self->shrinkage);
    self->active = pool_take(memory, size, sizeof *self->active);
    self->state = pool_take(memory, size, sizeof *self->state);
}

/* A gain is active if its mean, or its scatter about the mean, is more than noise would give. */
static void find_active(smoother *self, float noise)
{
    float weights[MAX_PILOT_ESTIMATES];
    float total = 0;
    for (size_t k = 0; k < self->count; k++) {
        weights[k] = 1 / (self->estimates[k].variance * noise);
        total += weights[k];
    }
    /* The scatter of noise is gamma distributed, with `freedom` as its mean and variance. Four
     * deviations, and 3 for the long tail of few estimates, let under 1 in 1000 through. */
    const float freedom = (float)(self->count - 1);
    const float scatter_threshold = freedom + 4 * sqrtf(freedom) + 3;

    self->active_count = 0;
    for (size_t i = 0; i < self->size; i++) {
        mccdma_complex mean = 0;
        for (size_t k = 0; k < self->count; k++)
            mean += weights[k] * self->estimates[k].gains[i];
        mean /= total;
        float scatter = 0;
        for (size_t k = 0; k < self->count; k++)
            scatter += weights[k] * power_of(self->estimates[k].gains[i] - mean);
        const float steady = power_of(mean) * total / TAP_THRESHOLD;
        const float moving = scatter / scatter_threshold;
        self->shrinkage[i] = taps_trust(steady > moving ? steady : moving);
        if (self->shrinkage[i] > 0)
            self->active[self->active_count++] = i;
    }
}

/* The variance of the walk's step to estimate k. Like the estimates' variances, `process_noise` is
 * for a noise variance of 1. */
static float step_variance(const smoother *self, size_t k, float process_noise)
{
    return process_noise * (float)(self->estimates[k].time - self->estimates[k - 1].time);
}

/* Up to a constant, and from a Kalman filter's innovations. */
static float negative_log_likelihood(smoother *self, float process_noise, float noise)
{
    for (size_t j = 0; j < self->active_count; j++)
        self->state[j] = self->estimates[0].gains[self->active[j]];
    float state_variance = self->estimates[0].variance;
    float sum = 0;
    for (size_t k = 1; k < self->count; k++) {
        const pilot_estimate *now = &self->estimates[k];
        state_variance += step_variance(self, k, process_noise);
        const float innovation_variance = state_variance + now->variance;
        const float gain = state_variance / innovation_variance;
        float energy = 0;
        for (size_t j = 0; j < self->active_count; j++) {
            const mccdma_complex innovation = now->gains[self->active[j]] - self->state[j];
            energy += power_of(innovation);
            self->state[j] += gain * innovation;
        }
        sum += (float)self->active_count * logf(innovation_variance) +
               energy / (innovation_variance * noise);
        state_variance *= 1 - gain;
    }
    return sum;
}

static float estimate_process_noise(smoother *self, float noise)
{
    const pilot_estimate *last = &self->estimates[self->count - 1];
    const float span = (float)(last->time - self->estimates[0].time);
    const float still = negative_log_likelihood(self, 0, noise);
    float least = still;
    float best = 0;
    /* Starts where the walk over the whole span is as large as the error of the estimates' mean,
     * and goes up for as long as that helps. */
    float process_noise = last->variance / (span * (float)self->count);
    for (int step = 0; step < SEARCH_STEPS; step++, process_noise *= SEARCH_RATIO) {
        const float cost = negative_log_likelihood(self, process_noise, noise);
        if (!(cost < least))
            break;
        least = cost;
        best = process_noise;
    }
    return least < still - MOVING_MARGIN ? best : 0;
}

static void blend(const smoother *self, pilot_estimate *into, const pilot_estimate *from,
                  float share)
{
    for (size_t i = 0; i < self->size; i++)
        into->gains[i] += share * (from->gains[i] - into->gains[i]);
}

void smoother_run(smoother *self, float noise)
{
    find_active(self, noise);
    const float process_noise = estimate_process_noise(self, noise);
    pilot_estimate *estimates = self->estimates;
    /* Rauch, Tung and Striebel: filter forward, then correct backward. */
    for (size_t k = 1; k < self->count; k++) {
        const float state_variance =
            estimates[k - 1].variance + step_variance(self, k, process_noise);
        const float kept = estimates[k].variance / (state_variance + estimates[k].variance);
        blend(self, &estimates[k], &estimates[k - 1], kept);
        estimates[k].variance = kept * state_variance;
    }
    for (size_t k = self->count - 1; k > 0; k--) {
        const float variance = estimates[k - 1].variance;
        blend(self, &estimates[k - 1], &estimates[k],
              variance / (variance + step_variance(self, k, process_noise)));
    }
    self->error = noise * estimates[self->count - 1].variance * (float)self->active_count;
}

void smoother_carry(smoother *self)
{
    const pilot_estimate first = self->estimates[0];
    self->estimates[0] = self->estimates[self->count - 1];
    self->estimates[self->count - 1] = first;
    self->count = 1;
}

/* The estimate before `time`, and how far `time` lies towards the next. */
static const pilot_estimate *locate(const smoother *self, double time, double *share)
{
    size_t k = 0;
    while (k + 2 < self->count && self->estimates[k + 1].time < time)
        k++;
    const pilot_estimate *before = &self->estimates[k];
    *share = (time - before->time) / (before[1].time - before->time);
    *share = *share < 0 ? 0 : *share > 1 ? 1 : *share;
    return before;
}

double smoother_phase(const smoother *self, double time)
{
    double share;
    const pilot_estimate *before = locate(self, time, &share);
    return before->phase + share * (before[1].phase - before->phase);
}

void smoother_gains(const smoother *self, double time, mccdma_complex *gains)
{
    double share;
    const pilot_estimate *before = locate(self, time, &share);
    const mccdma_complex *from = before->gains;
    const mccdma_complex *to = before[1].gains;
    for (size_t i = 0; i < self->size; i++)
        gains[i] = self->shrinkage[i] * (from[i] + (float)share * (to[i] - from[i]));
}
