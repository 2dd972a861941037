/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/acquire/comb.h"

#include "sync/acquire/threshold.h"
#include <string.h>

_Static_assert((int)GRID_COLUMNS == (int)COMB_PERIOD, "a row of the grid is a period of the comb");

/* On each side of a peak's middle. A whole comb's main lobe has 2, and a partial one's is wider. */
enum { PEAK_BINS = 3 };

/* A comb's side lobes stay under this share of its peak: a rectangular window's are at 1 / 21. */
static const float SIDE_LOBE = 1.0F / 16;
/* A window with less energy is silent. Its reciprocal is still well within a float's range. */
static const float SILENCE = 1e-30F;

/* The constants from here on are empirical. */

/* A bin counts for little more than this many times the mean, so tones raise no alarm. Noise gets
 * there with a chance of exp(-10), so the threshold for uncapped bins holds. A lower knee would cap
 * the lines of a weak comb too. */
static const float KNEE = 10;
/* A comb has ended when its strength falls under this share of the last window's. A window that is
 * half on a comb has a quarter to a half of a full one's strength, and a comb that goes on has all
 * of it; this lies between. */
static const float FADED = 0.75F;
/* A peak has met the knee when its lines average this share of it. */
static const float CAPPED = 0.9F;
/* The roughness that noise may show by chance, and how fast the threshold rises beyond it. They
 * trade combs missed under other users against searches for a marker in those users' data. */
static const float NOISE_ROUGHNESS = 1.2F, CLUTTER_SLOPE = 3;
/* The lobe of a comb that has just begun: the neighbouring bins between these shares of its middle.
 * A wider range hides more of the true combs that end beside it. */
static const float LOBE_LOW = 0.5F, LOBE_HIGH = 1.25F;
/* A bin with this share of a window's power is a tone. A comb's line has 1 / 32 in a flat channel,
 * so this leaves 6 dB for echoes to raise it. */
static const float TONE_SHARE = 1.0F / 8;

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
                            .knee = KNEE * (float)antennas};
    const double tests = (double)self->spacing * (2 * self->drifts + 1);
    self->threshold =
        (float)threshold_energy(COMB_PERIOD * antennas, length * antennas, false_alarm / tests);
    self->clear = (float)threshold_energy(COMB_PERIOD * antennas, length * antennas,
                                          CLEAR_SHARE * false_alarm / tests);
    self->window = pool_take(memory, bins, sizeof *self->window);
    for (unsigned a = 0; a < antennas; a++)
        self->halves[a] = pool_take(memory, bins, sizeof(mccdma_complex));
    self->power = pool_take(memory, bins + 2 * self->spacing, sizeof *self->power);
    self->folded = pool_take(memory, self->spacing, sizeof *self->folded);
    self->before = pool_take(memory, self->spacing, sizeof *self->before);
    self->lost = pool_take(memory, self->spacing, sizeof *self->lost);
    grid_init(&self->transform, bins, memory);
}

void comb_restart(comb_detector *self, int64_t time)
{
    self->next = time;
    self->last.strength = 0;
    self->sighting_count = self->reported = 0;
}

static void start_transforms(comb_detector *self, history *input)
{
    self->silent = 0;
    for (unsigned a = 0; a < self->antennas; a++) {
        const float energy = self->kernels->centred_energy(
            self->window, history_chips(input, a, self->next, self->length), self->length);
        self->scales[a] = energy > SILENCE ? 1 / energy : 0;
        if (self->scales[a] > 0)
            self->transform.kernels->columns(&self->transform, self->window, self->halves[a]);
        else
            self->silent++;
    }
}

/* The folded spectrum's peak, with silent antennas at the mean of noise. */
static float fold_peak(const comb_detector *self, const float *folded)
{
    float peak = 0;
    for (size_t bin = 0; bin < self->spacing; bin++)
        peak = folded[bin] > peak ? folded[bin] : peak;
    return peak + (float)(COMB_PERIOD * self->silent);
}

/* The knee only lowers a folded spectrum. So without it, and without the transforms' second half,
 * the peak has a bound that rules out nearly every window of noise. It bounds no fold with a drift.
 */
static float peak_bound(comb_detector *self)
{
    if (self->drifts > 0)
        return INFINITY;
    memset(self->folded, 0, self->spacing * sizeof *self->folded);
    for (unsigned a = 0; a < self->antennas; a++)
        if (self->scales[a] > 0)
            self->transform.kernels->add_folded(&self->transform, self->halves[a], self->scales[a],
                                                self->folded);
    return fold_peak(self, self->folded);
}

/* The same for the shortest window, which needs no start_transforms for it. */
static float short_peak_bound(comb_detector *self, history *input)
{
    float sums[GRID_LEAST_ROWS] = {0};
    self->silent = 0;
    for (unsigned a = 0; a < self->antennas; a++) {
        const float energy = self->transform.kernels->fold_window(
            history_chips(input, a, self->next, self->length), self->folded);
        const float scale = energy > SILENCE ? 1 / energy : 0;
        for (size_t bin = 0; bin < GRID_LEAST_ROWS; bin++)
            sums[bin] += scale * self->folded[bin];
        self->silent += scale == 0;
    }
    return fold_peak(self, sums);
}

/* Sums the antennas' spectra, each scaled to a mean of 1 whatever its level. Returns bin 0, with
 * one spacing of wrapped bins on either side. */
