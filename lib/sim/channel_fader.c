/* SPDX-License-Identifier: GPL-3.0-or-later */
/* With Doppler, a gain is a sum over waves of amplitude * exp(j 2 pi doppler cos(angle) t).
 * Gaussian amplitudes make it exactly Rayleigh, and uniform angles give it the autocorrelation J0(2
 * pi doppler t). One set of waves would keep its own power and spectrum for ever, so each fades
 * into a fresh one with weights cos and sin: then one long run has the statistics of many draws. */
#include "sim/channel_fader.h"

#include "sim/channel_spectrum.h"
#include "sim/channel_taps.h"
#include <string.h>

enum {
    MAX_GAINS = 1 << 16,
    MAX_PATHS = 256,
    KNOTS_PER_CYCLE = 64, /* a straight line between knots is then right to -60 dB */
    MAX_INTERVAL = 1 << 16,
    MAX_REPLAY_INTERVAL = 1 << 30,
    CYCLES_PER_SET = 32, /* the cross-fade moves the autocorrelation by under 0.02 */
};

static void set_profile(fader *self, double decay)
{
    double total = 0;
    for (size_t p = 0; p < self->paths; p++)
        total += exp(-decay * (double)p);
    for (size_t p = 0; p < self->paths; p++) {
        const double power = exp(-decay * (double)p) / total;
        self->deviations[p] = power > 1e-20 ? (float)sqrt(power) : 0; /* subnormals are slow */
    }
}

static void set_taps(fader *self, const channel_tap *taps)
{
    double total = 0;
    for (size_t p = 0; p < self->paths; p++)
        total += pow(10, taps[p].db / 10);
    for (size_t p = 0; p < self->paths; p++) {
        self->deviations[p] = (float)sqrt(pow(10, taps[p].db / 10) / total);
        self->phases[p] = phasor(taps[p].degrees * PI / 180);
    }
}

/* The direct ray takes its power from the paths. */
static void set_direct_ray(fader *self, double k_factor, pool *memory)
{
    self->direct = (float)sqrt(k_factor / (k_factor + 1));
    self->rays = pool_take(memory, self->users, sizeof *self->rays);
    for (size_t p = 0; p < self->paths; p++)
        self->deviations[p] /= (float)sqrt(k_factor + 1);
}

/* `doppler` is in cycles a sample. */
static void set_motion(fader *self, double doppler, pool *memory)
{
    self->interval = (size_t)fmax(1, fmin(MAX_INTERVAL, 1 / (KNOTS_PER_CYCLE * doppler)));
    self->cycles = doppler * (double)self->interval;
    self->knots_per_set = (uint64_t)fmin(0x1p62, CYCLES_PER_SET / self->cycles);
    self->leaving.amplitudes = pool_take(memory, FADER_WAVES * self->count, sizeof(mccdma_complex));
    self->arriving.amplitudes =
        pool_take(memory, FADER_WAVES * self->count, sizeof(mccdma_complex));
}

static bool set_spectrum(fader *self, const mccdma_settings *settings, pool *memory,
                         mccdma_error *error)
{
    const size_t bands = settings_whole(settings, "bands");
    if (!self->fades || has_delay_profile(settings))
        return true;
    if (settings_choice(settings, "rms_delay") == 0)
        return bands == 0 || fail(error, "bands must be auto with rms_delay=none, not %zu", bands);
    if (settings_number(settings, "decay") != 0)
        return fail(error,
                    "decay and rms_delay each give a profile: set decay=0 or rms_delay=none");
    self->bands = bands ? bands : self->paths;
    if (self->paths % self->bands != 0)
        return fail(error, "bands must divide the %zu paths, and %zu does not", self->paths, bands);
    self->mixing =
        spectrum_mixing(self->paths, self->bands, settings_number(settings, "rms_delay"), memory);
    return true;
}

static bool set_users(fader *self, const mccdma_settings *settings, pool *memory,
                      mccdma_error *error)
{
    const unsigned desired = settings_whole(settings, "desired");
    if (desired >= self->users)
        return fail(error, "desired must be all or below users=%zu, not %u", self->users, desired);
    self->alike = settings_choice(settings, "user_fading") == 1;
    self->levels = pool_take(memory, self->users, sizeof *self->levels);
    for (size_t k = 0; self->levels && k < self->users; k++)
        self->levels[k] = k == desired ? 1 : (float)pow(10, settings_number(settings, "isr") / 20);
    return true;
}

