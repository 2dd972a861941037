/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/track/tracker.h"

#include <string.h>

/* Signal energy over noise for one estimate: its phase is then good to 0.11 rad. */
static const float ESTIMATE_ENERGY = 40;
static const double MAX_CLOCK = 200e-6;

/* How far a value, and its slope times the payload's estimate spacing, may wander in that spacing.
 */
typedef struct {
    double value;
    double slope;
} process_noise;
static const process_noise PHASE_NOISE = {0.1, 0.02};    /* radians */
static const process_noise TIMING_NOISE = {0.01, 0.001}; /* chips */

static void drift_predict(drift *self, double span, double spacing, process_noise wander)
{
    const double share = span / spacing;
    self->value += self->slope * span;
    self->value_variance += span * (2 * self->covariance + span * self->slope_variance) +
                            share * wander.value * wander.value;
    self->covariance += span * self->slope_variance;
    self->slope_variance += share * wander.slope * wander.slope / (spacing * spacing);
}

static void drift_update(drift *self, double innovation, double variance)
{
    const double value_gain = self->value_variance / (self->value_variance + variance);
    const double slope_gain = self->covariance / (self->value_variance + variance);
    self->value += value_gain * innovation;
    self->slope += slope_gain * innovation;
    self->slope_variance -= slope_gain * self->covariance;
    self->covariance *= 1 - value_gain;
    self->value_variance *= 1 - value_gain;
}

/* The offsets' slope grows by `change` from `later` chips after the filter's time. */
static void drift_steer(drift *self, double change, double later)
{
    self->value += change * later;
    self->slope -= change;
}

void tracker_init(tracker *self, const frame_format *format, pool *memory)
{
    self->format = format;
    taps_init(&self->tools, format->taps, format->rx_antennas * format->streams, memory);
    self->size = self->tools.links * format->taps;
    smoother_init(&self->smoother, self->size, memory);
    self->reference = pool_take(memory, self->size, sizeof(mccdma_complex));
    self->shrunk = pool_take(memory, self->size, sizeof(mccdma_complex));
    self->slope = pool_take(memory, self->size, sizeof(mccdma_complex));
    self->sum = pool_take(memory, self->size, sizeof(mccdma_complex));
}

static void clear_sums(tracker *self)
{
    memset(self->sum, 0, self->size * sizeof *self->sum);
    self->sum_time = self->sum_residual = self->sum_freedom = 0;
    self->rows = 0;
}

static double freedom_in(const tracker *self, size_t rows)
{
    return (double)((rows - self->format->streams * self->format->taps) * self->live_antennas);
}

void tracker_start(tracker *self, const burst_estimate *estimate)
{
    self->offsets = estimate->offsets;
    self->time = estimate->offsets.pivot;
    self->unseen = self->missed = 0;
    self->live_antennas = 0;
    for (unsigned a = 0; a < self->format->rx_antennas; a++)
        self->live_antennas += self->offsets.gain[a] > 0;
    self->residual = self->freedom = freedom_in(self, estimate->rows);
    clear_sums(self);

    pilot_estimate *first = &self->smoother.estimates[0];
    *first = (pilot_estimate){self->time, 0, estimate->variance, first->gains};
    self->smoother.count = 1;
    self->segments[0].until = -INFINITY;
    memcpy(first->gains, estimate->gains, self->size * sizeof *first->gains);
    memcpy(self->reference, estimate->gains, self->size * sizeof *self->reference);
    self->reference_variance = estimate->variance;

    taps_shrink(&self->tools, estimate->gains, estimate->variance, self->shrunk);
    const float energy =
        1 + self->tools.kernels->energy(self->shrunk, self->size) / first->variance;
    self->rows_wanted = (size_t)(ESTIMATE_ENERGY / energy * (float)estimate->rows);
    const frame_format *format = self->format;
    const size_t pilots = self->rows_wanted / format->pilot_period + 1;
    self->spacing = (double)(pilots * frame_segment_chips(format));
    /* Fading moves the apparent frequency by more than the preamble's own accuracy suggests. */
    const double doubt = 0.05 / (double)estimate->rows;
    self->phase = (drift){.value_variance = 0.5 / energy,
                          .slope_variance = estimate->frequency_variance + doubt * doubt};
    self->timing =
        (drift){.value_variance = 0.15 / energy, .slope_variance = estimate->clock_variance};
}

