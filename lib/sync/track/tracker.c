/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/track/tracker.h"

#include <string.h>

/* The signal energy over noise, E, that one estimate should hold. Its phase then has a deviation of
 * 1 / sqrt(2 E) = 0.11 rad. Empirical: more would be steadier, and would follow more slowly. */
static const float ESTIMATE_ENERGY = 40;
/* Pilots that are fewer chips apart than this are there to follow fading, which summing them would
 * undo. An estimate then holds less in proportion, down to a share that still shows the burst. */
static const float CLOSE_PILOTS = 1024, LEAST_SHARE = 0.35F;

/* The clock is steered no further than this. The margin is a choice: it leaves room to run off a
 * timing error, and keeps noise from pulling the clock away once a burst has vanished. */
static const double MAX_CLOCK = 5 * MAX_CLOCK_ERROR;

/* The deviations of the delay, and of the clock times the spacing, over one spacing of the
 * estimates, in chips. They are empirical, and describe no particular oscillator. Being per spacing
 * and not per chip, they narrow the loop when a weak burst spreads its estimates out. At
 * ESTIMATE_ENERGY, the gains for value and slope settle at 0.22 and 0.014. */
static const double DELAY_WALK = 0.01, CLOCK_WALK = 0.001;

/* A pilot whose amplitude is further than this from the reference's, in units of the noise's, has
 * faded or grown. Noise alone takes it that far once in 200 times. */
static const float AMPLITUDE_CHANCE = 2;

/* Fading changes the gains about as much as it turns their phase. A change under this share of the
 * phase's variance leaves the oscillators to blame. Empirical. */
static const double FADING_SHARE = 0.1;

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

/* The offsets' slope grows by `change` from `later` chips after the filter's time. */
static void kalman_steer(kalman_filter *self, double change, double later)
{
    self->value += change * later;
    self->slope -= change;
}

void tracker_init(tracker *self, const frame_format *format, size_t chips, pool *memory)
{
    self->format = format;
    /* Repeats of the preamble are points too, and a segment is at least half as long as it may be.
     * The rest is for the prior, a burst of one short segment, and what tracker_carry keeps. */
    phase_init(&self->phase, MAX_STRETCH + 2 * chips / frame_segment_chips(format) + 8, memory);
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
    self->sum_doubt = self->sum_time = self->sum_residual = self->sum_freedom = 0;
    self->sum_correction = 0;
    self->rows = 0;
}

double tracker_freedom(const tracker *self, size_t rows)
{
    return (double)((rows - min_size(rows, self->format->streams * self->format->taps)) *
                    self->live_antennas);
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
    *first =
        (pilot_estimate){self->time, 0, estimate->variance, first->gains, (double)estimate->rows};
    self->smoother.count = 1;
    self->last_point[0] = self->changes = 0;
    self->changed = 0;
    memcpy(first->gains, estimate->gains, self->size * sizeof *first->gains);
    memcpy(self->reference, estimate->gains, self->size * sizeof *self->reference);
    self->reference_variance = estimate->variance;

    self->active = taps_shrink(&self->tools, estimate->gains, estimate->variance, self->shrunk);
    /* The 1 keeps the quotients finite when no gain stands out of the noise. */
    const float energy =
        1 + self->tools.kernels->energy(self->shrunk, self->size) / first->variance;
    const frame_format *format = self->format;
    const float share =
        fmaxf(LEAST_SHARE, fminf(1, (float)frame_segment_chips(format) / CLOSE_PILOTS));
    self->rows_wanted = (size_t)(share * ESTIMATE_ENERGY / energy * (float)estimate->rows);
    const size_t pilots = self->rows_wanted / format->pilot_period + 1;
    self->spacing = (double)(pilots * frame_segment_chips(format));
    /* Both filters start at the Cramer-Rao bounds for the preamble. */
    const kalman_filter phase = {.value = self->offsets.phase,
                                 .slope = self->offsets.frequency,
                                 .value_variance = 0.5 / energy,
                                 .slope_variance = estimate->frequency_variance};
    phase_start(&self->phase,
                (phase_prior){self->time, phase, (double)estimate->rows, self->spacing});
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
    phase_prior prior = self->phase.prior;
    prior.time = self->smoother.estimates[0].time = self->time = own.pivot + (double)shift;
    prior.state.value = own.phase;
    prior.state.slope = own.frequency;
    phase_start(&self->phase, prior);
}

