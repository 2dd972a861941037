/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/sounding.h"

#include <string.h>

enum { SLOPE_BLOCKS = 16 };

static const double CLOCK_PRIOR = 40e-6 * 40e-6;
/* No antenna is taken to be cleaner than 60 dB, which floats can carry. */
static const float NOISE_FLOOR = 1e-6F;

void sounder_init(sounder *self, const frame_format *format, unsigned max_stretch, pool *memory)
{
    *self = (sounder){.kernels = SIMD_PICK(filter_kernels), .format = format};
    const size_t rows = (size_t)(COMB_CHIPS + REPEAT_CHIPS) * max_stretch;
    const size_t links = format->rx_antennas * format->streams;
    fit_init(&self->fitter, format->streams, format->taps, rows, memory);
    taps_init(&self->tools, format->taps, links, memory);
    for (unsigned s = 0; s < format->streams; s++)
        self->sent[s] = pool_take(memory, rows + 3 * format->taps, sizeof(mccdma_complex));
    for (unsigned a = 0; a < format->rx_antennas; a++) {
        self->received[a] = pool_take(memory, rows, sizeof(mccdma_complex));
        self->residual[a] = pool_take(memory, rows, sizeof(mccdma_complex));
    }
    self->tone = pool_take(memory, rows, sizeof(mccdma_complex));
    self->signal = pool_take(memory, rows, sizeof(mccdma_complex));
    self->estimate.gains = pool_take(memory, links * format->taps, sizeof(mccdma_complex));
    self->shrunk = pool_take(memory, links * format->taps, sizeof(mccdma_complex));
    self->slope = pool_take(memory, links * format->taps, sizeof(mccdma_complex));
    self->profile = pool_take(memory, 3 * format->taps, sizeof(float));
}

static size_t gains_per_antenna(const sounder *self)
{
    return self->format->streams * self->format->taps;
}

/* Chooses the rows and lays out what was sent, with room to look for echoes outside the taps. */
static void set_model(sounder *self, const mccdma_complex *symbols)
{
    const size_t taps = self->format->taps;
    const size_t skipped = 8 * divide_up(taps - 1, 8); /* echoes of what came before the comb */
    const size_t comb = (size_t)COMB_CHIPS * self->stretch - skipped;
    const size_t repeats = (size_t)REPEAT_CHIPS * self->stretch;
    const size_t rows = comb + repeats - (symbols ? 0 : HEADER_CHIPS);
    const size_t known = symbols ? rows : comb + (size_t)MARKER_CHIPS * self->stretch;

    self->from = -(int64_t)comb;
    self->clean_rows = symbols ? rows : comb + MARKER_CHIPS;
    self->model = (fit_model){
        .rows = rows, .energy = (float)known / (float)self->format->streams, .tone = self->tone};
    for (unsigned s = 0; s < self->format->streams; s++) {
        frame_preamble(self->format, s, symbols, self->from - 2 * (int64_t)taps, 2 * taps + rows,
                       self->sent[s]);
        memset(self->sent[s] + 2 * taps + rows, 0, taps * sizeof(mccdma_complex));
        self->model.sent[s] = self->sent[s] + 2 * taps;
    }
    self->estimate.rows = known;
    self->estimate.variance = 1 / self->model.energy;
    tuning_pivot(&self->estimate.tune, (double)self->from + (double)rows / 2);
}

/* First guesses: DC is the mean, and the gain brings the rest to unit power. */
static void guess_levels(sounder *self, history *input)
{
    tuning *tune = &self->estimate.tune;
    const size_t rows = self->model.rows;
    for (unsigned a = 0; a < self->format->rx_antennas; a++) {
        history_resample(input, a, tune, self->from, rows, self->signal);
        tune->dc[a] = self->kernels->centre(self->signal, self->signal, rows);
        const float power = self->kernels->energy(self->signal, rows) / (float)rows;
        tune->gain[a] = power > 1e-32F + 1e-12F * power_of(tune->dc[a]) ? 1 / sqrtf(power) : 0;
    }
}

/* Sampled once a chip, shaped pulses give a channel whose energy is a + b cos(2 pi (delay - best)).
 * Three delays a third of a chip apart give `best` as the phase of their DFT. */