static bool set_replay(fader *self, const mccdma_settings *settings, mccdma_error *error)
{
    const shared_responses *source = self->measured.source;
    const double samples = source->shown.period * settings_number(settings, "sps");
    self->interval = (size_t)fmin(MAX_REPLAY_INTERVAL, round(samples));
    memcpy(self->deviations, source->rms, self->paths * sizeof *self->deviations);
    return responses_check_keys(settings, error);
}

void fader_free(fader *self)
{
    replay_free(&self->measured);
}

bool fader_init(fader *self, const mccdma_settings *settings, pool *memory, mccdma_error *error)
{
    if (!channel_taps_check(settings, error))
        return false;
    channel_tap taps[MAX_RECORDS];
    const size_t tap_count = channel_taps(settings, taps);
    *self = (fader){.rx_antennas = settings_whole(settings, "rx_antennas"),
                    .users = settings_whole(settings, "users"),
                    .tx_antennas = settings_whole(settings, "tx_antennas"),
                    .paths = tap_count ? tap_count : max_size(1, settings_whole(settings, "paths")),
                    .fades = settings_whole(settings, "paths") > 0 || has_delay_profile(settings),
                    .correlation = (float)settings_number(settings, "correlation")};
    replay_init(&self->measured, settings, memory);
    if (self->measured.source)
        self->paths = self->measured.source->shown.taps;
    self->count = self->rx_antennas * self->users * self->tx_antennas * self->paths;
    if (self->count > MAX_GAINS)
        return fail(error, "paths * users * tx_antennas * rx_antennas must be at most %d, not %zu",
                    MAX_GAINS, self->count);
    self->deviations = pool_take(memory, self->paths, sizeof *self->deviations);
    self->shared = pool_take(memory, self->users * self->paths, sizeof *self->shared);
    self->phases = pool_take(memory, self->paths, sizeof *self->phases);
    if (!pool_check(memory, error))
        return false;
    if (self->measured.source)
        return set_replay(self, settings, error) && set_users(self, settings, memory, error);
    self->phases[0] = 1;
    set_profile(self, settings_number(settings, "decay"));
    if (tap_count > 0)
        set_taps(self, taps);
    if (self->fades && settings_number(settings, "k_factor") > 0)
        set_direct_ray(self, settings_number(settings, "k_factor"), memory);
    const double doppler = settings_number(settings, "doppler") / settings_number(settings, "sps");
    if (self->fades && doppler > 0)
        set_motion(self, doppler, memory);
    return set_spectrum(self, settings, memory, error) && set_users(self, settings, memory, error);
}

/* A corner of the DFT matrix, the same for each user: gains of magnitude 1, and full rank. */
static mccdma_complex steering(const fader *self, size_t link)
{
    const size_t size = max_size(self->rx_antennas, self->tx_antennas);
    const size_t steps =
        link / (self->users * self->tx_antennas) * (link % self->tx_antennas) % size;
    return steps ? phasor(2 * PI * (double)steps / (double)size) : 1;
}

static void fixed_gains(const fader *self, mccdma_complex *gains)
{
    for (size_t link = 0; link * self->paths < self->count; link++)
        for (size_t p = 0; p < self->paths; p++)
            *gains++ = steering(self, link) * self->deviations[p] * self->phases[p];
}

static void add_direct_rays(fader *self, mccdma_complex *gains)
{
    for (size_t link = 0; link * self->paths < self->count; link++)
        gains[link * self->paths] +=
            self->direct * steering(self, link) *
            phasor(self->rays[link / self->tx_antennas % self->users].phase);
    for (size_t k = 0; k < self->users; k++)
        self->rays[k].phase = fmod(self->rays[k].phase + self->rays[k].step, 2 * PI);
}

