/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detect/power/power.h"

#include "base/checks.h"
#include "detect/power/root.h"

static bool check(const mccdma_power_config *config, mccdma_error *error)
{
    if (!check_range("rows", config->rows, 1, MCCDMA_SIC_MAX_ROWS, error) ||
        !check_range("columns", config->columns, 1, MCCDMA_SIC_MAX_COLUMNS, error))
        return false;
    if (config->detector < MCCDMA_DETECTOR_MF_SIC || config->detector > MCCDMA_DETECTOR_MMSE_SIC)
        return fail(error, "power control needs detector mf-sic, zf-sic or mmse-sic");
    if ((unsigned)config->rule > MCCDMA_POWER_OPTIMAL)
        return fail(error, "power must be equal, equal-received, equal-ber or optimal");
    if (config->rule == MCCDMA_POWER_OPTIMAL && config->detector != MCCDMA_DETECTOR_ZF_SIC)
        return fail(error, "power optimal needs detector zf-sic");
    if ((unsigned)config->constraint > MCCDMA_POWER_LONG_EACH)
        return fail(error, "constraint must be short, long or long-each");
    if (config->constraint != MCCDMA_POWER_SHORT && !(config->cap >= 1 && config->cap <= 1e6))
        return fail(error, "cap must be a power ratio of 1 to 1e6, not %g", config->cap);
    for (size_t symbol = 0; config->owners && symbol < config->columns; symbol++)
        if (config->owners[symbol] >= config->columns)
            return fail(error, "owners must be 0 to %zu, not %u", config->columns - 1,
                        config->owners[symbol]);
    return true;
}

static void take_costs(pool *memory, power_costs *costs, size_t count)
{
    costs->costs = pool_take(memory, count, sizeof *costs->costs);
    costs->log_costs = pool_take(memory, count, sizeof *costs->log_costs);
}

static void add_users(mccdma_power_control *control, const mccdma_power_config *config)
{
    for (size_t symbol = 0; symbol < config->columns; symbol++) {
        const unsigned owner = config->owners ? config->owners[symbol] : 0;
        control->owners[symbol] = owner;
        control->users[owner].symbols++;
        control->user_count = max_size(control->user_count, (size_t)owner + 1);
    }
    if (control->rule != MCCDMA_POWER_OPTIMAL)
        return;
    for (power_user *user = control->users; user < control->users + control->user_count; user++) {
        take_costs(&control->memory, &user->now, user->symbols);
        if (power_pools_costs(control))
            take_costs(&control->memory, &user->pooled, user->symbols * MCCDMA_POWER_MAX_DRAWS);
    }
}

mccdma_power_control *mccdma_power_control_create(const mccdma_power_config *config,
                                                  mccdma_error *error)
{
    if (!check(config, error))
        return NULL;
    mccdma_power_control *control = pool_object(sizeof *control, error);
    if (!control)
        return NULL;
    pool *memory = &control->memory;
    control->rule = config->rule;
    control->constraint = config->constraint;
    control->cap = config->cap;
    control->owners = pool_take(memory, config->columns, sizeof *control->owners);
    control->users = pool_take(memory, config->columns, sizeof *control->users);
    control->powers = pool_take(memory, config->columns, sizeof *control->powers);
    power_gains_init(&control->channel, config, memory);
    if (!memory->failed)
        add_users(control, config);
    if (pool_check(memory, error))
        return control;
    mccdma_power_control_destroy(control);
    return NULL;
}

void mccdma_power_control_destroy(mccdma_power_control *control)
{
    if (control)
        pool_release(&control->memory);
}

void mccdma_power_control_set_modulation(mccdma_power_control *control, unsigned user,
                                         mccdma_modulation modulation)
{
    for (size_t symbol = 0; symbol < control->channel.symbols; symbol++)
        if (control->owners[symbol] == user)
            control->channel.modulations[symbol] = modulation;
}