void tracker_start_behind(tracker *self, burst_estimate *estimate, const tracker *leader,
                          int64_t shift)
{
    const burst_offsets own = estimate->offsets;
    const size_t size = self->size / self->format->rx_antennas;
    estimate->offsets = leader->offsets;
    for (size_t i = 0; i < self->size; i++)
        estimate->gains[i] *=
            own.gain[i / size] > 0 ? leader->offsets.gain[i / size] / own.gain[i / size] : 0;
    tracker_start(self, estimate);
    pilot_estimate *first = &self->smoother.estimates[0];
    first->time = self->time = own.pivot + (double)shift;
    first->phase = self->phase.value = own.phase - offsets_phase(&leader->offsets, self->time);
    self->phase.slope = own.frequency - leader->offsets.frequency;
}

void tracker_add(tracker *self, const mccdma_complex *gains, size_t rows, double time,
                 double residual)
{
    /* A follower's phase turns against the offsets, so its measurements are summed at one time. */
    const mccdma_complex weight = (float)rows * phasor(self->phase.slope * (self->time - time));
    self->tools.kernels->combine(self->sum, gains, 0, &weight, 1, self->size);
    self->sum_time += (double)rows * time;
    self->sum_residual += residual;
    self->sum_freedom += freedom_in(self, rows);
    self->rows += rows;
}

static mccdma_complex inner(const tracker *self, const mccdma_complex *a, const mccdma_complex *b)
{
    mccdma_complex sum;
    self->tools.kernels->correlate(&sum, a, b, 1, self->size);
    return sum;
}

/* Measures the estimate's delay against the reference, then moves the reference towards the
 * estimate. The estimate is about `likeness` times the shrunk reference. */
static void follow_shape(tracker *self, const pilot_estimate *now, mccdma_complex likeness,
                         float variance, size_t active)
{
    const filter_kernels *kernels = self->tools.kernels;
    taps_slope(&self->tools, self->shrunk, self->slope);
    const float sensitivity = power_of(likeness) * kernels->energy(self->slope, self->size);
    const float delay =
        crealf(inner(self, now->gains, self->slope) * conjf(likeness)) / (sensitivity + 1e-20F);

    /* What neither a factor, a delay nor noise explains is fading, and blurs the delay too. */
    const float size = (float)self->size;
    float faded = -(size + 2 * sqrtf(size)) * (variance + self->reference_variance);
    for (size_t i = 0; i < self->size; i++)
        faded += power_of(now->gains[i] - likeness * (self->shrunk[i] + delay * self->slope[i]));
    faded = fmaxf(faded, 0) / (float)active;
    drift_update(&self->timing, fmaxf(-1, fminf(delay, 1)) - self->timing.value,
                 (variance + faded) / (2 * sensitivity + 1e-20));

    const float doubt = self->reference_variance + faded;
    const float share = fmaxf(doubt / (doubt + variance), 1.0F / 32);
    const mccdma_complex shift = likeness * (float)self->timing.value;
    for (size_t i = 0; i < self->size; i++)
        self->reference[i] += share * (now->gains[i] - shift * self->slope[i] - self->reference[i]);
    self->reference_variance =
        (1 - share) * (1 - share) * self->reference_variance + share * share * variance;
}

