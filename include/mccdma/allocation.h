/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Transmit power allocation for two-stage SIC, after Park and Lee, "Transmit Power Allocation for
 * Successive Interference Cancellation in Multicode MIMO Systems".
 *
 * Each of M transmit antennas sends a stream on each of K codes of G chips, through L paths a chip
 * apart. Code 0 is detected first. Stream (k, m) is at index k M + m, and the powers of the K M
 * streams have a mean of 1. `noise` is the variance per chip and receive antenna, divided by the
 * energy of a whole symbol at power 1: the paper's SNR is M / noise. Nothing is in dB.
 *
 * An allocation copies its config and codes, and serves one thread at a time. The mccdma_ratio_*
 * functions are stateless and thread-safe.
 */
#ifndef MCCDMA_ALLOCATION_H
#define MCCDMA_ALLOCATION_H

#include <mccdma/base.h>

MCCDMA_BEGIN

/* The ratio is a code's power over that of the code before it. For a mean power gain x from one
 * antenna to another it is (1 + K SNR x (L - 1) / (G L))^(-1 / K). */
typedef enum {
    MCCDMA_ALLOCATION_EQUAL,          /* every power is 1 */
    MCCDMA_ALLOCATION_CONSTANT_RATIO, /* the ratio for the long-term gain; antennas share equally */
    MCCDMA_ALLOCATION_VARIABLE_RATIO, /* the ratio for this channel's gain */
    MCCDMA_ALLOCATION_TWO_STAGE,      /* that ratio, and equal SINRs within each code */
    MCCDMA_ALLOCATION_JOINT           /* equal SINRs for all streams */
} mccdma_allocation_rule;

enum { MCCDMA_ALLOCATION_MAX_PATHS = 256, MCCDMA_ALLOCATION_MAX_CHIPS = 4096 };

typedef struct {
    size_t tx_antennas, rx_antennas; /* each 1 to MCCDMA_MAX_ANTENNAS */
    size_t codes;                    /* 1 to spreading_factor */
    size_t spreading_factor;         /* 1 to MCCDMA_ALLOCATION_MAX_CHIPS */
    size_t max_paths;                /* 1 to MCCDMA_ALLOCATION_MAX_PATHS */
    mccdma_allocation_rule rule;
    /* 0 to 1, and 0 in the paper. Under no rule does a code get less than this share of the power
     * of the one before it. That protects the last codes from neighbouring symbols' echoes. */
    double least_ratio;
    /* For the constant ratio: the ratio itself, up to 1, or 0 to derive it from `mean_gain`, the
     * long-term x, for which 0 stands for 1. */
    double ratio, mean_gain;
} mccdma_allocation_config;

typedef struct mccdma_allocation mccdma_allocation;

MCCDMA_API mccdma_allocation *mccdma_allocation_create(const mccdma_allocation_config *config,
                                                       mccdma_error *error);
MCCDMA_API void mccdma_allocation_destroy(mccdma_allocation *allocation);

/* Gives the scrambled codes, chip i of code k at k G + i, in any scale. Until then, or after NULL,
 * each code is taken to be uncorrelated with its own echoes, which suits a scrambler that changes
 * with every symbol. Fails, and changes nothing, if a code is zero or not finite. */
MCCDMA_API bool mccdma_allocation_set_codes(mccdma_allocation *allocation,
                                            const mccdma_complex *chips, mccdma_error *error);

/* Writes the K M powers, all above 0, for a channel with path l from antenna m to receive antenna p
 * at taps[(p M + m) paths + l]. Does not allocate. `sinrs` may be NULL; it gets each stream's SINR
 * after ordered zero-forcing and right decisions, with the interference of later codes averaged
 * over scramblers. SINRs of 0 mean that the channel cannot separate the antennas; the two-stage and
 * joint rules then give the variable ratio's powers. A noise more than 100 dB below the received
 * energy counts as that. Fails, and writes nothing, if an argument is out of range or not finite.
 */
MCCDMA_API bool mccdma_allocation_update(mccdma_allocation *allocation, const mccdma_complex *taps,
                                         size_t paths, double noise, float *powers, float *sinrs,
                                         mccdma_error *error);

/* The variable ratio in Rayleigh fading that is independent between paths and antenna pairs. */
typedef struct {
    size_t tx_antennas, rx_antennas, codes, spreading_factor; /* ranges as above */
    size_t paths;
    const double *profile; /* each path's mean power: at least 0, and not all 0 */
    double snr;            /* the paper's: a code's energy from all antennas over the noise */
} mccdma_ratio_model;

typedef struct {
    double constant;                               /* the ratio at the mean gain */
    double mean, variance;                         /* exact */
    double approximate_mean, approximate_variance; /* the paper's (44) and (45) */
} mccdma_ratio_moments;

MCCDMA_API bool mccdma_ratio_statistics(const mccdma_ratio_model *model,
                                        mccdma_ratio_moments *moments, mccdma_error *error);

/* At each of `count` ratios, the density and the probability of a ratio no higher. Either output
 * may be NULL. Fails for one path or an SNR of 0, where the ratio is always 1. */
MCCDMA_API bool mccdma_ratio_distribution(const mccdma_ratio_model *model, const double *ratios,
                                          size_t count, double *density, double *probability,
                                          mccdma_error *error);

MCCDMA_END
#endif
