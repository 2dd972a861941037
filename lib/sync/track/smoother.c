/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/track/smoother.h"

void smoother_init(smoother *self, size_t size, pool *memory)
{
    self->size = size;
    mccdma_complex *gains = pool_take(memory, MAX_PILOT_ESTIMATES * size, sizeof *gains);
    for (size_t k = 0; gains && k < MAX_PILOT_ESTIMATES; k++)
        self->estimates[k].gains = gains + k * size;
    self->trust = pool_take(memory, size, sizeof *self->trust);
    self->active = pool_take(memory, size, sizeof *self->active);
    self->state = pool_take(memory, size, sizeof *self->state);
}

/* A gain is real if its mean, or its scatter about the mean, is more than noise would give. */
static void find_active(smoother *self, float noise)
{
    float weights[MAX_PILOT_ESTIMATES];
    float total = 0;
    for (size_t k = 0; k < self->count; k++) {
        weights[k] = 1 / (self->estimates[k].variance * noise);
        total += weights[k];
    }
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
        self->trust[i] = taps_trust(steady > moving ? steady : moving);
        if (self->trust[i] > 0)
            self->active[self->active_count++] = i;
    }
}

/* The variance that a gain's wandering adds before estimate k. */
static float wandering(const smoother *self, size_t k, float speed)
{
    return speed * (float)(self->estimates[k].time - self->estimates[k - 1].time);
}

/* Minus the log-likelihood of the estimates, from a Kalman filter's innovations. */
static float innovation_cost(smoother *self, float speed, float noise)
{
    for (size_t j = 0; j < self->active_count; j++)
        self->state[j] = self->estimates[0].gains[self->active[j]];
    float uncertainty = self->estimates[0].variance;
    float sum = 0;
    for (size_t k = 1; k < self->count; k++) {
        const pilot_estimate *now = &self->estimates[k];
        uncertainty += wandering(self, k, speed);
        const float spread = uncertainty + now->variance;
        const float gain = uncertainty / spread;
        float energy = 0;
        for (size_t j = 0; j < self->active_count; j++) {
            const mccdma_complex innovation = now->gains[self->active[j]] - self->state[j];
            energy += power_of(innovation);
            self->state[j] += gain * innovation;
        }
        sum += (float)self->active_count * logf(spread) + energy / (spread * noise);
        uncertainty *= 1 - gain;
    }
    return sum;
}

static float likeliest_speed(smoother *self, float noise)
{
    const pilot_estimate *last = &self->estimates[self->count - 1];
    const float span = (float)(last->time - self->estimates[0].time);
    const float still = innovation_cost(self, 0, noise);
    float least = still;
    float best = 0;
    /* From a speed that the whole span would just reveal, up for as long as it helps. */
    float speed = last->variance / (span * (float)self->count);
    for (int step = 0; step < 16; step++, speed *= 4) {
        const float cost = innovation_cost(self, speed, noise);
        if (!(cost < least))
            break;
        least = cost;
        best = speed;
    }
    return least < still - 2 ? best : 0;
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
    const float speed = likeliest_speed(self, noise);
    pilot_estimate *estimates = self->estimates;
    /* Rauch, Tung and Striebel: filter forward, then correct backward. */
    for (size_t k = 1; k < self->count; k++) {
        const float uncertainty = estimates[k - 1].variance + wandering(self, k, speed);
        const float kept = estimates[k].variance / (uncertainty + estimates[k].variance);
        blend(self, &estimates[k], &estimates[k - 1], kept);
        estimates[k].variance = kept * uncertainty;
    }
    for (size_t k = self->count - 1; k > 0; k--) {
        const float variance = estimates[k - 1].variance;
        blend(self, &estimates[k - 1], &estimates[k],
              variance / (variance + wandering(self, k, speed)));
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
        gains[i] = self->trust[i] * (from[i] + (float)share * (to[i] - from[i]));
}
