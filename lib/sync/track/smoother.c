/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/track/smoother.h"

#include "sync/track/wiener.h"
#include <string.h>

/* The process noise is searched in steps of this ratio. The step taken is then within a factor of
 * about 2 of the best, which adds at most 6% to the error of a random walk's smoother. SEARCH_STEPS
 * of them span 90 dB. */
static const float SEARCH_RATIO = 4;
enum { SEARCH_STEPS = 16 };

/* The log-likelihood by which a moving channel must beat a still one. Empirical, and twice what
 * Akaike's criterion asks of one more parameter: less would take noise for movement more often,
 * and more would average over slow fading. */
static const float MOVING_MARGIN = 2;

/* A walk whose smoother averages over more estimates than this, on each side, is too slow for the
 * fading model's window to do better. */
static const double LONGEST_MEMORY = 4;

void smoother_init(smoother *self, size_t size, pool *memory)
{
    self->size = size;
    self->frequency = 0;
    mccdma_complex *gains = pool_take(memory, MAX_PILOT_ESTIMATES * size, sizeof *gains);
    for (size_t k = 0; gains && k < MAX_PILOT_ESTIMATES; k++)
        self->estimates[k].gains = gains + k * size;
    self->shrinkage = pool_take(memory, size, sizeof *self->shrinkage);
    self->active = pool_take(memory, size, sizeof *self->active);
    self->state = pool_take(memory, size, sizeof *self->state);
    self->powers = pool_take(memory, size, sizeof *self->powers);
    self->curve = pool_take(memory, MAX_POINTS * size, sizeof *self->curve);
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

    mccdma_complex *means = memset(self->state, 0, self->size * sizeof *means);
    float *scatters = memset(self->shrinkage, 0, self->size * sizeof *scatters);
    for (size_t k = 0; k < self->count; k++) {
        const float *gains = (const float *)self->estimates[k].gains, share = weights[k] / total;
        for (size_t i = 0; i < 2 * self->size; i++)
            ((float *)means)[i] += share * gains[i];
    }
    for (size_t k = 0; k < self->count; k++) {
        const mccdma_complex *gains = self->estimates[k].gains;
        for (size_t i = 0; i < self->size; i++)
            scatters[i] += weights[k] * power_of(gains[i] - means[i]);
    }

    const float per_mean = total / TAP_THRESHOLD, per_scatter = 1 / scatter_threshold;
    self->active_count = 0;
    for (size_t i = 0; i < self->size; i++) {
        const float steady = power_of(means[i]) * per_mean, moving = scatters[i] * per_scatter;
        const float ratio = steady > moving ? steady : moving;
        self->shrinkage[i] = ratio > 1 ? taps_trust(ratio) : 0;
        if (ratio > 1)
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

/* Also gives the negative log-likelihood that another model must beat. */
static float estimate_process_noise(smoother *self, float noise, float *to_beat)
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
    *to_beat = least - MOVING_MARGIN;
    return least < still - MOVING_MARGIN ? best : 0;
}

static void blend(const smoother *self, pilot_estimate *into, const pilot_estimate *from,
                  float share)
{
    for (size_t i = 0; i < self->size; i++)
        into->gains[i] += share * (from->gains[i] - into->gains[i]);
}

/* Rauch, Tung and Striebel: filter forward, then correct backward. */
static void smooth_walk(smoother *self, float process_noise, float noise)
{
    pilot_estimate *estimates = self->estimates;
    for (size_t k = 1; k < self->count; k++) {
        const float state_variance =
            estimates[k - 1].variance + step_variance(self, k, process_noise);
        const float kept = estimates[k].variance / (state_variance + estimates[k].variance);
        blend(self, &estimates[k], &estimates[k - 1], kept);
        estimates[k].variance = kept * state_variance;
    }
    const float scale = noise * (float)self->active_count;
    float later = estimates[self->count - 1].variance;
    self->errors[2 * self->count - 2] = scale * later;
    for (size_t k = self->count - 1; k > 0; k--) {
        const float step = step_variance(self, k, process_noise);
        const float share = estimates[k - 1].variance / (estimates[k - 1].variance + step);
        blend(self, &estimates[k - 1], &estimates[k], share);
        const float earlier = share * (step + share * later);
        /* The two errors have the covariance `share * later`, and the walk strays in between. */
        self->errors[2 * k - 1] = scale * (earlier + later + 2 * share * later + step) / 4;
        self->errors[2 * k - 2] = scale * earlier;
        later = earlier;
    }
}

/* The Doppler spread at which Clarke's fading moves as far as the walk does in `chips`. In a short
 * time t, a gain of power P moves by P (2 pi doppler t)^2 / 2. */
static float doppler_of_walk(const smoother *self, double chips)
{
    double energy = 0;
    for (size_t k = 0; k < self->count; k++)
        for (size_t j = 0; j < self->active_count; j++)
            energy += power_of(self->estimates[k].gains[self->active[j]]);
    return (float)(sqrt(2 * self->error_growth * (double)self->count / (energy * chips)) /
                   (2 * PI));
}

/* A channel that changes by under this share of its power from one estimate to the next follows a
 * straight line to within the share's square. At a very high SNR, such a change may also be the
 * errors of empty taps, which would pass for fast fading of all. */
static const float SLIGHT_CHANGE = 1e-3F;

static bool moves_much(const smoother *self, double spacing)
{
    float power = 0;
    for (size_t j = 0; j < self->active_count; j++)
        power += power_of(self->estimates[0].gains[self->active[j]]);
    return self->error_growth * spacing > SLIGHT_CHANGE * power;
}

void smoother_run(smoother *self, float noise)
{
    find_active(self, noise);
    float to_beat;
    const float process_noise = estimate_process_noise(self, noise, &to_beat);
    self->error_growth = process_noise * noise * (float)self->active_count;
    self->doppler = 0;
    self->fading = false;
    if (process_noise > 0) {
        const double spacing = smoother_spacing(self);
        const double memory =
            sqrt(self->estimates[self->count - 1].variance / (process_noise * spacing));
        float doppler = self->doppler = doppler_of_walk(self, spacing * fmax(memory, 1));
        self->fading = memory < LONGEST_MEMORY && moves_much(self, spacing) &&
                       wiener_fit(self, noise, &doppler) < to_beat;
        self->doppler = self->fading ? doppler : self->doppler;
    }
    if (self->fading)
        wiener_interpolate(self, noise);
    else
        smooth_walk(self, process_noise, noise);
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

/* The weights of the values at 0, 1/2 and 1 in the parabola through them. It follows the fading
 * model to -33 dB even at 0.3 Doppler cycles per estimate, and a walk's error exactly. */
static void parabola(float share, float weights[3])
{
    weights[0] = (1 - share) * (1 - 2 * share);
    weights[1] = 4 * share * (1 - share);
    weights[2] = share * (2 * share - 1);
}

static void fading_gains(const smoother *self, size_t k, double share, mccdma_complex *gains)
{
    const size_t count = self->active_count;
    const mccdma_complex *points = self->curve + 2 * k * count;
    const mccdma_complex back =
        phasor(-self->wander[k] - share * (self->wander[k + 1] - self->wander[k]));
    float weights[3];
    parabola((float)share, weights);
    memset(gains, 0, self->size * sizeof *gains);
    for (size_t j = 0; j < count; j++)
        gains[self->active[j]] = back * (weights[0] * points[j] + weights[1] * points[count + j] +
                                         weights[2] * points[2 * count + j]);
}

void smoother_gains(const smoother *self, double time, mccdma_complex *gains)
{
    double share;
    const pilot_estimate *before = locate(self, time, &share);
    if (self->fading) {
        fading_gains(self, (size_t)(before - self->estimates), share, gains);
        return;
    }
    const mccdma_complex *from = before->gains;
    const mccdma_complex *to = before[1].gains;
    memset(gains, 0, self->size * sizeof *gains);
    for (size_t j = 0; j < self->active_count; j++) {
        const size_t i = self->active[j];
        gains[i] = self->shrinkage[i] * (from[i] + (float)share * (to[i] - from[i]));
    }
}

float smoother_error(const smoother *self, double time)
{
    double share;
    const pilot_estimate *before = locate(self, time, &share);
    const float *errors = self->errors + 2 * (before - self->estimates);
    const double beyond = fmax(0, fmax(before->time - time, time - before[1].time));
    float weights[3];
    parabola((float)share, weights);
    return fmaxf(0, weights[0] * errors[0] + weights[1] * errors[1] + weights[2] * errors[2]) +
           self->error_growth * (float)beyond;
}
