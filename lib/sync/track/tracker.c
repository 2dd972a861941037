/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/track/tracker.h"

#include <string.h>

/* The signal energy over noise, E, that one estimate should hold. Its phase then has a deviation of
 * 1 / sqrt(2 E) = 0.11 rad. Empirical: more would be steadier, and would follow more slowly. */
static const float ESTIMATE_ENERGY = 40;

/* The clock is steered no further than this. The margin is a choice: it leaves room to run off a
 * timing error, and keeps noise from pulling the clock away once a burst has vanished. */
static const double MAX_CLOCK = 5 * MAX_CLOCK_ERROR;

/* The deviations of u, and of v times the spacing, over one spacing of the estimates. They are
 * empirical, and describe no particular oscillator. Being per spacing and not per chip, they narrow
 * the loops when a weak burst spreads its estimates out. Larger values follow phase noise and
 * Doppler better, and pass more noise on a still channel. At ESTIMATE_ENERGY, the gains for value
 * and slope settle at 0.65 and 0.11 for the phase, and at 0.22 and 0.014 for the delay. */
typedef struct {
    double value;
    double slope;
} process_noise;
static const process_noise PHASE_NOISE = {0.1, 0.02};    /* radians */
static const process_noise TIMING_NOISE = {0.01, 0.001}; /* chips */

/* Fading moves the apparent frequency by more than the preamble's own accuracy suggests. This is
 * the deviation allowed for that, in radians over the preamble. Empirical: more lets the first
 * pilots correct the frequency sooner, and wastes the accuracy of a strong preamble. */
static const double FADING_ROTATION = 0.05;

/* The variance of a delay, in chips^2, times E. A flat spectrum has |h'|^2 = |h|^2 pi^2 / 3, so the
 * Cramer-Rao bound is 3 / (2 pi^2). */
static const double DELAY_BOUND = 0.15;

/* The least weight of a new estimate in the reference. Empirical: the reference keeps 1/63 of one
 * estimate's noise, and forgets in 32 estimates a change that is too slow to be seen as fading. */
static const float LEAST_REFERENCE_GAIN = 1.0F / 32;

/* An estimate shows the burst if its SNR along the reference is over SEEN_SNR, which noise alone
 * reaches with a chance of exp(-4) = 2%; or, should the channel have changed its shape, if its
 * energy is SEEN_ENERGY times that of noise. To be intact it needs INTACT_POWER of the reference's
 * power too, which noise that passes for a strong burst lacks. All three are empirical, and trade
 * bursts given up in a fade against time spent on bursts that have gone. */
static const float SEEN_SNR = 4, SEEN_ENERGY = 3, INTACT_POWER = 0.1F;

/* A pilot counts as disturbed from DISTURBED times the usual noise, and adds no more than about
 * NOISE_CLIP times that to the noise estimate. A pilot that the taps nearly fill says little of its
 * own noise, so the usual noise is mixed in with PRIOR_FREEDOM degrees of freedom. All three are
 * empirical, and trade false alarms against how soon interference or a new level is noticed. */
static const float DISTURBED = 2, NOISE_CLIP = 4, PRIOR_FREEDOM = 8;

/* Keeps a quotient finite when no gain stands out of the noise. */
static const float TINY = 1e-20F;

static void kalman_predict(kalman_filter *self, double span, double spacing, process_noise noise)
{
    const double share = span / spacing;
    self->value += self->slope * span;
    self->value_variance += span * (2 * self->covariance + span * self->slope_variance) +
                            share * noise.value * noise.value;
    self->covariance += span * self->slope_variance;
    self->slope_variance += share * noise.slope * noise.slope / (spacing * spacing);
}

static void kalman_update(kalman_filter *self, double innovation, double variance)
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
static void kalman_steer(kalman_filter *self, double change, double later)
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

double tracker_freedom(const tracker *self, size_t rows)
{
    return (double)((rows - min_size(rows, self->format->streams * self->format->taps)) * self->live_antennas);
}

void tracker_start(tracker *self, const burst_estimate *estimate)
{
    self->offsets = estimate->offsets;
    self->time = estimate->offsets.pivot;
    self->unseen = self->missed = 0;
    self->live_antennas = 0;
    for (unsigned a = 0; a < self->format->rx_antennas; a++)
        self->live_antennas += self->offsets.gain[a] > 0;
    self->residual = self->freedom = tracker_freedom(self, estimate->rows);
    clear_sums(self);

    pilot_estimate *first = &self->smoother.estimates[0];
    *first = (pilot_estimate){self->time, 0, estimate->variance, first->gains};
    self->smoother.count = 1;
    self->segments[0].until = -INFINITY;
    memcpy(first->gains, estimate->gains, self->size * sizeof *first->gains);
    memcpy(self->reference, estimate->gains, self->size * sizeof *self->reference);
    self->reference_variance = estimate->variance;

    taps_shrink(&self->tools, estimate->gains, estimate->variance, self->shrunk);
    /* The 1 keeps the quotients finite when no gain stands out of the noise. */
    const float energy =
        1 + self->tools.kernels->energy(self->shrunk, self->size) / first->variance;
    self->rows_wanted = (size_t)(ESTIMATE_ENERGY / energy * (float)estimate->rows);
    const frame_format *format = self->format;
    const size_t pilots = self->rows_wanted / format->pilot_period + 1;
    self->spacing = (double)(pilots * frame_segment_chips(format));
    /* Both filters start at the Cramer-Rao bounds for the preamble. */
    const double fading = FADING_ROTATION / (double)estimate->rows;
    self->phase = (kalman_filter){.value_variance = 0.5 / energy,
                                  .slope_variance = estimate->frequency_variance + fading * fading};
    self->timing = (kalman_filter){.value_variance = DELAY_BOUND / energy,
                                   .slope_variance = estimate->clock_variance};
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
    self->sum_freedom += tracker_freedom(self, rows);
    self->rows += rows;
}

