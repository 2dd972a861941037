/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The level at which the mean power over channels is 1: learned, or found on an ensemble. */
#include "detect/power/long_term.h"

#include "detect/power/root.h"

enum { MEMORY = 200, ROUGH_DRAWS = 64 };

void mccdma_power_control_reset(mccdma_power_control *control)
{
    control->learned = 0;
    control->calibrated = false;
    for (size_t user = 0; user < control->user_count; user++)
        control->users[user].offset = 0;
}

static double clamp(double value, double limit)
{
    return fmax(-limit, fmin(limit, value));
}

/* Raises the water of the users whose error rate has been the higher. Its logarithm falls by about
 * 1 for each unit of water, so this gain gives the loop a damping of 0.7. */
static void learn_offsets(mccdma_power_control *control, double weight)
{
    const power_user *end = control->users + control->user_count;
    double sum = 0, present = 0;
    for (power_user *user = control->users; user < end; user++)
        if (user->now.count > 0) {
            const double rate = exp(-fmin(quality_at(&user->now, user->water), 100));
            user->error_rate += weight * (rate - user->error_rate);
            sum += log(user->error_rate);
            present++;
        }
    for (power_user *user = control->users; user < end; user++)
        if (user->now.count > 0)
            user->offset += clamp(log(user->error_rate) - sum / present, 1) / (2 * MEMORY);
}

/* A Newton step on the mean power, with shrinking weight. As the level integrates what is spent
 * beyond 1, that excess has a mean of 0 whatever the slope's error. */
static void learn(mccdma_power_control *control, double spent, double slope)
{
    control->learned = min_size(control->learned + 1, MEMORY);
    const double weight = 1 / (double)control->learned;
    control->slope += weight * (slope - control->slope);
    const double step = weight * (1 - spent) / fmax(control->slope, 0.1);
    control->level = clamp(control->level + clamp(step, 1), LEVEL_LIMIT);
    if (power_pools_costs(control))
        learn_offsets(control, weight);
}

void power_follow_long_term(mccdma_power_control *control)
{
    const double nudge = 0.01;
    if (!control->calibrated && control->learned == 0)
        control->level = power_share(control, 1);
    const double nudged = control->calibrated ? 0 : power_spend(control, control->level + nudge);
    const double wanted = power_spend(control, control->level);
    const double spent = fmin(wanted, control->cap);
    if (wanted > control->cap)
        power_share(control, control->cap);
    if (!control->calibrated)
        learn(control, spent, wanted > 0 ? spent * log(nudged / wanted) / nudge : 0);
}

typedef struct {
    mccdma_power_control *control;
    mccdma_power_ensemble ensemble;
    float noise;
    mccdma_error *error;
    bool failed;
} calibration;

static bool load(calibration *job, size_t index)
{
    job->failed = job->failed ||
                  !power_set_channel(job->control, job->ensemble.draw(job->ensemble.context, index),
                                     job->noise, job->error);
    return !job->failed;
}

static double ensemble_spend(void *context, double level)
{
    calibration *job = context;
    mccdma_power_control *control = job->control;
    double sum = 0;
    for (size_t index = 0; index < job->ensemble.draws; index++) {
        if (!load(job, index))
            return 1; /* ends the search */
        sum += control->channel.active > 0 ? fmin(power_spend(control, level), control->cap) : 1;
    }
    return sum / (double)job->ensemble.draws;
}

/* The mean power of the usable symbols when every user has this quality over the whole ensemble. */
static double pooled_spend(void *context, double level)
{
    mccdma_power_control *control = context;
    double sum = 0;
    size_t count = 0;
    for (power_user *user = control->users; user < control->users + control->user_count; user++) {
        if (user->pooled.count > 0)
            user->water = water_for(&user->pooled, exp(level));
        for (size_t symbol = 0; symbol < user->pooled.count; symbol++)
            sum += power_at(&user->pooled, symbol, user->water);
        count += user->pooled.count;
    }
    return count > 0 ? sum / (double)count : 1;
}

/* Tan's (4.28) is the short-term problem on all the channels side by side. Its solution fixes the
 * differences between the users' waters; the cap may then move them together. */
static void calibrate_offsets(calibration *job)
{
    mccdma_power_control *control = job->control;
    const power_user *end = control->users + control->user_count;
    for (power_user *user = control->users; user < end; user++)
        user->pooled.count = 0;
    for (size_t index = 0; index < job->ensemble.draws && load(job, index); index++)
        for (power_user *user = control->users; user < end; user++)
            for (size_t symbol = 0; symbol < user->now.count; symbol++)
                power_costs_add(&user->pooled, user->now.costs[symbol]);
    level_for(pooled_spend, control, 1, 1, 1e-3);
    double lowest = INFINITY;
    for (power_user *user = control->users; user < end; user++)
        if (user->pooled.count > 0)
            lowest = fmin(lowest, user->water);
    for (power_user *user = control->users; user < end; user++)
        user->offset = user->pooled.count > 0 ? user->water - lowest : 0;
}

bool mccdma_power_control_calibrate(mccdma_power_control *control,
                                    const mccdma_power_ensemble *ensemble, float noise,
                                    mccdma_error *error)
{
    if (ensemble->draws < 1 || ensemble->draws > MCCDMA_POWER_MAX_DRAWS)
        return fail(error, "draws must be 1 to %d, not %zu", MCCDMA_POWER_MAX_DRAWS,
                    ensemble->draws);
    if (control->constraint == MCCDMA_POWER_SHORT || control->rule == MCCDMA_POWER_EQUAL)
        return true;
    mccdma_power_control_reset(control);
    calibration job = {control, *ensemble, noise, error, false};
    if (power_pools_costs(control))
        calibrate_offsets(&job);
    job.ensemble.draws = min_size(ensemble->draws, ROUGH_DRAWS);
    const double rough = level_for(ensemble_spend, &job, 1, 1, 1e-2);
    job.ensemble.draws = ensemble->draws;
    control->level = level_for(ensemble_spend, &job, 1, rough, 1e-3);
    control->calibrated = !job.failed;
    return control->calibrated;
}
