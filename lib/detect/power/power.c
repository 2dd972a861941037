/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The power control object. Calls go one way: from here to long_term.c, to rules.c, to gains.c and
 * optimal.c, to root.c. */
#include "base/checks.h"
#include "detect/power/long_term.h"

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
    if ((unsigned)modulation >= MODULATIONS)
        return;
    for (size_t symbol = 0; symbol < control->channel.symbols; symbol++)
        if (control->owners[symbol] == user)
            control->channel.modulations[symbol] = modulation;
}

bool mccdma_power_control_update(mccdma_power_control *control, const mccdma_complex *signatures,
                                 float noise, float *powers, float *sinrs, mccdma_error *error)
{
    if (!power_set_channel(control, signatures, noise, error))
        return false;
    power_gains *channel = &control->channel;
    const bool controlled = control->rule != MCCDMA_POWER_EQUAL && channel->active > 0;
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
