/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Linear and successive-interference-cancelling (SIC) detection of x in
 *
 *     y = S diag(a) x + n,
 *
 * where column c of S is the signature of symbol c as it arrives, a holds amplitudes, the symbols
 * have unit mean power and n is white complex Gaussian noise. Set a channel once, then detect any
 * number of vectors.
 *
 * SINRs are ratios. A detector keeps what it needs of a channel, and serves one thread at a time.
 */
#ifndef MCCDMA_SIC_H
#define MCCDMA_SIC_H

#include <mccdma/modulation.h>

MCCDMA_BEGIN

enum { MCCDMA_SIC_MAX_ROWS = 4096, MCCDMA_SIC_MAX_COLUMNS = 512 };

typedef enum {
    MCCDMA_DETECTOR_MF,
    MCCDMA_DETECTOR_ZF,
    MCCDMA_DETECTOR_MMSE,
    MCCDMA_DETECTOR_MF_SIC,
    MCCDMA_DETECTOR_ZF_SIC,
    MCCDMA_DETECTOR_MMSE_SIC
} mccdma_sic_method;

typedef enum {
    MCCDMA_ORDERING_NONE,  /* the last column is detected first */
    MCCDMA_ORDERING_POWER, /* the strongest as received is first */
    MCCDMA_ORDERING_SINR   /* at each stage, the best after the filter (V-BLAST) */
} mccdma_ordering;

typedef struct mccdma_sic mccdma_sic;

typedef struct {
    unsigned rows, columns; /* of S; either may be the larger */
    mccdma_sic_method detector;
    mccdma_modulation modulation;
    mccdma_ordering ordering; /* the linear detectors ignore it and soft_feedback */
    /* Cancels each symbol's expected value instead of its decision, so that a doubtful symbol does
     * less harm. Better ahead of a decoder. */
    bool soft_feedback;
} mccdma_sic_config;

/* Starts with every column erased. */
MCCDMA_API mccdma_sic *mccdma_sic_create(const mccdma_sic_config *config, mccdma_error *error);
MCCDMA_API void mccdma_sic_destroy(mccdma_sic *sic);

/* S[r][c] is signatures[r * columns + c]. `amplitudes` has one for each column, or is NULL for
 * ones. `noise` is the complex variance of each element of n, and may be 0.
 *
 * A column of zeros is erased: its symbols, LLRs and bits are 0. ZF and ZF-SIC also erase a column
 * that depends on those before it, which then counts as noise to them.
 * Fails, and erases every column, if a value is not finite or `noise` is negative. */
MCCDMA_API bool mccdma_sic_set_channel(mccdma_sic *sic, const mccdma_complex *signatures,
                                       const float *amplitudes, float noise, mccdma_error *error);

/* Reads `count` vectors of `rows` values. For each in turn, and in column order, writes
 *   symbols: `columns` estimates of gain 1, as they stand just before the decision;
 *   llrs:    columns * bits_per_symbol max-log LLRs, which allow for noise, for the interference
 *            left and for the doubt in that vector's earlier decisions;
 *   bits:    as many hard decisions.
 * Any of the three may be NULL, which saves its work. Fastest for multiples of 32 vectors. */
MCCDMA_API void mccdma_sic_detect(mccdma_sic *sic, const mccdma_complex *received, size_t count,
                                  mccdma_complex *symbols, float *llrs, uint8_t *bits);

/* For each column, the power ratio of its symbol to noise and interference, given that earlier
 * decisions are right. 0 if it is erased, and always finite. */
MCCDMA_API void mccdma_sic_sinr(mccdma_sic *sic, float *sinrs);

MCCDMA_END
#endif
