/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/estimate/estimator.h"

#include <string.h>

/* A trend in time is fitted to this many blocks, which loses 1 / 16^2 of the information. */
enum { SLOPE_BLOCKS = 16 };
/* The search for a user's own carrier has this many blocks, and steps for each cycle over them.
 * It reaches 16 cycles either way, and misses the peak by 1 / 8 cycle at most, or 0.2 dB. */
enum { CARRIER_BLOCKS = 32, CARRIER_STEPS = 4, CARRIER_TRIALS = CARRIER_BLOCKS * CARRIER_STEPS };

/* The most Gauss-Newton steps on the markers. Empirical: the further off the start may be, the more
 * it takes, and each costs a fit. */
enum { SHORT_STEPS = 1, STRETCHED_STEPS = 2, PINNED_STEPS = 3 };
/* Chips by which the taps may move without another look for echoes. Empirical. */
enum { SMALL_MOVE = 2 };

/* Cycles a chip by which the users of an uplink may be apart: a limit chosen for the receiver. */
static const double CARRIER_SPREAD = 1e-3;

/* The variance of the clock error before it is measured. */
static const double CLOCK_PRIOR = MAX_CLOCK_ERROR * MAX_CLOCK_ERROR;
/* No antenna is taken to be cleaner than 60 dB, which floats can carry. */
static const float NOISE_FLOOR = 1e-6F;
/* An antenna is dead with less power than this, or than this share of its DC's, which is 120 dB
 * down and little more than the rounding of floats. */
static const float SILENCE = 1e-32F, DC_ROUNDING = 1e-12F;
/* The SNR per chip, 13 dB, from which a burst counts as strong and takes short cuts. Empirical: a
 * lower one saves time on more bursts, and leaves them with noisier estimates. */
static const float STRONG = 20;
/* The correlation between a comb's periods from which it is clean enough to give the frequency.
 * It is snr / (1 + snr), so this is 7.5 dB. Empirical: a lower one saves more second fits,
 * and risks a worse start than the detector gave. */
static const float CLEAN_COMB = 0.85F;
/* A step in frequency calls for a new fit if the error that it removes was this share of the noise:
 * 0.04 dB, or 0.2 dB for a strong burst. */
static const double WORTH_A_FIT = 0.01, WORTH_A_FIT_IF_STRONG = 0.05;
/* For taps_place: so little that centring gives up next to no energy that has been measured. */
static const float CENTRING = 0.002F;
/* Far echoes are looked for up to this many times the ample SNR, since their ghosts pass for
 * signal. */
static const float DOUBT = 4;
/* Far echoes are filtered if they would lower the SNR by this factor, 1.8 dB. Empirical: the filter
 * is linear, so with weaker ones a scheme does better by itself. */
static const float HARMFUL_LOSS = 1.5F;
/* They must also have this share of the noise's power. Empirical: the bursts that work below it are
 * long, and the filter does not follow fading. */
static const float LEAST_ECHO = 0.1F;

void estimator_init(channel_estimator *self, const frame_format *format, unsigned max_stretch,
                    pool *memory)
{
    *self = (channel_estimator){.kernels = SIMD_PICK(filter_kernels), .format = format};
    const size_t rows = (size_t)SLOT_CHIPS * max_stretch;
    const size_t links = format->rx_antennas * format->streams;
    fit_init(&self->markers, format->streams, format->taps, rows, memory);
    fit_init(&self->whole, format->streams, format->taps, rows, memory);
    taps_init(&self->tools, format->taps, links, memory);
    echoes_init(&self->echoes, format, max_stretch, memory);
    echo_workspace_init(&self->workspace, format, memory);
    echo_filter_init(&self->filter, format, memory);

    for (unsigned a = 0; a < format->rx_antennas; a++) {
        self->received[a] = pool_take(memory, rows, sizeof(mccdma_complex));
        self->residual[a] = pool_take(memory, rows, sizeof(mccdma_complex));
    }

    self->signal = pool_take(memory, rows, sizeof(mccdma_complex));
    self->estimate.gains = pool_take(memory, links * format->taps, sizeof(mccdma_complex));
    self->shrunk = pool_take(memory, links * format->taps, sizeof(mccdma_complex));
    self->slope = pool_take(memory, links * format->taps, sizeof(mccdma_complex));
    self->profile = pool_take(memory, 3 * format->taps, sizeof(float));
}

