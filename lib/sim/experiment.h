/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a simulation repeats: one draw of bit errors or of packet errors. */
#ifndef SIM_EXPERIMENT_H
#define SIM_EXPERIMENT_H

#include "base/base.h"
#include "scheme/scheme.h"
#include <mccdma/channel_model.h>
#include <mccdma/simulation.h>

typedef struct {
    double trials;
    double errors;
} score;

/* Every experiment's state starts with this. */
typedef struct experiment {
    pool memory;
    const char *axis;
    const char *names[MCCDMA_MAX_TALLIES];
    size_t counts;   /* tallies that are counted */
    size_t theories; /* those after them, which are worked out if `theory` is set */
    bool theory;
    bool linear; /* x is not in dB, and `tune` checks its range */

    /* x is a power ratio here. Fails if it gives no usable noise level. */
    bool (*tune)(struct experiment *self, double x, mccdma_error *error);
    /* Adds to one score for each tally. */
    void (*draw)(struct experiment *self, uint64_t seed, uint64_t draw, score *scores);
    void (*destroy)(struct experiment *self);
} experiment;

experiment *bit_experiment_create(const mccdma_settings *settings, size_t message_bits,
                                  mccdma_error *error);
experiment *packet_experiment_create(const mccdma_settings *settings, size_t message_bits,
                                     mccdma_error *error);
experiment *random_access_create(const mccdma_settings *settings, size_t message_bits,
                                 double eb_n0_db, double spread_db, mccdma_error *error);

/* NULL, with the reason, for a scheme that has no paper. */
const scheme_paper *paper_of(const mccdma_settings *settings, mccdma_error *error);

/* Makes `settings` those of user `index` of several. A lone user keeps its own number. */
bool choose_user(mccdma_settings *settings, unsigned index, mccdma_error *error);

static inline void score_add(score *sum, double trials, double errors)
{
    sum->trials += trials;
    sum->errors += errors;
}

#endif
