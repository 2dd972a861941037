/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Every rule turns one number, its level, into powers that grow with it. A constraint is a way to
 * choose the level: power_share does so for one channel, and long_term.c for many. */
#ifndef DETECT_POWER_RULES_H
#define DETECT_POWER_RULES_H

#include "detect/power/gains.h"
#include "detect/power/optimal.h"

typedef struct {
    size_t symbols;
    power_costs now, pooled; /* on this channel, and on a whole ensemble */
    double water;
    double offset;     /* of the water, where the level sets that and not the quality */
    double error_rate; /* its recent mean, doubled */
} power_user;

struct mccdma_power_control {
    pool memory;
    mccdma_power_rule rule;
    mccdma_power_constraint constraint;
    double cap;
    unsigned *owners;
    power_user *users;
    size_t user_count;
    power_gains channel;
    double *powers;

    double level;   /* the long-term one */
    double slope;   /* of the mean power against that level */
    size_t learned; /* from how many channels */
    bool calibrated;
};

/* Whether the optimal rule's level sets the users' water directly: sinh(level) + offset. That is
 * linear where a low SNR needs it to be, and still reaches any margin. */
static inline bool power_sets_water(const mccdma_power_control *control)
{
    return control->rule == MCCDMA_POWER_OPTIMAL && control->constraint == MCCDMA_POWER_LONG;
}

/* Whether the costs of a whole ensemble are needed to give the users equal error rates. */
static inline bool power_pools_costs(const mccdma_power_control *control)
{
    return power_sets_water(control) && control->user_count > 1;
}

bool power_set_channel(mccdma_power_control *control, const mccdma_complex *signatures, float noise,
                       mccdma_error *error);

/* The rest need a channel with a signature that is not zero. */

/* Sets the powers for a level, and returns their mean. */
double power_spend(mccdma_power_control *control, double level);
/* Sets the powers whose mean is `mean`, and returns their level. */
double power_share(mccdma_power_control *control, double mean);

#endif