void estimator_free(channel_estimator *self)
{
    echoes_free(&self->echoes);
    echo_workspace_free(&self->workspace);
}

static size_t gains_per_antenna(const channel_estimator *self)
{
    return self->format->streams * self->format->taps;
}

/* Chooses the rows and lays out what was sent, with room to look for echoes outside the taps. */
static void set_model(channel_estimator *self, const mccdma_complex *symbols)
{
    const size_t taps = self->format->taps;
    /* The first chips hold echoes of what came before the comb. The rest fill whole vectors. */
    const size_t skipped = 8 * divide_up(taps - 1, 8);
    const size_t comb = self->estimate.offsets.comb_jammed
                            ? 2 * (size_t)COMB_PERIOD
                            : (size_t)COMB_CHIPS * self->stretch - skipped;
    const size_t repeats = (size_t)REPEAT_CHIPS * self->stretch;
    const size_t rows = comb + repeats - (symbols ? 0 : HEADER_CHIPS);
    const size_t known = symbols ? rows : comb + (size_t)MARKER_CHIPS * self->stretch;

    self->from = -(int64_t)comb;
    self->clean_rows = symbols ? rows : comb + MARKER_CHIPS;
    fitter *fit = self->fitter = symbols ? &self->whole : &self->markers;
    if (symbols || fit->rows != rows) {
        for (unsigned s = 0; s < self->format->streams; s++) {
            frame_preamble(self->format, s, symbols, self->from - 2 * (int64_t)taps,
                           2 * taps + rows, fit->sent[s] - 2 * taps);
            memset(fit->sent[s] + rows, 0, taps * sizeof(mccdma_complex));
        }
        fit_prepare(fit, rows, known, comb);
    }
    self->estimate.rows = known;
    self->estimate.variance = 1 / self->fitter->energy;
    /* Timing and phase are measured at the centre of the known chips. About that pivot, a change of
     * clock or frequency leaves them right. */
    const double after = (double)(known - comb), centre_after = (double)(rows - comb) / 2;
    offsets_pivot(&self->estimate.offsets,
                  (after * centre_after - (double)comb * (double)comb / 2) / (double)known);
}

/* First guesses: DC is the mean, and the gain brings the rest to unit power. A strong comb also
 * tells the frequency by the phase between its ends, mostly well enough to save a second fit. */
static void guess_levels(channel_estimator *self, history *input)
{
    burst_offsets *offsets = &self->estimate.offsets;
    const size_t rows = self->fitter->rows, comb = (size_t)-self->from;
    const size_t lag = COMB_PERIOD * divide_up(comb, 2 * (size_t)COMB_PERIOD);
    mccdma_complex rotation = 0;
    for (unsigned a = 0; a < self->format->rx_antennas; a++) {
        history_resample(input, a, offsets, self->from, rows, self->signal);
        offsets->dc[a] = self->kernels->centre(self->signal, self->signal, rows);
        const float power = self->kernels->energy(self->signal, rows) / (float)rows;
        offsets->gain[a] =
            power > SILENCE + DC_ROUNDING * power_of(offsets->dc[a]) ? 1 / sqrtf(power) : 0;
        mccdma_complex match;
        self->kernels->correlate(&match, self->signal + lag, self->signal, 1, comb - lag);
        rotation += match * offsets->gain[a] * offsets->gain[a];
    }
    const float all = (float)((comb - lag) * self->format->rx_antennas);
    if (self->stretch == 1 && power_of(rotation) > CLEAN_COMB * CLEAN_COMB * all * all)
        offsets->frequency +=
            remainder(cargf(rotation) - offsets->frequency * (double)lag, 2 * PI) / (double)lag;
}

/* Adds |sum over b of matches[b] exp(-j 2 pi b k / CARRIER_TRIALS)|^2 to powers[reach + k]. */
static void add_periodogram(const mccdma_complex *matches, int reach, float *powers)
{
    for (int k = -reach; k <= reach; k++) {
        const mccdma_complex rotation = phasor(-2 * PI * k / CARRIER_TRIALS);
        mccdma_complex sum = 0;
        for (size_t b = CARRIER_BLOCKS; b-- > 0;)
            sum = sum * rotation + matches[b];
        powers[reach + k] += power_of(sum);
    }
}

