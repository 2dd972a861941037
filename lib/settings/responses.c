/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "settings/responses.h"

#include "settings/store.h"
#include <string.h>

static const char *const FADING_KEYS[] = {"paths",       "decay",     "spacing",      "delays",
                                          "doppler",     "rms_delay", "bands",        "k_factor",
                                          "correlation", "taps",      "delay_profile"};
static const double LEAST_PERIOD = 16, MOST_PERIOD = 1e12;
/* The share of the power in the mean from which responses count as steady. One Rayleigh path whose
 * phase is taken out has pi / 4. */
static const double STEADY_SHARE = 0.9;

static const char *initial_of(const mccdma_settings *settings, const char *key)
{
    return settings->specs[settings_find(settings, span_of(key), NULL)]->info.initial;
}

bool responses_check_keys(const mccdma_settings *settings, mccdma_error *error)
{
    for (size_t i = 0; i < COUNT_OF(FADING_KEYS); i++) {
        const char *key = FADING_KEYS[i];
        if (strcmp(mccdma_settings_get(settings, key), initial_of(settings, key)) != 0)
            return fail(error, "%s cannot be set with a measured channel, which is the fading",
                        key);
    }
    return true;
}

static bool check_sizes(const mccdma_responses *given, mccdma_error *error)
{
    if (given->bursts < 1 || given->bursts > MCCDMA_MAX_RESPONSES)
        return fail(error, "a measured channel must have 1 to %d bursts, not %zu",
                    MCCDMA_MAX_RESPONSES, given->bursts);
    if (given->rx_antennas < 1 || given->rx_antennas > MCCDMA_MAX_ANTENNAS || given->streams < 1 ||
        given->streams > MCCDMA_MAX_ANTENNAS)
        return fail(error, "a measured channel must have 1 to %d antennas at each end",
                    MCCDMA_MAX_ANTENNAS);
    if (given->taps < 1 || given->taps > MCCDMA_MAX_RESPONSE_TAPS)
        return fail(error, "a measured channel must have 1 to %d taps, not %u",
                    MCCDMA_MAX_RESPONSE_TAPS, given->taps);
    if (given->bursts * response_size(given) > MCCDMA_MAX_RESPONSE_GAINS)
        return fail(error, "a measured channel must have at most %d gains in all",
                    MCCDMA_MAX_RESPONSE_GAINS);
    return given->period == 0 || (given->period >= LEAST_PERIOD && given->period <= MOST_PERIOD) ||
           fail(error, "a measured channel's period must be 0, or %g to %g chips, not %g",
                LEAST_PERIOD, MOST_PERIOD, given->period);
}

/* Writes the scaled gains, and what follows from them. */
static bool normalise(shared_responses *self, const mccdma_responses *given, mccdma_complex *gains,
                      mccdma_error *error)
{
    const size_t size = response_size(given), count = given->bursts * size;
    double powers[MCCDMA_MAX_RESPONSE_TAPS] = {0}, total = 0, of_mean = 0;
    for (size_t i = 0; i < size; i++) {
        double _Complex sum = 0;
        for (size_t at = i; at < count; at += size) {
            const double _Complex gain = given->gains[at];
            sum += gain;
            powers[i % given->taps] += creal(gain * conj(gain));
        }
        of_mean += creal(sum * conj(sum)) / (double)given->bursts;
    }
    for (size_t l = 0; l < given->taps; l++)
        total += powers[l];
    if (!isfinite(total) || total == 0)
        return fail(error, "a measured channel's taps must be finite, and not all 0");
    const double scale = sqrt((double)count / given->taps / total);
    for (size_t i = 0; i < count; i++) {
        const mccdma_complex gain = (mccdma_complex)(scale * given->gains[i]);
        gains[i] = power_of(gain) > 1e-20F ? gain : 0; /* subnormals are slow */
    }
    for (size_t l = 0; l < given->taps; l++)
        self->rms[l] = (float)sqrt(powers[l] / total);
    self->steady = of_mean > STEADY_SHARE * total;
    return true;
}

static shared_responses *share(const mccdma_responses *given, mccdma_error *error)
{
    shared_responses *self = check_sizes(given, error) ? pool_object(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    const char *name = given->name ? given->name : "";
    char *own_name = pool_take(&self->memory, strlen(name) + 1, 1);
    mccdma_complex *gains =
        pool_take(&self->memory, given->bursts * response_size(given), sizeof *gains);
    if (!pool_check(&self->memory, error) || !normalise(self, given, gains, error)) {
        pool_release(&self->memory);
        return NULL;
    }
    atomic_init(&self->holders, 1);
    self->shown = *given;
    self->shown.gains = gains;
    self->shown.name = memcpy(own_name, name, strlen(name) + 1);
    self->shown.period = given->bursts > 1 ? given->period : 0;
    return self;
}

bool mccdma_settings_set_responses(mccdma_settings *settings, const mccdma_responses *responses,
                                   mccdma_error *error)
{
    shared_responses *shared = responses ? share(responses, error) : NULL;
    if (responses && !shared)
        return false;
    responses_release(settings->responses);
    settings->responses = shared;
    for (size_t i = 0; shared && i < COUNT_OF(FADING_KEYS); i++)
        mccdma_settings_set(settings, FADING_KEYS[i], initial_of(settings, FADING_KEYS[i]), NULL);
    return true;
}

const mccdma_responses *mccdma_settings_get_responses(const mccdma_settings *settings)
{
    return settings->responses ? &settings->responses->shown : NULL;
}

shared_responses *responses_hold(const mccdma_settings *settings)
{
    if (settings->responses)
        atomic_fetch_add(&settings->responses->holders, 1);
    return settings->responses;
}

void responses_release(shared_responses *self)
{
    if (self && atomic_fetch_sub(&self->holders, 1) == 1)
        pool_release(&self->memory);
}

bool settings_channel_moves(const mccdma_settings *settings)
{
    return settings->responses ? settings->responses->shown.period > 0
                               : settings_number(settings, "doppler") != 0;
}