bool power_set_channel(mccdma_power_control *control, const mccdma_complex *signatures, float noise,
                       mccdma_error *error)
{
    power_gains *channel = &control->channel;
    if (!power_gains_set_channel(channel, signatures, noise, error))
        return false;
    if (control->rule != MCCDMA_POWER_OPTIMAL)
        return true;
    for (size_t user = 0; user < control->user_count; user++)
        control->users[user].now.count = 0;
    for (size_t symbol = 0; symbol < channel->symbols; symbol++) {
        const double worth = channel->gains[symbol] * margin_per_sinr(channel->modulations[symbol]);
        if (worth > 0)
            power_costs_add(&control->users[control->owners[symbol]].now, channel->noise / worth);
    }
    return true;
}

static void equalize_received(mccdma_power_control *control, double snr)
{
    const power_gains *channel = &control->channel;
    for (size_t symbol = 0; symbol < channel->symbols; symbol++) {
        const double energy = channel->energies[symbol];
        control->powers[symbol] = energy > 0 ? snr * channel->noise / energy : 0;
    }
}

static void optimize(mccdma_power_control *control, double level)
{
    for (size_t index = 0; index < control->user_count; index++) {
        power_user *user = &control->users[index];
        if (user->now.count > 0)
            user->water = power_sets_water(control) ? sinh(level) + user->offset
                                                    : water_for(&user->now, exp(level));
        for (size_t symbol = 0, usable = 0; symbol < control->channel.symbols; symbol++)
            if (control->owners[symbol] == index)
                control->powers[symbol] = control->channel.gains[symbol] > 0
                                              ? power_at(&user->now, usable++, user->water)
                                              : 0;
    }
}

static double mean_power(const mccdma_power_control *control)
{
    double sum = 0;
    for (size_t symbol = 0; symbol < control->channel.symbols; symbol++)
        sum += control->powers[symbol];
    return sum / (double)control->channel.heard;
}

double power_spend(mccdma_power_control *control, double level)
{
    if (control->rule == MCCDMA_POWER_EQUAL_RECEIVED)
        equalize_received(control, exp(level));
    else if (control->rule == MCCDMA_POWER_EQUAL_BER)
        power_gains_balance(&control->channel, exp(level), control->powers);
    else
        optimize(control, level);
    return mean_power(control);
}

static double spend(void *control, double level)
{
    return power_spend(control, level);
}

double power_share(mccdma_power_control *control, double mean)
{
    const power_gains *channel = &control->channel;
    const double guess = log(mean * channel->mean_energy / channel->noise / 2);
    const double level = level_for(spend, control, mean, guess, 1e-4);
    /* At an SNR so low that the search finds no powers at all, any are as good as others. */
    const double spent = mean_power(control);
    for (size_t symbol = 0; symbol < channel->symbols; symbol++)
        control->powers[symbol] = spent > 0 ? control->powers[symbol] * mean / spent : mean;
    return level;
}

bool mccdma_power_control_update(mccdma_power_control *control, const mccdma_complex *signatures,
                                 float noise, float *powers, float *sinrs, mccdma_error *error)
{
    if (!power_set_channel(control, signatures, noise, error))
        return false;
    power_gains *channel = &control->channel;
    const bool controlled = control->rule != MCCDMA_POWER_EQUAL && channel->heard > 0;
    if (controlled && control->constraint == MCCDMA_POWER_SHORT)
        power_share(control, 1);
    else if (controlled)
        power_follow_long_term(control);

    for (size_t symbol = 0; symbol < channel->symbols; symbol++) {
        if (!controlled || channel->energies[symbol] == 0)
            control->powers[symbol] = 1;
        powers[symbol] = (float)control->powers[symbol];
    }
    if (!sinrs)
        return true;
    power_gains_measure(channel, control->powers);
    for (size_t symbol = 0; symbol < channel->symbols; symbol++)
        sinrs[symbol] = (float)(control->powers[symbol] * channel->gains[symbol] / channel->noise);
    return true;
}