/* On an uplink the rough offsets may be another user's, and off by several cycles over a long
 * preamble. Takes the frequency at which the taps gather the most energy. */
static void find_carrier(channel_estimator *self, history *input)
{
    const size_t length = self->fitter->rows / CARRIER_BLOCKS, taps = self->format->taps;
    const double step = 1 / ((double)length * CARRIER_TRIALS);
    const int reach = (int)fmin(ceil(CARRIER_SPREAD / step), 0.5 * CARRIER_TRIALS - 1);
    burst_offsets *offsets = &self->estimate.offsets;
    float powers[CARRIER_TRIALS] = {0};
    for (unsigned a = 0; a < self->format->rx_antennas; a++) {
        history_read(input, a, offsets, self->from, self->fitter->rows, self->signal);
        for (size_t i = 0; i < gains_per_antenna(self); i++) {
            const mccdma_complex *sent = self->fitter->sent[i / taps] - i % taps;
            mccdma_complex matches[CARRIER_BLOCKS];
            for (size_t b = 0; b < CARRIER_BLOCKS; b++)
                self->kernels->correlate(&matches[b], self->signal + b * length, sent + b * length,
                                         1, length);
            add_periodogram(matches, reach, powers);
        }
    }
    int best = reach;
    for (int k = 0; k <= 2 * reach; k++)
        best = powers[k] > powers[best] ? k : best;
    offsets->frequency += 2 * PI * step * (best - reach);
}

/* Sampled once a chip, shaped pulses give a channel whose energy is a + b cos(2 pi (delay - best)).
 * Three delays a third of a chip apart give `best` as the phase of their DFT. */
static void find_pulse_timing(channel_estimator *self, history *input)
{
    burst_offsets trial = self->estimate.offsets;
    mccdma_complex swing = 0;
    for (int third = -1; third <= 1; third++) {
        trial.delay = self->estimate.offsets.delay + third / 3.0;
        for (unsigned a = 0; a < self->format->rx_antennas; a++) {
            history_read(input, a, &trial, self->from, self->fitter->rows, self->signal);
            fit_correlate(self->fitter, self->slope, self->signal);
            swing += self->kernels->energy(self->slope, gains_per_antenna(self)) *
                     phasor(2 * PI * third / 3);
        }
    }
    self->estimate.offsets.delay += cargf(swing) / (2 * PI);
}

static void scale(const channel_estimator *self, mccdma_complex *values, float factor, size_t count)
{
    const mccdma_complex *rows[] = {values};
    self->kernels->weigh(values, rows, &factor, 1, count);
}

/* Reads the rows with the current offsets, fits channel and DC, and scales the noise to 1. */
static void measure(channel_estimator *self, history *input)
{
    const filter_kernels *kernels = self->kernels;
    burst_offsets *offsets = &self->estimate.offsets;
    const size_t rows = self->fitter->rows;
    const size_t size = gains_per_antenna(self);

    fit_set_tone(self->fitter, -offsets_phase(offsets, (double)self->from), -offsets->frequency);
    for (unsigned a = 0; a < self->format->rx_antennas; a++) {
        mccdma_complex *gains = self->estimate.gains + a * size;
        mccdma_complex *received = self->received[a];
        mccdma_complex *residual = self->residual[a];
        echo_filter_resample(&self->filter, input, a, offsets, self->from, rows, received);
        offsets_apply(kernels, offsets, a, self->from, rows, received);
        const mccdma_complex dc = fit_solve(self->fitter, received, gains, residual);
        const float power = kernels->energy(received, rows) / (float)rows;
        if (power == 0)
            continue;
        const float freedom = (float)self->clean_rows * (1 - (float)size / (float)rows);
        const float noise = kernels->energy(residual, self->clean_rows) / freedom;
        const float factor = 1 / sqrtf(fmaxf(noise, NOISE_FLOOR * power));
        offsets->dc[a] += dc / offsets->gain[a];
        offsets->gain[a] *= factor;
        scale(self, gains, factor, size);
        scale(self, residual, factor, rows);
        self->factors[a] = factor;
    }
    self->strong = kernels->energy(self->estimate.gains, self->tools.links * self->format->taps) >
                   STRONG * (float)self->tools.links;
}

