/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The simulator at 8 dB in the channel of the fde paper. ber_numpy.py compares it with NumPy. */
#include "bench.h"

#include <mccdma/simulation.h>

enum { PLAIN, WITH_THEORY, WHOLE_MODEM };

typedef struct {
    pool memory;
    mccdma_simulation *simulation;
    uint64_t draws;
    mccdma_outcome outcome;
} state;

static void destroy(void *opaque)
{
    state *self = opaque;
    mccdma_simulation_destroy(self->simulation);
    pool_release(&self->memory);
}

static void *create(int variant, mccdma_error *error)
{
    state *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    const bool modem = variant == WHOLE_MODEM;
    mccdma_settings *settings = mccdma_settings_create_paper("fde", error);
    /* The paper's own decoder would take most of the modem's time. */
    if (settings && mccdma_settings_set(settings, "decoder", "max-log", error) &&
        mccdma_settings_set(settings, "fec", modem ? "turbo" : "none", error))
        self->simulation = mccdma_simulation_create(
            settings, modem ? MCCDMA_PACKET_ERRORS : MCCDMA_BIT_ERRORS, 0, error);
    mccdma_settings_destroy(settings);
    if (!self->simulation) {
        destroy(self);
        return NULL;
    }
    mccdma_simulation_set_theory(self->simulation, variant == WITH_THEORY);
    self->draws = modem ? 20 : 1000;
    return self;
}

static size_t run(void *opaque)
{
    state *self = opaque;
    mccdma_simulation_run(self->simulation, 8, 1, 0, self->draws, &self->outcome, NULL);
    return (size_t)self->outcome.tallies[0].trials;
}

static double error_rate(const state *self)
{
    return self->outcome.tallies[0].errors / self->outcome.tallies[0].trials;
}

/* The conditional BER of Takeda and Adachi averages 0.020 here. */
static bool as_in_theory(void *opaque)
{
    return fabs(error_rate(opaque) - 0.020) < 0.002;
}

static bool mostly_delivered(void *opaque)
{
    return error_rate(opaque) < 0.5;
}

#define SIM_BENCH(...) BENCH(.create = create, .run = run, .destroy = destroy, __VA_ARGS__)

SIM_BENCH(.name = "simulate ber fde, 256 codes", .unit = "bit", .variant = PLAIN,
          .check = as_in_theory)
SIM_BENCH(.name = "simulate ber fde, with theory", .unit = "bit", .variant = WITH_THEORY,
          .check = as_in_theory)
SIM_BENCH(.name = "simulate per fde, 256 bytes", .unit = "packet", .variant = WHOLE_MODEM,
          .check = mostly_delivered)
