/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detect/power/rules.h"

#include "detect/power/root.h"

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
    return sum / (double)control->channel.active;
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