/* Finds the estimate's common phase and takes it out. */
static void compare(tracker *self, pilot_estimate *now, float variance)
{
    const filter_kernels *kernels = self->tools.kernels;
    const size_t active =
        taps_shrink(&self->tools, self->reference, self->reference_variance, self->shrunk);
    const float energy = kernels->energy(self->shrunk, self->size) + 1e-20F;
    const mccdma_complex match = inner(self, now->gains, self->shrunk);
    /* Over noise alone, `strength` has a mean of 1 and `total` a mean of `size`. */
    const float strength = power_of(match) / (energy * variance);
    const float total = kernels->energy(now->gains, self->size) / variance;
    const bool seen = active > 0 && (strength > 4 || total > 3 * (float)self->size);
    /* Noise that passes for the burst has a far smaller share of its strength. */
    self->intact = seen && power_of(match) > 0.1F * energy * energy;

    if (seen)
        drift_update(&self->phase, remainder(cargf(match) - self->phase.value, 2 * PI),
                     0.5 / (strength + 0.1));
    now->phase = self->phase.value;
    const mccdma_complex back = phasor(-now->phase);
    for (size_t i = 0; i < self->size; i++)
        now->gains[i] *= back;

    /* Noise, or another burst's pilot, passes for ours now and then, so one estimate clears little.
     */
    const double span = now->time - self->time;
    self->unseen = fmax(0, self->unseen + (seen ? -2 * span : span));
    self->missed += seen ? 0 : span;
    if (seen)
        follow_shape(self, now, match * back / energy, variance, active);
}

static void make_estimate(tracker *self)
{
    const float rows = (float)self->rows;
    pilot_estimate *next = &self->smoother.estimates[self->smoother.count++];
    next->time = self->sum_time / (double)self->rows;
    const double span = next->time - self->time;
    const mccdma_complex weight = phasor(self->phase.slope * span) / rows;
    for (size_t i = 0; i < self->size; i++)
        next->gains[i] = weight * self->sum[i];

    /* A pilot under interference is trusted less, and kept out of the noise estimate. */
    const float noise = tracker_noise(self);
    const float here = (float)((self->sum_residual + 8 * noise) / (self->sum_freedom + 8));
    const float disturbance = here > 2 * noise ? here / noise : 1;
    self->residual += self->sum_residual * fminf(1, 4 / disturbance);
    self->freedom += self->sum_freedom;
    next->variance = disturbance * (float)self->format->streams / rows;

    drift_predict(&self->phase, span, self->spacing, PHASE_NOISE);
    drift_predict(&self->timing, span, self->spacing, TIMING_NOISE);
    compare(self, next, next->variance * noise);
    self->intact &= disturbance == 1;
    self->time = next->time;
    clear_sums(self);
}

void tracker_close(tracker *self, const tracker *leader, double now)
{
    make_estimate(self);
    /* Take on the slopes, and run off the timing error over about two estimates. */
    const double later = now - self->time;
    const double late = self->timing.value + self->timing.slope * later;
    const double wanted = self->offsets.clock + self->timing.slope + late / (2 * self->spacing);
    const bool leads = self == leader;
    const double clock = leads ? fmax(-MAX_CLOCK, fmin(wanted, MAX_CLOCK)) : leader->offsets.clock;
    const double frequency_step =
        leads ? self->phase.slope : leader->offsets.frequency - self->offsets.frequency;
    offsets_pivot(&self->offsets, now);
    self->segments[self->smoother.count - 1] =
        (phase_segment){now, self->offsets.phase, self->offsets.frequency};
    drift_steer(&self->phase, frequency_step, later);
    drift_steer(&self->timing, clock - self->offsets.clock, later);
    self->offsets.frequency += frequency_step;
    self->offsets.clock = clock;
}

double tracker_phase(const tracker *self, double time)
{
    return smoother_phase(&self->smoother, time) + self->phase.slope * fmax(time - self->time, 0);
}

const phase_segment *tracker_segment(const tracker *self, double time)
{
    size_t k = 0;
    while (k + 1 < self->smoother.count && self->segments[k].until <= time)
        k++;
    return &self->segments[k];
}

float tracker_noise(const tracker *self)
{
    /* The preamble set the unit; exact pilots must not bring the estimate to 0. */
    return fmaxf((float)(self->residual / self->freedom), 0.01F);
}

void tracker_carry(tracker *self)
{
    self->segments[0] = self->segments[self->smoother.count - 1];
    smoother_carry(&self->smoother);
    self->residual /= 2;
    self->freedom /= 2;
}