static void correlate_paths(const fader *self, mccdma_complex *gains)
{
    mccdma_complex white[MAX_PATHS];
    memcpy(white, gains, self->bands * sizeof *gains);
    memset(gains, 0, self->paths * sizeof *gains);
    for (size_t k = 0; k < self->bands; k++)
        for (size_t p = 0; p < self->paths; p++)
            gains[p] += self->mixing[k * self->paths + p] * white[k];
}

/* gain = scale * deviation[path] * (sqrt(1 - correlation) own + sqrt(correlation) shared) */
static void draw_gains(fader *self, mccdma_complex *gains, float scale)
{
    random_gaussians(&self->random, gains, self->count, scale * sqrtf(1 - self->correlation));
    if (self->correlation > 0)
        random_gaussians(&self->random, self->shared, self->users * self->paths,
                         scale * sqrtf(self->correlation));
    for (size_t link = 0; link * self->paths < self->count; link++) {
        const mccdma_complex *shared =
            self->shared + link / self->tx_antennas % self->users * self->paths;
        mccdma_complex *own = gains + link * self->paths;
        for (size_t p = 0; p < self->paths; p++)
            own[p] = (own[p] + shared[p]) * self->deviations[p];
        if (self->mixing)
            correlate_paths(self, own);
    }
}

static void draw_waves(fader *self, wave_set *waves)
{
    const double offset = random_uniform(&self->random);
    for (size_t w = 0; w < FADER_WAVES; w++) {
        const double radians = 2 * PI * self->cycles * cos(PI * ((double)w + offset) / FADER_WAVES);
        waves->phasors[w] = 1;
        waves->step[w] = cos(radians) + sin(radians) * I;
        draw_gains(self, waves->amplitudes + w * self->count, 1 / sqrtf(FADER_WAVES));
    }
}

static void add_waves(wave_set *waves, double weight, mccdma_complex *gains, size_t count)
{
    for (size_t w = 0; w < FADER_WAVES; w++) {
        const mccdma_complex rotation = (mccdma_complex)(weight * waves->phasors[w]);
        const mccdma_complex *amplitudes = waves->amplitudes + w * count;
        for (size_t i = 0; i < count; i++)
            gains[i] += amplitudes[i] * rotation;
        waves->phasors[w] *= waves->step[w];
    }
}

void fader_start(fader *self, random_stream random)
{
    self->random = random;
    self->knot = 0;
    for (size_t k = 0; self->rays && k < self->users; k++) {
        self->rays[k].phase = 2 * PI * random_uniform(&self->random);
        self->rays[k].step = 2 * PI * self->cycles * cos(PI * random_uniform(&self->random));
    }
    if (self->measured.source)
        replay_start(&self->measured, &self->random);
    else if (self->interval > 0)
        draw_waves(self, &self->arriving);
}

static void moving_gains(fader *self, mccdma_complex *gains)
{
    if (self->knot == 0) {
        const wave_set spent = self->leaving;
        self->leaving = self->arriving;
        self->arriving = spent;
        draw_waves(self, &self->arriving);
    }
    const double angle = PI / 2 * (double)self->knot / (double)self->knots_per_set;
    memset(gains, 0, self->count * sizeof *gains);
    add_waves(&self->leaving, cos(angle), gains, self->count);
    add_waves(&self->arriving, sin(angle), gains, self->count);
    self->knot = (self->knot + 1) % self->knots_per_set;
}

void fader_finish(const fader *self, mccdma_complex *gains)
{
    const size_t size = self->tx_antennas * self->paths;
    for (size_t r = 0; r < self->rx_antennas; r++, gains += self->users * size) {
        for (size_t k = self->users; k-- > 0;) {
            const mccdma_complex *drawn = gains + (self->alike ? 0 : k * size);
            for (size_t i = 0; i < size; i++)
                gains[k * size + i] = drawn[i] * self->levels[k];
        }
    }
}

void fader_next(fader *self, mccdma_complex *gains)
{
    if (self->measured.source)
        replay_next(&self->measured, gains);
    else if (!self->fades)
        fixed_gains(self, gains);
    else if (self->interval == 0)
        draw_gains(self, gains, 1);
    else
        moving_gains(self, gains);
    if (self->rays)
        add_direct_rays(self, gains);
    fader_finish(self, gains);
}