static mccdma_complex inner(const tracker *self, const mccdma_complex *a, const mccdma_complex *b)
{
    mccdma_complex sum;
    self->tools.kernels->correlate(&sum, a, b, 1, self->size);
    return sum;
}

/* By how much interference has raised the noise of a fit that left this over; 1 if it has not. */
static float disturbance_of(const tracker *self, double residual, double freedom)
{
    const float noise = tracker_noise(self);
    const float here = (float)((residual + PRIOR_FREEDOM * noise) / (freedom + PRIOR_FREEDOM));
    return here > DISTURBED * noise ? here / noise : 1;
}

/* What gains of this variance say of their phase, as phase.h wants it. A weak pilot says little of
 * its own amplitude, so the reference's is taken unless it is clearly wrong. */
static mccdma_complex measure_phase(const tracker *self, const mccdma_complex *gains,
                                    float variance)
{
    const float energy = self->tools.kernels->energy(self->shrunk, self->size) + TINY;
    const mccdma_complex match = inner(self, gains, self->shrunk) / sqrtf(energy * variance);
    const float expected = sqrtf(energy / variance), found = sqrtf(power_of(match));
    if (fabsf(found - expected) < AMPLITUDE_CHANCE)
        return 2 * expected * match;
    return found * found > SEEN_SNR ? 2 * (expected > 1 ? found : expected) * match : 0;
}

void tracker_add(tracker *self, const mccdma_complex *gains, size_t rows, double time,
                 double residual)
{
    const double freedom = tracker_freedom(self, rows);
    const float variance = disturbance_of(self, residual, freedom) * tracker_noise(self) *
                           (float)self->format->streams / (float)rows;
    const double taken = offsets_phase(&self->offsets, time);
    const kalman_filter predicted =
        phase_add(&self->phase, time, measure_phase(self, gains, variance) * phasor(taken));
    const mccdma_complex weight = (float)rows * phasor(taken - predicted.value);
    self->tools.kernels->combine(self->sum, gains, 0, &weight, 1, self->size);
    self->sum_correction += (float)rows * phasor(phase_now(&self->phase)->value - predicted.value);
    self->sum_doubt += (double)rows * fmin(predicted.value_variance, 1);
    self->sum_time += (double)rows * time;
    self->sum_residual += residual;
    self->sum_freedom += freedom;
    self->rows += rows;
}

/* Measures the estimate's delay against the reference, then moves the reference towards the
 * estimate. The estimate is about `factor` times the shrunk reference. */
static void track_delay(tracker *self, const pilot_estimate *now, mccdma_complex factor,
                        float variance)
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
    faded = fmaxf(faded, 0);
    const float growth = sqrtf(power_of(factor)) - 1;
    const float energy = kernels->energy(self->shrunk, self->size) + TINY;
    self->changed += growth * growth + (faded - variance / 2) / energy;
    self->changes++;
    faded /= (float)self->active;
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
    self->active =
        taps_shrink(&self->tools, self->reference, self->reference_variance, self->shrunk);
}

/* Looks for the burst in an estimate. If it is there, the delay follows. */
static void track_presence(tracker *self, const pilot_estimate *now, float variance)
{
    const filter_kernels *kernels = self->tools.kernels;
    const float energy = kernels->energy(self->shrunk, self->size) + TINY;
    const mccdma_complex match = inner(self, now->gains, self->shrunk);
    /* Over noise alone, `snr` has a mean of 1 and `total` a mean of `size`. */
    const float snr = power_of(match) / (energy * variance);
    const float total = kernels->energy(now->gains, self->size) / variance;
    const bool seen =
        self->active > 0 && (snr > SEEN_SNR || total > SEEN_ENERGY * (float)self->size);
    self->intact = seen && power_of(match) > INTACT_POWER * energy * energy;

    /* Noise, or another burst's pilot, passes for ours now and then, so one estimate clears only
     * twice its span. The count thus grows while fewer than a third of the estimates are seen. */
    const double span = now->time - self->time;
    self->unseen = fmax(0, self->unseen + (seen ? -2 * span : span));
    self->missed += seen ? 0 : span;
    if (seen)
        track_delay(self, now, match / energy, variance);
}

/* Writes `scale` times the gains, turned back by the phase of `turn`. */
static void turn_back(const tracker *self, mccdma_complex *out, const mccdma_complex *gains,
                      mccdma_complex turn, float scale)
{
    const float size = sqrtf(power_of(turn));
    const mccdma_complex weight = size > 0 ? scale / size * conjf(turn) : scale;
    for (size_t i = 0; i < self->size; i++)
        out[i] = weight * gains[i];
}