static void find_pulse_timing(sounder *self, history *input)
{
    const size_t taps = self->format->taps;
    tuning trial = self->estimate.tune;
    mccdma_complex swing = 0;
    for (int third = -1; third <= 1; third++) {
        trial.delay = self->estimate.tune.delay + third / 3.0;
        for (unsigned a = 0; a < self->format->rx_antennas; a++) {
            history_read(input, a, &trial, self->from, self->model.rows, self->signal);
            for (unsigned s = 0; s < self->format->streams; s++) {
                self->kernels->correlate(self->slope, self->signal, self->model.sent[s], taps,
                                         self->model.rows);
                swing += self->kernels->energy(self->slope, taps) * phasor(2 * PI * third / 3);
            }
        }
    }
    self->estimate.tune.delay += cargf(swing) / (2 * PI);
}

static void scale(const sounder *self, mccdma_complex *values, float factor, size_t count)
{
    const mccdma_complex *rows[] = {values};
    self->kernels->weigh(values, rows, &factor, 1, count);
}

/* Reads the rows with the current tuning, fits channel and DC, and scales the noise to 1. */
static void measure(sounder *self, history *input)
{
    const filter_kernels *kernels = self->kernels;
    tuning *tune = &self->estimate.tune;
    const size_t rows = self->model.rows;
    const size_t size = gains_per_antenna(self);

    memset(self->tone, 0, rows * sizeof *self->tone);
    kernels->rotate(self->tone, self->tone, -1, 1, -tuning_phase(tune, (double)self->from),
                    -tune->frequency, rows);
    for (unsigned a = 0; a < self->format->rx_antennas; a++) {
        mccdma_complex *gains = self->estimate.gains + a * size;
        mccdma_complex *received = self->received[a];
        mccdma_complex *residual = self->residual[a];
        history_read(input, a, tune, self->from, rows, received);
        const mccdma_complex dc = fit_solve(&self->fitter, &self->model, received, gains, residual);
        const float power = kernels->energy(received, rows) / (float)rows;
        if (power == 0)
            continue;
        const float freedom = (float)self->clean_rows * (1 - (float)size / (float)rows);
        const float noise = kernels->energy(residual, self->clean_rows) / freedom;
        const float factor = 1 / sqrtf(fmaxf(noise, NOISE_FLOOR * power));
        tune->dc[a] += dc / tune->gain[a];
        tune->gain[a] *= factor;
        scale(self, gains, factor, size);
        scale(self, residual, factor, rows);
    }
}

/* Sums for the straight line in time by which the residual follows a signal. */
typedef struct {
    double energy[SLOPE_BLOCKS];
    double _Complex match[SLOPE_BLOCKS];
} trend;

static trend follow(sounder *self, const mccdma_complex *gains)
{
    const size_t length = self->model.rows / SLOPE_BLOCKS;
    trend sums = {{0}, {0}};
    for (unsigned a = 0; a < self->format->rx_antennas; a++) {
        memset(self->signal, 0, self->model.rows * sizeof *self->signal);
        fit_synthesise(&self->fitter, &self->model, gains + a * gains_per_antenna(self),
                       self->signal);
        for (size_t b = 0; b < SLOPE_BLOCKS; b++) {
            const mccdma_complex *signal = self->signal + b * length;
            mccdma_complex match;
            self->kernels->correlate(&match, self->residual[a] + b * length, signal, 1, length);
            sums.match[b] += match;
            sums.energy[b] += self->kernels->energy(signal, length);
        }
    }
    return sums;
}

/* The slope per chip of x in residual = x (t - mean t) * signal is `sum` / `information`; the
 * variance of its real and of its imaginary part is 1 / `information`. */
static double _Complex regress(const sounder *self, const trend *sums, double *information)
{
    const size_t length = self->model.rows / SLOPE_BLOCKS;
    double total = 1e-9;
    double mean = 0;
    for (size_t b = 0; b < SLOPE_BLOCKS; b++) {
        total += sums->energy[b];
        mean += sums->energy[b] * (double)b;
    }
    double _Complex sum = 0;
    *information = 1;
    for (size_t b = 0; b < SLOPE_BLOCKS; b++) {
        const double t = ((double)b - mean / total) * (double)length;
        sum += 2 * t * sums->match[b];
        *information += 2 * t * t * sums->energy[b];
    }
    return sum;
}

