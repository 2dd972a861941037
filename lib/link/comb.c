/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/comb.h"

#include "link/threshold.h"
#include <string.h>

enum { PEAK_BINS = 3 }; /* each side of its middle */

static const double MAX_CLOCK_ERROR = 40e-6;
/* A comb's side lobes stay under this share of its peak. */
static const float SIDE_LOBE = 1.0F / 16;

void comb_init(comb_detector *self, unsigned stretch, unsigned antennas, double false_alarm,
               bool shared, pool *memory)
{
    /* Padding the window to twice its length holds the loss between bins under 1 dB. */
    const size_t length = (size_t)COMB_CHIPS * stretch;
    const size_t bins = 2 * length;
    *self = (comb_detector){.kernels = SIMD_PICK(filter_kernels),
                            .antennas = antennas,
                            .shared = shared,
                            .length = length,
                            .spacing = bins / COMB_PERIOD,
                            .drifts = (int)lround(MAX_CLOCK_ERROR * (double)length),
                            /* One bin counts for little more than this, so tones raise no alarm. */
                            .knee = 10.0F * (float)antennas};
    const double tests = (double)self->spacing * (2 * self->drifts + 1);
    self->threshold =
        (float)threshold_energy(COMB_PERIOD * antennas, length * antennas, false_alarm / tests);
    self->window = pool_take(memory, bins, sizeof *self->window);
    self->spectrum = pool_take(memory, bins, sizeof *self->spectrum);
    self->power = pool_take(memory, bins + 2 * self->spacing, sizeof *self->power);
    self->folded = pool_take(memory, self->spacing, sizeof *self->folded);
    self->before = pool_take(memory, self->spacing, sizeof *self->before);
    self->lost = pool_take(memory, self->spacing, sizeof *self->lost);
    self->plan = fft_plan(memory, bins, FFTW_FORWARD, self->window, self->spectrum);
}

void comb_free(comb_detector *self)
{
    fft_destroy(self->plan);
}

void comb_restart(comb_detector *self, int64_t time)
{
    self->next = time;
    self->last.strength = 0;
    self->sighting_count = self->reported = 0;
}

/* Sums the antennas' spectra, each scaled to a mean of 1 whatever its level. Returns bin 0, with
 * one spacing of wrapped bins on either side. */
static const float *measure_spectrum(comb_detector *self, history *input)
{
    const size_t bins = 2 * self->length;
    float *power = self->power + self->spacing;
    memset(power, 0, bins * sizeof *power);
    unsigned silent = 0;
    for (unsigned a = 0; a < self->antennas; a++) {
        self->kernels->centre(self->window, history_chips(input, a, self->next, self->length),
                              self->length);
        const float energy = self->kernels->energy(self->window, self->length);
        if (energy > 1e-30F) {
            fftwf_execute(self->plan);
            self->kernels->add_power(power, self->spectrum, 1 / energy, bins);
        } else {
            silent++;
        }
    }
    for (size_t k = 0; silent > 0 && k < bins; k++)
        power[k] += (float)silent;
    memcpy(power - self->spacing, power + bins - self->spacing, self->spacing * sizeof *power);
    memcpy(power + bins, power, self->spacing * sizeof *power);
    return power;
}

static void fold(comb_detector *self, const float *power, int drift, float knee)
{
    const float slope = knee / (float)self->length;
    memset(self->folded, 0, self->spacing * sizeof *self->folded);
    for (int line = 0; line < COMB_PERIOD; line++) {
        const int from_carrier = line < COMB_PERIOD / 2 ? line : line - COMB_PERIOD;
        const long shift = drift ? lround(2.0 * drift * from_carrier / COMB_PERIOD) : 0;
        self->kernels->add_capped(self->folded, power + line * self->spacing + shift, knee, slope,
                                  self->spacing);
    }
}

/* The peak's place, between bins, from a parabola through it and its neighbours. */
static double peak_frequency(const comb_detector *self, const float *folded, size_t bin)
{
    const float below = folded[(bin + self->spacing - 1) % self->spacing];
    const float above = folded[(bin + 1) % self->spacing];
    const float curve = 2 * folded[bin] - below - above;
    const double place = (double)bin + (curve > 0 ? (above - below) / (2 * curve) : 0);
    return place / (double)(2 * self->length);
}

/* A long, strong comb passes the knee with its side lobes too. Without a carrier offset one of them
 * can win, since the true peak loses a line with the DC. A higher knee tells them apart. */
static double strong_frequency(comb_detector *self, const float *power, int drift, float knee)
{
    fold(self, power, drift, knee);
    size_t peak = 0;
    for (size_t bin = 1; bin < self->spacing; bin++)
        peak = self->folded[bin] > self->folded[peak] ? bin : peak;
    return peak_frequency(self, self->folded, peak);
}

/* Data on short codes makes the whole folded spectrum rough, with peaks that are no combs. Returns
 * by how much that raises the strength that a peak needs: 1 for as much roughness as noise has. */
