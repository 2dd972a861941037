/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Power distribution control, and the feedback that carries it.
 *
 * Feedback has a byte for each of a user's symbols in a frame. Byte 0 switches the symbol off, and
 * byte b gives it (b - 160) / 4 dB more than in open loop. */
#include "scheme/mc_cdma/state.h"

#include <string.h>

enum { UNCHANGED = 160, STEPS_PER_DECADE = 40, CALIBRATION_DRAWS = MCCDMA_POWER_MAX_DRAWS };

/* In open loop, each user's chips have a mean power of 1. */
static float open_energy(const mc_cdma *self, const mc_cdma_user *user)
{
    return (float)self->layout->subcarriers / (float)user->symbols;
}

static void open_loop(mc_cdma *self, const mc_cdma_user *user)
{
    for (unsigned i = 0; i < user->symbols; i++)
        self->amplitudes[user->column + i] = sqrtf(open_energy(self, user));
}

bool mc_cdma_powers_init(mc_cdma *self, const mccdma_settings *settings, mccdma_error *error)
{
    unsigned owners[MCCDMA_MAX_SUBCARRIERS];
    for (unsigned k = 0; k < self->user_count; k++) {
        const mc_cdma_user *user = &self->users[k];
        open_loop(self, user);
        for (unsigned i = 0; i < user->symbols; i++)
            owners[user->column + i] = k;
    }
    const mccdma_power_rule rule = (mccdma_power_rule)settings_choice(settings, "power");
    if (rule == MCCDMA_POWER_EQUAL)
        return true;
    /* Equal received power, the one rule that a linear detector allows, is the same for all. */
    const mccdma_sic_method detector = (mccdma_sic_method)settings_choice(settings, "detector");
    const mccdma_power_config config = {
        .rows = (size_t)self->rx_antennas * self->layout->subcarriers,
        .columns = self->range.count,
        .detector = detector < MCCDMA_DETECTOR_MF_SIC ? MCCDMA_DETECTOR_MF_SIC : detector,
        .rule = rule,
        .constraint = (mccdma_power_constraint)settings_choice(settings, "constraint"),
        .cap = settings_number(settings, "power_cap"),
        .owners = owners};
    mc_cdma_powers *powers = &self->powers;
    powers->signatures =
        pool_take(&self->base.memory, config.rows * config.columns, sizeof *powers->signatures);
    powers->energies = pool_take(&self->base.memory, config.columns, sizeof *powers->energies);
    powers->gains =
        pool_take(&self->base.memory, self->layout->users * config.rows, sizeof *powers->gains);
    powers->next_gains =
        pool_take(&self->base.memory, self->layout->users * config.rows, sizeof *powers->gains);
    powers->control = mccdma_power_control_create(&config, error);
    return powers->control && pool_check(&self->base.memory, error);
}

static bool is_heard(const mccdma_channel *channel, unsigned stream)
{
    for (size_t r = 0; r < channel->rx_antennas; r++)
        for (size_t l = 0; l < channel->taps; l++)
            if (channel->gains[(r * channel->streams + stream) * channel->taps + l] != 0)
                return true;
    return false;
}

/* The users who are heard pool their power. This is a symbol's equal share. */
static float pooled_energy(const mc_cdma *self, const mccdma_channel *channel)
{
    unsigned users = 0, symbols = 0;
    for (unsigned k = 0; k < self->user_count; k++) {
        if (self->user_count == 1 || channel->streams == 1 || is_heard(channel, k)) {
            users++;
            symbols += self->users[k].symbols;
        }
    }
    return users > 0 ? (float)(users * self->layout->subcarriers) / (float)symbols : 1;
}

static mccdma_channel look_at(mc_cdma *self, const mccdma_channel *channel)
{
    unsigned window = 0;
    return mc_cdma_through_window(self, channel, self->powers.next_gains, &window);
}

static const mccdma_complex *signatures_of(mc_cdma *self, const mccdma_channel *seen, float energy)
{
    multicarrier_columns(self->carriers, self->range, seen, sqrtf(energy), self->powers.signatures);
    return self->powers.signatures;
}

/* The chosen user's energies, or NULL for a channel that is not finite. Every user asks about the
 * same channel, which a long-term constraint must count only once. */