/* One Gauss-Newton step for frequency and clock, and a choice of fine timing. */
static void retune(sounder *self)
{
    burst_estimate *estimate = &self->estimate;
    double information;
    taps_shrink(&self->tools, estimate->gains, estimate->variance, self->shrunk);
    trend sums = follow(self, self->shrunk);
    const double turn = cimag(regress(self, &sums, &information)) / information;
    const double reach = PI / (double)self->model.rows; /* where the linear model ends */
    estimate->tune.frequency += fmax(-reach, fmin(turn, reach));
    estimate->frequency_variance = 1 / information;

    estimate->clock_variance = CLOCK_PRIOR;
    if (self->pinned)
        return;
    if (self->stretch > 1) { /* The shortest preamble drifts by 0.03 chips at most. */
        taps_slope(&self->tools, self->shrunk, self->slope);
        sums = follow(self, self->slope);
        const double pull = creal(regress(self, &sums, &information));
        estimate->clock_variance = 1 / (information + 1 / CLOCK_PRIOR);
        estimate->tune.clock +=
            (pull - estimate->tune.clock / CLOCK_PRIOR) * estimate->clock_variance;
    }
    if (self->format->sps == 1)
        estimate->tune.delay += taps_align(&self->tools, estimate->gains, estimate->variance);
}

void sound_markers(sounder *self, history *input, const tuning *rough, unsigned stretch,
                   bool pinned)
{
    self->stretch = stretch;
    self->pinned = pinned;
    self->estimate.tune = *rough;
    memset(self->estimate.gains, 0,
           self->format->rx_antennas * gains_per_antenna(self) * sizeof(mccdma_complex));
    set_model(self, NULL);
    guess_levels(self, input);
    if (self->format->sps > 1 && !pinned)
        find_pulse_timing(self, input);
    measure(self, input);
    for (int round = 0; round < (pinned ? 3 : stretch > 1 ? 2 : 1); round++) {
        retune(self);
        measure(self, input);
    }
}

/* Moves the taps to take in echoes that show in the residual, and to centre the rest. Returns by
 * how many chips. */
static int recentre(sounder *self)
{
    const size_t taps = self->format->taps;
    const size_t links = self->tools.links;
    const float variance = self->estimate.variance;
    memset(self->profile, 0, 3 * taps * sizeof *self->profile);
    for (size_t link = 0; link < links; link++) {
        const mccdma_complex *residual = self->residual[link / self->format->streams];
        const mccdma_complex *sent = self->model.sent[link % self->format->streams];
        self->kernels->add_power(self->profile + taps, self->estimate.gains + link * taps,
                                 1 / variance, taps);
        for (size_t side = 0; side < 3; side += 2) {
            self->kernels->correlate(self->slope, residual, sent + taps - side * taps, taps,
                                     self->model.rows);
            self->kernels->add_power(self->profile + side * taps, self->slope, variance, taps);
        }
    }
    const float clear = (float)links + 5 + 5 * sqrtf((float)links);
    for (size_t l = 0; l < 3 * taps; l++)
        self->profile[l] = self->profile[l] > clear ? self->profile[l] : 0;
    const int chips = (int)taps_place(self->profile, 3 * taps, taps, 0.002F) - (int)taps;
    self->estimate.tune.anchor += chips;
    taps_advance(&self->tools, self->estimate.gains, chips);
    return chips;
}

void sound_header(sounder *self, history *input, const mccdma_complex *symbols)
{
    set_model(self, symbols);
    measure(self, input);
    /* An echo outside the taps leaves a ghost inside, one comb period away, so a large move may
     * need a second. */
    for (int round = 0; round < 2; round++) {
        retune(self);
        const int moved = self->pinned ? 0 : recentre(self);
        measure(self, input);
        if (moved >= -2 && moved <= 2)
            break;
    }
}