static const float *measure_spectrum(comb_detector *self)
{
    const size_t bins = 2 * self->length;
    float *power = self->power + self->spacing;
    memset(power, 0, bins * sizeof *power);
    for (unsigned a = 0; a < self->antennas; a++)
        if (self->scales[a] > 0)
            self->transform.kernels->add_power(&self->transform, self->halves[a], self->scales[a],
                                               power);
    for (size_t k = 0; self->silent > 0 && k < bins; k++)
        power[k] += (float)self->silent;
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
    return 1 + CLUTTER_SLOPE * fmaxf(roughness - NOISE_ROUGHNESS, 0);
}

static bool stands_out(const comb_detector *self, size_t peak)
{
    const float noise = (float)(COMB_PERIOD * self->antennas);
    const float strength = self->folded[peak] - noise;
    return !self->shared || comb_is_strong(self, strength) ||
           strength > (self->threshold - noise) * clutter(self, peak);
}

/* Echoes hardly ever give one line half the power of all the others. */
static void weigh_lines(const comb_detector *self, const float *power, size_t peak,
                        comb_sighting *seen)
{
    float sum = 0, most = 0;
    for (size_t line = 0; line < COMB_PERIOD; line++) {
        const float one = power[line * self->spacing + peak];
        sum += one;
        most = one > most ? one : most;
    }
    seen->energy = (sum - most) / (float)self->antennas;
    seen->jammed = 2 * most > sum - most;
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
            const bool capped = half_line > self->knee && best > CAPPED * COMB_PERIOD * self->knee;
            now.frequency = capped ? strong_frequency(self, power, drift, half_line)
                                   : peak_frequency(self, self->folded, peak);
            now.clock = -drift / (double)self->length;
            now.strength = best - noise;
            weigh_lines(self, power, peak, &now);
            now.grade = comb_is_strong(self, now.strength) ? COMB_STRONG
                        : best > self->clear               ? COMB_CLEAR
                                                           : COMB_FAINT;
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

/* The comb that is left adds twice its strength to the variance of a bin, and the loss must clear
 * two standard deviations of that. A comb that grows gets narrower, and loses its flanks: those
 * were no peak before. */
static bool has_ended(const comb_detector *self, size_t bin)
{
    const float noise = (float)(COMB_PERIOD * self->antennas);
    const float left = fmaxf(self->folded[bin] - noise, 0);
    return self->lost[bin] > self->threshold - noise + 2 * sqrtf(2 * left) &&
           is_peak(self, self->lost, bin) &&
           (is_peak(self, self->before, bin - 1) || is_peak(self, self->before, bin) ||
            is_peak(self, self->before, bin + 1));
}

/* A comb that has just begun is broad, and ripples on its lobe pass for peaks. As it grows it loses
 * that lobe, and takes its share of the power from all other bins, which lifts its side lobes' loss
 * over the threshold. Neither is a comb that ended. */
static void discount_growth(comb_detector *self)
{
    const size_t mask = self->spacing - 1;
    size_t grown = 0;
    for (size_t bin = 1; bin < self->spacing; bin++)
        grown = self->lost[bin] < self->lost[grown] ? bin : grown;
    const float top = self->before[grown];
    if (!comb_is_strong(self, -self->lost[grown]))
        return;

    float far_loss = 0; /* the mean over the half of the bins that is furthest away */
    for (size_t away = self->spacing / 4; away < self->spacing / 4 * 3; away++)
        far_loss += self->lost[(grown + away) & mask];
    far_loss = fmaxf(2 * far_loss / (float)self->spacing, 0);
    for (size_t bin = 0; bin < self->spacing; bin++)
        self->lost[bin] -= far_loss;

    for (int side = -1; side <= 1; side += 2) {
        for (int away = 1; away < (int)self->spacing / 2; away++) {
            const size_t bin = (grown + (size_t)(side * away)) & mask;
            if (self->before[bin] < LOBE_LOW * top || self->before[bin] > LOBE_HIGH * top)
                break;
            self->lost[bin] = fminf(self->lost[bin], 0);
        }
    }
}

/* Adds the two combs that have lost the most since the last window. */
static void find_ended(comb_detector *self)
{
    float least = 0, most = INFINITY;
    for (size_t bin = 0; bin < self->spacing; bin++) {
        self->lost[bin] = self->before[bin] - self->folded[bin];
        least = fmaxf(least, SIDE_LOBE * self->before[bin]);
    }
    discount_growth(self);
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
         TONE_SHARE * (float)(self->length * self->antennas));
    if (self->last.strength > 0)
        find_ended(self);
    memcpy(self->before, self->folded, self->spacing * sizeof *self->before);
}

static void look(comb_detector *self, history *input)
{
    const bool is_short = self->spacing == GRID_LEAST_ROWS;
    if (!is_short)
        start_transforms(self, input);
    const bool followed = self->shared && self->last.strength > 0; /* compare_windows needs it */
    const float bound = followed   ? INFINITY
                        : is_short ? short_peak_bound(self, input)
                                   : peak_bound(self);
    const bool wanted = bound > self->threshold;
    self->sighting_count = self->reported = 0;
    /* If the last comb has faded for sure, this window can wait: a burst will make it needless. */
    const float most = bound - (float)(COMB_PERIOD * self->antennas);
    if (wanted && most < FADED * self->last.strength) {
        add_sighting(self, self->last);
        self->last.strength = 0;
        return;
    }
    if (wanted && is_short)
        start_transforms(self, input);
    const float *power = wanted ? measure_spectrum(self) : NULL;
    comb_sighting now = wanted ? strongest_comb(self, power) : (comb_sighting){0};
    if (now.strength > 0 &&
        self->last.strength > 0) { /* Either may hold only an end of the comb. */
        const float before = self->last.energy;
        self->last.energy = fmaxf(before, now.energy);
        now.energy = fmaxf(before / 2, now.energy);
    }
    if (now.strength < FADED * self->last.strength)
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