static const float *solve(mc_cdma *self, const mccdma_channel *channel)
{
    mc_cdma_powers *powers = &self->powers;
    const mccdma_channel seen = look_at(self, channel);
    const size_t bytes = sizeof *seen.gains * seen.rx_antennas * seen.streams * seen.taps;
    if (!powers->solved || powers->noise != seen.noise ||
        memcmp(powers->gains, seen.gains, bytes) != 0) {
        const float energy = pooled_energy(self, &seen);
        powers->solved =
            mccdma_power_control_update(powers->control, signatures_of(self, &seen, energy),
                                        seen.noise, powers->energies, NULL, NULL);
        powers->noise = seen.noise;
        memcpy(powers->gains, seen.gains, bytes);
        for (unsigned i = 0; i < self->range.count; i++)
            powers->energies[i] *= energy;
    }
    return powers->solved ? powers->energies + self->users[self->base.user].column : NULL;
}

/* A burst without power would be lost for certain. */
static bool leaves_power(const uint8_t *feedback, size_t length)
{
    for (size_t i = 0; i < length; i++)
        if (feedback[i] > 0)
            return true;
    return false;
}

size_t mc_cdma_make_feedback(scheme *base, const mccdma_channel *channel, uint8_t *feedback)
{
    mc_cdma *self = (mc_cdma *)base;
    const float *energies = self->powers.control ? solve(self, channel) : NULL;
    for (unsigned i = 0; energies && i < self->users[self->base.user].symbols; i++) {
        const float steps = STEPS_PER_DECADE *
                            log10f(energies[i] / open_energy(self, &self->users[self->base.user]));
        feedback[i] = (uint8_t)fminf(fmaxf(roundf(UNCHANGED + steps), 0), UINT8_MAX);
    }
    return energies && leaves_power(feedback, self->users[self->base.user].symbols)
               ? self->users[self->base.user].symbols
               : 0;
}

bool mc_cdma_precode(scheme *base, const uint8_t *feedback, size_t length)
{
    mc_cdma *self = (mc_cdma *)base;
    const mc_cdma_user *user = &self->users[self->base.user];
    open_loop(self, user);
    if (length != user->symbols || !self->powers.control || !leaves_power(feedback, length))
        return length == 0;
    for (unsigned i = 0; i < user->symbols; i++)
        self->amplitudes[user->column + i] *=
            feedback[i] ? powf(10, (float)(feedback[i] - UNCHANGED) / (2 * STEPS_PER_DECADE)) : 0;
    return true;
}

void mc_cdma_precode_exactly(scheme *base, const mccdma_channel *channel)
{
    mc_cdma *self = (mc_cdma *)base;
    const float *energies = self->powers.control ? solve(self, channel) : NULL;
    open_loop(self, &self->users[self->base.user]);
    for (unsigned i = 0; energies && i < self->users[self->base.user].symbols; i++)
        self->amplitudes[self->users[self->base.user].column + i] = sqrtf(energies[i]);
}

void mc_cdma_forget(scheme *base)
{
    mc_cdma *self = (mc_cdma *)base;
    self->powers.solved = false;
    if (self->powers.control)
        mccdma_power_control_reset(self->powers.control);
}

typedef struct {
    mc_cdma *self;
    const scheme_ensemble *channels;
    float noise;
} calibration;

/* Echoes past the prefix give each draw its own noise, so its signatures are scaled to a common
 * one. */
static const mccdma_complex *draw_signatures(void *context, size_t index)
{
    const calibration *job = context;
    const mccdma_channel channel = job->channels->draw(job->channels->context, index);
    const mccdma_channel seen = look_at(job->self, &channel);
    const float scale = job->noise > 0 && seen.noise > 0 ? job->noise / seen.noise : 1;
    return signatures_of(job->self, &seen, scale * pooled_energy(job->self, &seen));
}

void mc_cdma_calibrate(scheme *base, const scheme_ensemble *channels)
{
    mc_cdma *self = (mc_cdma *)base;
    if (!self->powers.control)
        return;
    const mccdma_channel first = channels->draw(channels->context, 0);
    calibration job = {self, channels, look_at(self, &first).noise};
    self->powers.solved = false;
    mccdma_power_control_calibrate(
        self->powers.control, &(mccdma_power_ensemble){draw_signatures, &job, CALIBRATION_DRAWS},
        job.noise, NULL);
}
