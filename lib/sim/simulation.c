/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sim/experiment.h"

#include "sim/impairments.h"
#include <stdio.h>
#include <stdlib.h>

enum { LEAST_DB = -100, MOST_DB = 200, MOST_SPREAD_DB = 60 };

struct mccdma_simulation {
    experiment *trial;
};

const scheme_paper *paper_of(const mccdma_settings *settings, mccdma_error *error)
{
    const scheme_type *type = settings_scheme(settings);
    if (!type->detect)
        fail(error, CHIPS_ARE_NO_PACKETS);
    else if (!type->paper)
        fail(error, "the %s scheme has no paper's set-up to simulate", type->name);
    return type->paper;
}

bool choose_user(mccdma_settings *settings, unsigned index, mccdma_error *error)
{
    char number[16];
    (void)snprintf(number, sizeof number, "%u", index);
    return settings_whole(settings, "users") == 1 ||
           mccdma_settings_set(settings, "user", number, error);
}

mccdma_settings *mccdma_settings_create_paper(const char *name, mccdma_error *error)
{
    mccdma_settings *settings = mccdma_settings_create(name, error);
    const scheme_paper *paper = settings ? paper_of(settings, error) : NULL;
    if (paper && settings_underlay(settings, paper->profile, error))
        return settings;
    mccdma_settings_destroy(settings);
    return NULL;
}

static bool can_simulate(const mccdma_settings *settings, mccdma_experiment kind,
                         mccdma_error *error)
{
    if (kind != MCCDMA_BIT_ERRORS && kind != MCCDMA_PACKET_ERRORS)
        return fail(error, "the experiment must be bit errors or packet errors, not %d", (int)kind);
    if (!mccdma_settings_check(settings, error))
        return false;
    if (kind == MCCDMA_BIT_ERRORS && settings_choice(settings, "amplifier_backoff") != 0)
        return fail(error, "amplifier_backoff must be linear for bit errors; use packet errors");
    if (kind == MCCDMA_BIT_ERRORS && impairments_key_set(settings))
        return fail(error,
                    "%s cannot be set for bit errors, whose receiver is ideal; use packet errors",
                    impairments_key_set(settings));
    const unsigned user = settings_whole(settings, "user");
    return settings_whole(settings, "users") == 1 || user == 0 ||
           fail(error, "user must be 0, not %u: a simulation numbers its several users", user);
}

/* Takes over `trial`, which is NULL if it could not be made. */
static mccdma_simulation *simulation_of(experiment *trial, mccdma_error *error)
{
    if (!trial)
        return NULL;
    mccdma_simulation *self = malloc(sizeof *self);
    if (!self) {
        trial->destroy(trial);
        fail(error, "out of memory");
        return NULL;
    }
    self->trial = trial;
    return self;
}

static bool check_db(const char *name, double db, mccdma_error *error)
{
    return (db >= LEAST_DB && db <= MOST_DB) || db == INFINITY ||
           fail(error, "%s must be %d to %d dB, or inf for no noise, not %g", name, LEAST_DB,
                MOST_DB, db);
}

mccdma_simulation *mccdma_simulation_create(const mccdma_settings *settings, mccdma_experiment kind,
                                            size_t message_bits, mccdma_error *error)
{
    if (!can_simulate(settings, kind, error))
        return NULL;
    return simulation_of(kind == MCCDMA_BIT_ERRORS
                             ? bit_experiment_create(settings, message_bits, error)
                             : packet_experiment_create(settings, message_bits, error),
                         error);
}

mccdma_simulation *mccdma_simulation_create_random_access(const mccdma_settings *settings,
                                                          size_t message_bits, double eb_n0_db,
                                                          double spread_db, mccdma_error *error)
{
    if (!can_simulate(settings, MCCDMA_PACKET_ERRORS, error) || !check_db("Eb/N0", eb_n0_db, error))
        return NULL;
    if (!(spread_db >= 0 && spread_db <= MOST_SPREAD_DB)) {
        fail(error, "the spread must be 0 to %d dB, not %g", MOST_SPREAD_DB, spread_db);
        return NULL;
    }
    return simulation_of(random_access_create(settings, message_bits, eb_n0_db, spread_db, error),
                         error);
}

void mccdma_simulation_destroy(mccdma_simulation *simulation)
{
    if (simulation)
        simulation->trial->destroy(simulation->trial);
    free(simulation);
}

void mccdma_simulation_set_theory(mccdma_simulation *simulation, bool wanted)
{
    simulation->trial->theory = wanted && simulation->trial->theories > 0;
}

const char *mccdma_simulation_axis(const mccdma_simulation *simulation)
{
    return simulation->trial->axis;
}

bool mccdma_simulation_run(mccdma_simulation *simulation, double x, uint64_t seed, uint64_t first,
                           uint64_t draws, mccdma_outcome *outcome, mccdma_error *error)
{
    experiment *trial = simulation->trial;
    if (!trial->linear && !check_db("x", x, error))
        return false;
    if (draws > UINT64_MAX - first)
        return fail(error, "draws must be numbered below 2^64");
    if (!trial->tune(trial, trial->linear ? x : pow(10, x / 10), error))
        return false;

    *outcome = (mccdma_outcome){.count = trial->counts + (trial->theory ? trial->theories : 0)};
    for (size_t i = 0; i < outcome->count; i++)
        outcome->tallies[i].name = trial->names[i];
    for (uint64_t n = 0; n < draws; n++) {
        score scores[MCCDMA_MAX_TALLIES] = {0};
        trial->draw(trial, seed, first + n, scores);
        for (size_t i = 0; i < outcome->count; i++) {
            outcome->tallies[i].trials += scores[i].trials;
            outcome->tallies[i].errors += scores[i].errors;
            outcome->tallies[i].squares += scores[i].errors * scores[i].errors;
        }
    }
    return true;
}
