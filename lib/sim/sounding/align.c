/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The receiver centres each burst's paths among its taps, so they jump as paths fade. Here each
 * response goes where it is most likely, if its taps are Gaussian with the mean profile of all:
 * where the sum of |gain|^2 / profile is least. The profile and the places are improved in turn.
 *
 * Shifts are whole taps. The pulse's excess band is aliased in the taps, so a fraction cannot be
 * interpolated, and each response stays the one that the receiver's equaliser met. */
#include "sim/sounding/series.h"

#include <string.h>

enum { ROUNDS = 6 };
/* Against the strongest tap: the least that the profile counts for, and the weakest tap kept. */
static const double PROFILE_FLOOR = 3e-3, WEAKEST_TAP = 3e-4;

typedef struct {
    series *of;
    size_t *starts;  /* of each response on the axis, which is three responses long */
    double *profile; /* mean power along the axis */
    double *costs;   /* of a unit of power there */
    double *own;     /* one response's power by tap */
} aligner;

static void own_profile(const aligner *self, size_t burst)
{
    const size_t taps = self->of->taps;
    const mccdma_complex *gains = series_at(self->of, burst);
    memset(self->own, 0, taps * sizeof *self->own);
    for (size_t link = 0; link < series_links(self->of); link++)
        for (size_t l = 0; l < taps; l++)
            self->own[l] += power_of(*gains++);
}

/* Returns the power of the strongest tap. */
static double mean_profile(const aligner *self)
{
    const series *of = self->of;
    double peak = 0;
    memset(self->profile, 0, 3 * of->taps * sizeof *self->profile);
    for (size_t b = 0; b < of->count; b++) {
        own_profile(self, b);
        for (size_t l = 0; l < of->taps; l++)
            self->profile[self->starts[b] + l] +=
                self->own[l] / (double)(of->count * series_links(of));
    }
    for (size_t n = 0; n < 3 * of->taps; n++)
        peak = fmax(peak, self->profile[n]);
    return peak;
}

/* The start that puts the first strong tap in the middle of the axis. */
static size_t start_by_first_path(const aligner *self)
{
    const size_t taps = self->of->taps;
    double peak = 0;
    for (size_t l = 0; l < taps; l++)
        peak = fmax(peak, self->own[l]);
    size_t first = 0;
    while (first + 1 < taps && self->own[first] < 0.02 * peak)
        first++;
    return taps + taps / 2 - first;
}

static size_t likeliest_start(const aligner *self)
{
    const size_t taps = self->of->taps;
    size_t best = taps;
    double least = INFINITY;
    for (size_t start = 0; start <= 2 * taps; start++) {
        double cost = 0;
        for (size_t l = 0; l < taps && cost < least; l++)
            cost += self->own[l] * self->costs[start + l];
        if (cost < least) {
            least = cost;
            best = start;
        }
    }
    return best;
}

/* The inner product of the burst before with this one, if that started at `start`. */
static mccdma_complex match(const aligner *self, size_t burst, size_t start)
{
    const size_t taps = self->of->taps, other = self->starts[burst - 1];
    const mccdma_complex *before = series_at(self->of, burst - 1),
                         *now = series_at(self->of, burst);
    mccdma_complex sum = 0;
    for (size_t at = 0; at < series_links(self->of) * taps; at += taps)
        for (size_t n = max_size(start, other); n < min_size(start, other) + taps; n++)
            sum += before[at + n - other] * conjf(now[at + n - start]);
    return sum;
}

/* In a continuous channel the burst before knows better than the profile, which only keeps the
 * responses from wandering off by more than `reach`. */
static void follow(const aligner *self, size_t burst, size_t reach)
{
    const size_t around = self->starts[burst], taps = self->of->taps;
    mccdma_complex best = 0;
    for (size_t start = around - min_size(around, reach);
         start <= min_size(around + reach, 2 * taps); start++) {
        const mccdma_complex product = match(self, burst, start);
        if (power_of(product) > power_of(best)) {
            best = product;
            self->starts[burst] = start;
        }
    }
    const mccdma_complex rotation = phasor(cargf(best));
    mccdma_complex *gains = series_at(self->of, burst);
    for (size_t i = 0; i < series_links(self->of) * taps; i++)
        gains[i] *= rotation;
}

static double rms_spread(const double *profile, size_t count, double least)
{
    double moments[3] = {0};
    for (size_t n = 0; n < count; n++) {
        const double power = profile[n] >= least ? profile[n] : 0;
        moments[0] += power;
        moments[1] += power * (double)n;
        moments[2] += power * (double)(n * n);
    }
    const double mean = moments[1] / moments[0];
    return sqrt(fmax(0, moments[2] / moments[0] - mean * mean));
}

/* Keeps the axis from its first to its last tap that counts, within the limits of a replay. */
static double trim(const aligner *self, pool *memory)
{
    series *of = self->of;
    const double peak = mean_profile(self);
    const double least = fmin(peak, fmax(WEAKEST_TAP * peak, of->error));
    const size_t links = of->count * series_links(of);
    const size_t most = min_size(MCCDMA_MAX_RESPONSE_TAPS, MCCDMA_MAX_RESPONSE_GAINS / links);
    size_t first = 0, last = 3 * of->taps - 1;
    while (first < last &&
           (self->profile[first] < least || self->profile[last] < least || last - first >= most)) {
        if (self->profile[first] < self->profile[last])
            first++;
        else
            last--;
    }
    const size_t taps = last - first + 1;
    mccdma_complex *gains = pool_take(memory, links * taps, sizeof *gains);
    if (!gains)
        return NAN;
    for (size_t link = 0; link < links; link++) {
        const size_t start = self->starts[link / series_links(of)];
        for (size_t n = max_size(first, start); n <= last && n < start + of->taps; n++)
            gains[link * taps + n - first] = of->gains[link * of->taps + n - start];
    }
    of->gains = gains;
    of->taps = taps;
    return rms_spread(self->profile + first, taps, least);
}

double series_align(series *self, bool continuous, pool *memory)
{
    const aligner work = {.of = self,
                          .starts = pool_take(memory, self->count, sizeof(size_t)),
                          .profile = pool_take(memory, 3 * self->taps, sizeof(double)),
                          .costs = pool_take(memory, 3 * self->taps, sizeof(double)),
                          .own = pool_take(memory, self->taps, sizeof(double))};
    if (memory->failed)
        return NAN;
    for (size_t round = 0; round <= ROUNDS; round++) {
        for (size_t b = 0; b < self->count; b++) {
            own_profile(&work, b);
            work.starts[b] = round == 0 ? start_by_first_path(&work) : likeliest_start(&work);
        }
        /* The floor starts high, so that the first guess's mistakes do not pass for paths. */
        const double floor = mean_profile(&work) * fmax(PROFILE_FLOOR, pow(0.3, (double)round + 1));
        for (size_t n = 0; n < 3 * self->taps; n++)
            work.costs[n] = 1 / (work.profile[n] + floor);
    }
    const size_t reach = 1 + (size_t)(2 * rms_spread(work.profile, 3 * self->taps, self->error));
    for (size_t b = 1; b < self->count; b++)
        follow(&work, b, continuous ? reach : 0);
    return trim(&work, memory);
}