static void make_estimate(tracker *self)
{
    const float rows = (float)self->rows;
    self->last_point[self->smoother.count] = self->phase.count - 1;
    pilot_estimate *next = &self->smoother.estimates[self->smoother.count++];
    next->time = self->sum_time / (double)self->rows;
    next->span = rows;
    const double span = next->time - self->time;
    /* Pilots whose phases err by a variance v about their mean add up to exp(-v / 2) of the gains.
     * The smoothed phase has about half the predicted one's v, and the data lose that much too. */
    const size_t *last = &self->last_point[self->smoother.count - 1];
    const double scatter = self->sum_doubt / rows * (1 - 1 / (double)(last[0] - last[-1]));
    const float scale = (float)exp(scatter / 4);
    turn_back(self, next->gains, self->sum, self->sum_correction, scale / rows);

    /* A pilot under interference gets a larger variance, and little say in the noise estimate. */
    const float noise = tracker_noise(self);
    const float disturbance = disturbance_of(self, self->sum_residual, self->sum_freedom);
    self->residual += self->sum_residual * fminf(1, NOISE_CLIP / disturbance);
    self->freedom += self->sum_freedom;
    next->variance = scale * scale * disturbance * (float)self->format->streams / rows;

    kalman_predict(&self->timing, span, process_noise_over(self->spacing, DELAY_WALK, CLOCK_WALK));
    track_presence(self, next, next->variance * noise);
    self->intact &= disturbance == 1;
    self->time = next->time;
    clear_sums(self);
}

void tracker_close(tracker *self, const tracker *leader, double now)
{
    make_estimate(self);
    /* The phase leaps in a fade, and a model that follows it there may come out at another
     * frequency. Such a channel is the smoother's to follow. */
    phase_hold(&self->phase, self->changed > FADING_SHARE * (double)self->changes);
    /* Take on the slopes, and run off the timing error over two spacings. The two is empirical:
     * fewer would pass more noise to the clock, and more would leave the error for longer. */
    const double later = now - self->time;
    const double late = self->timing.value + self->timing.slope * later;
    const double wanted = self->offsets.clock + self->timing.slope + late / (2 * self->spacing);
    const bool leads = self == leader;
    const double clock = leads ? fmax(-MAX_CLOCK, fmin(wanted, MAX_CLOCK)) : leader->offsets.clock;
    offsets_pivot(&self->offsets, now);
    kalman_steer(&self->timing, clock - self->offsets.clock, later);
    self->offsets.frequency = leads ? phase_now(&self->phase)->slope : leader->offsets.frequency;
    self->offsets.clock = clock;
}

void tracker_smooth(tracker *self)
{
    phase_smooth(&self->phase);
    const phase_point *point = self->phase.points;
    for (size_t k = 0; k < self->smoother.count; k++) {
        pilot_estimate *estimate = &self->smoother.estimates[k];
        mccdma_complex correction = 0;
        for (; point <= self->phase.points + self->last_point[k]; point++)
            correction += phasor(point->phase - point->first_guess);
        turn_back(self, estimate->gains, estimate->gains, correction, 1);
        /* All that was taken out of the input, the offsets' share included, and not wrapped. */
        estimate->phase = phase_at(&self->phase, estimate->time);
    }
    self->smoother.frequency = self->phase.prior.state.slope;
    smoother_run(&self->smoother, tracker_noise(self));
}

bool tracker_fades(const tracker *self)
{
    const process_noise noise = self->phase.noise;
    const double span = self->spacing, walked = span * (noise.value + span * span * noise.slope);
    return self->changed > FADING_SHARE * fmin(walked, 1) * (double)self->changes;
}

float tracker_noise(const tracker *self)
{
    /* The preamble's noise is the unit. Exact pilots must not bring the estimate to 0, so it stops
     * at an arbitrary 20 dB below that. */
    return fmaxf((float)(self->residual / self->freedom), 0.01F);
}

void tracker_carry(tracker *self)
{
    /* Units go on from just before the last estimate's time, so the point before its own stays. */
    phase_carry(&self->phase, self->last_point[self->smoother.count - 2]);
    self->last_point[0] = self->phase.count - 1;
    smoother_carry(&self->smoother);
    /* A forgetting factor. Empirical: the noise estimate then spans about two runs. */
    self->residual /= 2;
    self->freedom /= 2;
}