/* Sums for the straight line in time by which the residual follows a signal. */
typedef struct {
    double energy[SLOPE_BLOCKS];
    double _Complex match[SLOPE_BLOCKS];
} trend;

/* With NULL for the gains, the signal is what was received, less the residual. */
static trend follow(channel_estimator *self, const mccdma_complex *gains)
{
    const size_t length = self->fitter->rows / SLOPE_BLOCKS;
    trend sums = {{0}, {0}};
    for (unsigned a = 0; a < self->format->rx_antennas; a++) {
        if (gains) {
            memset(self->signal, 0, self->fitter->rows * sizeof *self->signal);
            fit_synthesise(self->fitter, gains + a * gains_per_antenna(self), self->signal);
        } else {
            const mccdma_complex *parts[] = {self->received[a], self->residual[a]};
            self->kernels->weigh(self->signal, parts, (const float[]){self->factors[a], -1}, 2,
                                 self->fitter->rows);
        }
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
static double _Complex regress(const channel_estimator *self, const trend *sums,
                               double *information)
{
    const size_t length = self->fitter->rows / SLOPE_BLOCKS;
    double total = 1e-9; /* this and the 1 below keep silence from dividing by 0 */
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

/* One Gauss-Newton step for frequency and clock, and a choice of fine timing. Returns whether the
 * change is worth measuring again for. */
static bool refine_offsets(channel_estimator *self, bool align)
{
    burst_estimate *estimate = &self->estimate;
    double information;
    taps_shrink(&self->tools, estimate->gains, estimate->variance, self->shrunk);
    trend sums = follow(self, self->strong ? NULL : self->shrunk);
    const double step = cimag(regress(self, &sums, &information)) / information;
    const double reach = PI / (double)self->fitter->rows; /* where the linear model ends */
    estimate->offsets.frequency += fmax(-reach, fmin(step, reach));
    estimate->frequency_variance = 1 / information;

    estimate->clock_variance = CLOCK_PRIOR;
    const bool off_carrier =
        step * step * information / 2 >
        (self->strong ? WORTH_A_FIT_IF_STRONG : WORTH_A_FIT) * (double)self->fitter->rows;
    if (self->pinned)
        return off_carrier;
    if (self->stretch > 1) { /* The shortest preamble drifts by 0.03 chips at most. */
        taps_slope(&self->tools, self->shrunk, self->slope);
        sums = follow(self, self->slope);
        const double pull = creal(regress(self, &sums, &information));
        estimate->clock_variance = 1 / (information + 1 / CLOCK_PRIOR);
        const double clock = estimate->offsets.clock;
        offsets_set_clock(&estimate->offsets,
                          clock + (pull - clock / CLOCK_PRIOR) * estimate->clock_variance);
    }
    const double shift = align && self->format->sps == 1
                             ? taps_align(&self->tools, estimate->gains, estimate->variance)
                             : 0;
    estimate->offsets.delay += shift;
    return off_carrier || shift != 0 || self->stretch > 1;
}

void estimate_from_markers(channel_estimator *self, history *input, const burst_offsets *rough,
                           unsigned stretch, bool pinned)
{
    self->stretch = stretch;
    self->pinned = pinned;
    self->ample_snr = 0;
    self->estimate.offsets = *rough;
    self->estimate.echo = (far_echo){0};
    echo_filter_stop(&self->filter);

    set_model(self, NULL);
    guess_levels(self, input);
    if (self->format->slots > 1 && stretch > 1)
        find_carrier(self, input);
    if (self->format->sps > 1 && !pinned)
        find_pulse_timing(self, input);
    measure(self, input);
    const int steps = pinned ? PINNED_STEPS : stretch > 1 ? STRETCHED_STEPS : SHORT_STEPS;
    for (int step = 0; step < steps; step++) {
        if (!refine_offsets(self, true))
            break;
        measure(self, input);
    }
}

/* By how many chips the taps should move, to take in echoes that show in the residual and to centre
 * the rest. */
static int best_move(channel_estimator *self)
{
    const size_t taps = self->format->taps;
    const size_t links = self->tools.links;
    const float variance = self->estimate.variance;
    /* Echoes of a strong burst that matter stand out over its last chips alone. */
    const size_t rows = self->strong ? MARKER_CHIPS : self->fitter->rows;
    const size_t skipped = self->fitter->rows - rows;
    const float scale = (float)self->format->streams / (float)rows;
    memset(self->profile, 0, 3 * taps * sizeof *self->profile);
    for (size_t link = 0; link < links; link++) {
        const mccdma_complex *residual = self->residual[link / self->format->streams];
        const mccdma_complex *sent = self->fitter->sent[link % self->format->streams];
        self->kernels->add_power(self->profile + taps, self->estimate.gains + link * taps,
                                 1 / variance, taps);
        for (size_t side = 0; side < 3; side += 2) {
            self->kernels->correlate(self->slope, residual + skipped,
                                     sent + skipped + taps - side * taps, taps, rows);
            self->kernels->add_power(self->profile + side * taps, self->slope, scale, taps);
        }
    }
    const float clear = taps_echo_threshold((float)links);
    for (size_t l = 0; l < 3 * taps; l++)
        self->profile[l] = self->profile[l] > clear ? self->profile[l] : 0;
    return (int)taps_place(self->profile, 3 * taps, taps, CENTRING) - (int)taps;
}

static void fit_with_header(channel_estimator *self, history *input, const mccdma_complex *symbols)
{
    /* The header would better a strong burst's channel by under 0.1 dB. */
    if (self->strong && self->stretch == 1 && !self->pinned && best_move(self) == 0)
        return;
    set_model(self, symbols);
    measure(self, input);
    /* An echo outside the taps leaves a ghost inside, one comb period away, so a large move may
     * need a second. */
    for (int round = 0; round < 2; round++) {
        const bool refined = refine_offsets(self, !self->strong);
        const int moved = self->pinned ? 0 : best_move(self);
        self->estimate.offsets.anchor += moved;
        if (refined || moved != 0)
            measure(self, input);
        if (moved >= -SMALL_MOVE && moved <= SMALL_MOVE)
            break;
    }
}

/* Uses the last rows whose early echoes are of known chips too. */
static bool residual_has_echo(channel_estimator *self, const mccdma_complex *symbols)
{
    const size_t rows = (size_t)MARKER_CHIPS * self->format->min_stretch;
    const size_t last = self->fitter->rows - (self->fitter == &self->whole ? ECHO_REACH : 0);
    const mccdma_complex *residuals[MCCDMA_MAX_ANTENNAS];
    for (unsigned a = 0; a < self->format->rx_antennas; a++)
        residuals[a] = self->residual[a] + last - rows;
    return echoes_likely(&self->echoes, residuals, self->from + (int64_t)(last - rows), rows,
                         symbols);
}

bool estimate_far_echoes(channel_estimator *self, history *input, const mccdma_complex *symbols)
{
    const bool found =
        echoes_find(&self->echoes, input, &self->estimate.offsets, self->stretch, symbols);
    self->estimate.echo = self->echoes.echo;
    return found;
}

/* One filter cannot undo the echoes of several users, or of more streams than antennas. Nor does it
 * follow fading, so a payload that gets through without it is left alone. */
static bool filter_pays(const channel_estimator *self)
{
    const frame_format *format = self->format;
    const float over_noise = self->echoes.outside / self->echoes.channel.noise;
    const float share = self->echoes.echo.share;
    const float unfiltered = over_noise * (1 - share) / share / (1 + over_noise);
    return format->slots == 1 && format->streams <= format->rx_antennas &&
           unfiltered < self->ample_snr && over_noise > LEAST_ECHO &&
           1 + over_noise > HARMFUL_LOSS * (1 - share);
}

void estimate_with_header(channel_estimator *self, history *input, const mccdma_complex *symbols)
{
    const frame_format *format = self->format;
    const size_t links = self->tools.links;
    fit_with_header(self, input, symbols);
    self->estimate.echo = (far_echo){0};
    const float snr =
        self->kernels->energy(self->estimate.gains, links * format->taps) / (float)links;
    if (snr >= DOUBT * self->ample_snr || !residual_has_echo(self, symbols) ||
        !estimate_far_echoes(self, input, symbols) || !filter_pays(self))
        return;
    echo_filter_start(&self->filter, &self->workspace, &self->echoes, self->stretch,
                      &self->estimate.offsets);
    self->estimate.echo.equalised = true;
    set_model(self, symbols);
    measure(self, input);
    if (refine_offsets(self, false))
        measure(self, input);
}