static mccdma_complex inner(const tracker *self, const mccdma_complex *a, const mccdma_complex *b)
{
    mccdma_complex sum;
    self->tools.kernels->correlate(&sum, a, b, 1, self->size);
    return sum;
}

/* Measures the estimate's delay against the reference, then moves the reference towards the
 * estimate. The estimate is about `factor` times the shrunk reference. */
static void track_delay(tracker *self, const pilot_estimate *now, mccdma_complex factor,
                        float variance, size_t active)
{
    const filter_kernels *kernels = self->tools.kernels;
    taps_slope(&self->tools, self->shrunk, self->slope);
    const float sensitivity = power_of(factor) * kernels->energy(self->slope, self->size);
    const float delay =
        crealf(inner(self, now->gains, self->slope) * conjf(factor)) / (sensitivity + TINY);

    /* What neither a factor, a delay nor noise explains is fading, and blurs the delay too. Noise
     * of variance 1 has the energy `size`, with a deviation of sqrt(size); two of those are
     * allowed. */
    const float size = (float)self->size;
    float faded = -(size + 2 * sqrtf(size)) * (variance + self->reference_variance);
    for (size_t i = 0; i < self->size; i++)
        faded += power_of(now->gains[i] - factor * (self->shrunk[i] + delay * self->slope[i]));
    faded = fmaxf(faded, 0) / (float)active;
    /* The model is linear in the delay, and says nothing beyond a chip. */
    kalman_update(&self->timing, fmaxf(-1, fminf(delay, 1)) - self->timing.value,
                  (variance + faded) / (2.0 * sensitivity + TINY));

    /* The reference is a Kalman filter too, with the fading as its process noise. */
    const float predicted = self->reference_variance + faded;
    const float share = fmaxf(predicted / (predicted + variance), LEAST_REFERENCE_GAIN);
    const mccdma_complex shift = factor * (float)self->timing.value;
    for (size_t i = 0; i < self->size; i++)
        self->reference[i] += share * (now->gains[i] - shift * self->slope[i] - self->reference[i]);
    self->reference_variance =
        (1 - share) * (1 - share) * self->reference_variance + share * share * variance;
}

/* Finds the estimate's common phase and takes it out. If the burst is there, the delay follows. */
static void track_phase(tracker *self, pilot_estimate *now, float variance)
{
    const filter_kernels *kernels = self->tools.kernels;
    const size_t active =
        taps_shrink(&self->tools, self->reference, self->reference_variance, self->shrunk);
    const float energy = kernels->energy(self->shrunk, self->size) + TINY;
    const mccdma_complex match = inner(self, now->gains, self->shrunk);
    /* Over noise alone, `snr` has a mean of 1 and `total` a mean of `size`. */
    const float snr = power_of(match) / (energy * variance);
    const float total = kernels->energy(now->gains, self->size) / variance;
    const bool seen = active > 0 && (snr > SEEN_SNR || total > SEEN_ENERGY * (float)self->size);
    self->intact = seen && power_of(match) > INTACT_POWER * energy * energy;

    /* The bound is 1 / (2 snr). The 0.1 caps it near the pi^2 / 3 of a phase that is unknown. */
    if (seen)
        kalman_update(&self->phase, remainder(cargf(match) - self->phase.value, 2 * PI),
                      0.5 / (snr + 0.1));
    now->phase = self->phase.value;
    const mccdma_complex back = phasor(-now->phase);
    for (size_t i = 0; i < self->size; i++)
        now->gains[i] *= back;

    /* Noise, or another burst's pilot, passes for ours now and then, so one estimate clears only
     * twice its span. The count thus grows while fewer than a third of the estimates are seen. */
    const double span = now->time - self->time;
    self->unseen = fmax(0, self->unseen + (seen ? -2 * span : span));
    self->missed += seen ? 0 : span;
    if (seen)
        track_delay(self, now, match * back / energy, variance, active);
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

    /* A pilot under interference gets a larger variance, and little say in the noise estimate. */
    const float noise = tracker_noise(self);
    const float here =
        (float)((self->sum_residual + PRIOR_FREEDOM * noise) / (self->sum_freedom + PRIOR_FREEDOM));
    const float disturbance = here > DISTURBED * noise ? here / noise : 1;
    self->residual += self->sum_residual * fminf(1, NOISE_CLIP / disturbance);
    self->freedom += self->sum_freedom;
    next->variance = disturbance * (float)self->format->streams / rows;

    kalman_predict(&self->phase, span, self->spacing, PHASE_NOISE);
    kalman_predict(&self->timing, span, self->spacing, TIMING_NOISE);
    track_phase(self, next, next->variance * noise);
    self->intact &= disturbance == 1;
    self->time = next->time;
    clear_sums(self);
}

void tracker_close(tracker *self, const tracker *leader, double now)
{
    make_estimate(self);
    /* Take on the slopes, and run off the timing error over two spacings. The two is empirical:
     * fewer would pass more noise to the clock, and more would leave the error for longer. */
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
    kalman_steer(&self->phase, frequency_step, later);
    kalman_steer(&self->timing, clock - self->offsets.clock, later);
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
    /* The preamble's noise is the unit. Exact pilots must not bring the estimate to 0, so it stops
     * at an arbitrary 20 dB below that. */
    return fmaxf((float)(self->residual / self->freedom), 0.01F);
}

void tracker_carry(tracker *self)
{
    self->segments[0] = self->segments[self->smoother.count - 1];
    smoother_carry(&self->smoother);
    /* A forgetting factor. Empirical: the noise estimate then spans about two runs. */
    self->residual /= 2;
    self->freedom /= 2;
}
