/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Power distribution control for successive interference cancellation (SIC), after Tan.
 *
 * The receiver sees y = sum over l of sqrt(P[l]) b[l] s[l] + n, with symbols b of mean power 1,
 * signatures s and white noise n. It detects the last symbol first, without reordering, and its
 * decisions are taken to be right. The rules choose the powers P, whose mean is 1.
 *
 * Signatures are columns, as in sic.h: chip m of symbol l is at [m * columns + l]. Powers and
 * SINRs are ratios, and noise is a complex variance per chip. An object copies its config, `owners`
 * included, and serves one thread at a time.
 */
#ifndef MCCDMA_POWER_H
#define MCCDMA_POWER_H

#include <mccdma/sic.h>

MCCDMA_BEGIN

typedef struct mccdma_power_control mccdma_power_control;

typedef enum {
    MCCDMA_POWER_EQUAL,          /* every power is 1 */
    MCCDMA_POWER_EQUAL_RECEIVED, /* every symbol arrives with the same energy */
    MCCDMA_POWER_EQUAL_BER,      /* every symbol has the same error rate */
    /* Every user has the same error rate, as low as can be; weak symbols may get no power. For
     * ZF-SIC only. */
    MCCDMA_POWER_OPTIMAL
} mccdma_power_rule;

typedef enum {
    MCCDMA_POWER_SHORT, /* the mean power is 1 on every channel */
    MCCDMA_POWER_LONG,  /* it is 1 over all channels, and spent as the rule likes best */
    /* As MCCDMA_POWER_LONG, but every channel gets the same error rate. That makes a difference
     * only to the optimal rule. */
    MCCDMA_POWER_LONG_EACH
} mccdma_power_constraint;

typedef struct {
    size_t rows;                /* the chips of a signature, 1 to MCCDMA_SIC_MAX_ROWS */
    size_t columns;             /* the symbols, 1 to MCCDMA_SIC_MAX_COLUMNS */
    mccdma_sic_method detector; /* one of the three that cancel */
    mccdma_power_rule rule;
    mccdma_power_constraint constraint;
    /* The highest mean power on any one channel, 1 to 1e6; only long-term constraints read it.
     * Without one, inverting a fully loaded ZF-SIC would take an infinite mean power. */
    double cap;
    /* The user of each symbol, from 0 to columns - 1, or NULL for a single user. */
    const unsigned *owners;
} mccdma_power_config;

/* Starts with BPSK for every user. */
MCCDMA_API mccdma_power_control *mccdma_power_control_create(const mccdma_power_config *config,
                                                             mccdma_error *error);
MCCDMA_API void mccdma_power_control_destroy(mccdma_power_control *control);

/* A denser constellation is given the higher SINR that it needs. */
MCCDMA_API void mccdma_power_control_set_modulation(mccdma_power_control *control, unsigned user,
                                                    mccdma_modulation modulation);

/* Writes `columns` powers and, unless `sinrs` is NULL, the SINRs that they give. Fails, with
 * nothing written, unless the signatures are finite and the noise is finite and at least 0.
 *
 * A signature of zeros is a silent user's: it keeps a power of 1 and stays out of the mean. One
 * that ZF-SIC cannot separate from those before it gets a power of 0 from the two rules that
 * look at error rates. Noise counts as at least 1e-7 of the signatures' mean energy.
 *
 * A long-term constraint starts as the short-term one, and learns its level from these calls, with
 * a memory of about 200 of them. */
MCCDMA_API bool mccdma_power_control_update(mccdma_power_control *control,
                                            const mccdma_complex *signatures, float noise,
                                            float *powers, float *sinrs, mccdma_error *error);

enum { MCCDMA_POWER_MAX_DRAWS = 4096 };

/* Channels to calibrate on. `draw` is asked for each several times, and must repeat itself. What it
 * returns has to last until its next call. */
typedef struct {
    const mccdma_complex *(*draw)(void *context, size_t index);
    void *context;
    size_t draws; /* 1 to MCCDMA_POWER_MAX_DRAWS */
} mccdma_power_ensemble;

/* Fixes a long-term level so that the mean power over the ensemble is 1, and ends the learning: an
 * update then depends on its arguments alone. Does nothing under the short-term constraint. */
MCCDMA_API bool mccdma_power_control_calibrate(mccdma_power_control *control,
                                               const mccdma_power_ensemble *ensemble, float noise,
                                               mccdma_error *error);

/* Forgets the long-term level, and learns it anew. */
MCCDMA_API void mccdma_power_control_reset(mccdma_power_control *control);

MCCDMA_END
#endif