static float clutter(const comb_detector *self, size_t peak)
{
    const size_t count = self->spacing - 2 * PEAK_BINS - 1;
    float sum = 0, squares = 0;
    for (size_t i = 1; i <= count; i++) {
        const float value = self->folded[(peak + PEAK_BINS + i) & (self->spacing - 1)];
        sum += value;
        squares += value * value;
    }
    const float variance = fmaxf(squares - sum * sum / (float)count, 0) / (float)count;
    const float roughness = sqrtf(variance / (float)(COMB_PERIOD * self->antennas));
    return 1 + 3 * fmaxf(roughness - 1.2F, 0);
}

static bool stands_out(const comb_detector *self, size_t peak)
{
    const float noise = (float)(COMB_PERIOD * self->antennas);
    const float strength = self->folded[peak] - noise;
    return !self->shared || comb_is_strong(self, strength) ||
           strength > (self->threshold - noise) * clutter(self, peak);
}

/* Its strength is 0 if there is none. */
static comb_sighting strongest_comb(comb_detector *self, const float *power)
{
    const float noise = (float)(COMB_PERIOD * self->antennas);
    comb_sighting now = {.start = self->next};
    const float half_line = (float)(self->length * self->antennas) / (2 * COMB_PERIOD);
    float best = self->threshold;
    for (int drift = -self->drifts; drift <= self->drifts; drift++) {
        fold(self, power, drift, self->knee);
        size_t peak = self->spacing;
        for (size_t bin = 0; bin < self->spacing; bin++) {
            if (self->folded[bin] > best) {
                best = self->folded[bin];
                peak = bin;
            }
        }
        if (peak < self->spacing && stands_out(self, peak)) {
            const bool capped = half_line > self->knee && best > 0.9F * COMB_PERIOD * self->knee;
            now.frequency = capped ? strong_frequency(self, power, drift, half_line)
                                   : peak_frequency(self, self->folded, peak);
            now.clock = -drift / (double)self->length;
            now.strength = best - noise;
        }
    }
    return now;
}

/* Leaves out a comb within a bin of one that is already in. */
static void add_sighting(comb_detector *self, comb_sighting seen)
{
    for (size_t i = 0; i < self->sighting_count; i++) {
        const double apart =
            remainder(seen.frequency - self->sightings[i].frequency, 1.0 / COMB_PERIOD);
        if (fabs(apart) * (double)(2 * self->length) < 1)
            return;
    }
    self->sightings[self->sighting_count++] = seen;
}

static bool is_peak(const comb_detector *self, const float *folded, size_t bin)
{
    const size_t mask = self->spacing - 1;
    return folded[bin & mask] >= folded[(bin - 1) & mask] &&
           folded[bin & mask] >= folded[(bin + 1) & mask];
}

/* The comb that is left adds twice its strength to the variance of a bin. A comb that grows gets
 * narrower, and loses its flanks: those were no peak before. */
static bool has_ended(const comb_detector *self, size_t bin)
{
    const float noise = (float)(COMB_PERIOD * self->antennas);
    const float left = fmaxf(self->folded[bin] - noise, 0);
    return self->lost[bin] > self->threshold - noise + 2 * sqrtf(2 * left) &&
           is_peak(self, self->lost, bin) &&
           (is_peak(self, self->before, bin - 1) || is_peak(self, self->before, bin) ||
            is_peak(self, self->before, bin + 1));
}

/* Adds the two combs that have lost the most since the last window. */
static void find_ended(comb_detector *self)
{
    float least = 0, most = INFINITY;
    for (size_t bin = 0; bin < self->spacing; bin++) {
        self->lost[bin] = self->before[bin] - self->folded[bin];
        least = fmaxf(least, SIDE_LOBE * self->before[bin]);
    }
    for (size_t found = 1; found < MOST_SIGHTINGS; found++) {
        size_t peak = self->spacing;
        float best = least;
        for (size_t bin = 0; bin < self->spacing; bin++) {
            if (self->lost[bin] > best && self->lost[bin] < most && has_ended(self, bin)) {
                best = self->lost[bin];
                peak = bin;
            }
        }
        if (peak == self->spacing)
            return;
        comb_sighting seen = self->last;
        seen.frequency = peak_frequency(self, self->lost, peak);
        add_sighting(self, seen);
        most = best;
    }
}

/* Compares this window with the last, with a knee so high that it only holds tones down. */
static void compare_windows(comb_detector *self, const float *power, const comb_sighting *now)
{
    const double clock = self->last.strength > 0 ? self->last.clock : now->clock;
    fold(self, power, (int)lround(-clock * (double)self->length),
         (float)(self->length * self->antennas) / 8);
    if (self->last.strength > 0)
        find_ended(self);
    memcpy(self->before, self->folded, self->spacing * sizeof *self->before);
}

static void look(comb_detector *self, history *input)
{
    const float *power = measure_spectrum(self, input);
    const comb_sighting now = strongest_comb(self, power);
    self->sighting_count = self->reported = 0;
    if (now.strength < 0.75F * self->last.strength)
        add_sighting(self, self->last);
    if (self->shared && (now.strength > 0 || self->last.strength > 0))
        compare_windows(self, power, &now);
    self->last = now;
    self->next += (int64_t)self->length / 2;
}

bool comb_step(comb_detector *self, history *input, comb_sighting *seen)
{
    if (self->reported == self->sighting_count)
        look(self, input);
    if (self->reported == self->sighting_count)
        return false;
    *seen = self->sightings[self->reported++];
    return true;
}
