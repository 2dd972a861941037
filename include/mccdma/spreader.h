/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Multicode spreading and despreading by fast Walsh transform, or with any matrix of codes.
 *
 * Lengths are in chips, and powers are ratios. A spreader copies its codes and powers, and serves
 * one thread at a time. */
#ifndef MCCDMA_SPREADER_H
#define MCCDMA_SPREADER_H

#include <mccdma/base.h>

MCCDMA_BEGIN

typedef struct mccdma_spreader mccdma_spreader;

typedef struct {
    unsigned spreading_factor; /* a power of two, 1 to 1024 */
    unsigned codes;            /* Walsh rows 0 to codes - 1 are used; 1 to spreading_factor */
    const float *powers;       /* `codes` relative powers above 0, or NULL for equal ones */
    unsigned scrambling;       /* number of the complex scrambling code; 0 for none */
} mccdma_spreader_config;

MCCDMA_API mccdma_spreader *mccdma_spreader_create(const mccdma_spreader_config *config,
                                                   mccdma_error *error);

enum {
    MCCDMA_MAX_MATRIX_CODES = 1024,
    MCCDMA_MAX_MATRIX_LENGTH = 16384,
    MCCDMA_MAX_MATRIX_CHIPS = 1048576 /* of all the codes together */
};

/* Both have a gain of 1, and they are the same for orthogonal codes. */
typedef enum {
    /* Takes any codes, and leaves their interference. For a spreader that only sends, too. */
    MCCDMA_DESPREAD_MATCHED,
    /* Removes the interference. Refuses codes that are linearly dependent, or so nearly that it
     * would raise the noise by more than 60 dB. */
    MCCDMA_DESPREAD_DECORRELATOR
} mccdma_despread_detector;

typedef struct {
    unsigned spreading_factor; /* the chips of a code: any number */
    unsigned codes;            /* may be more than spreading_factor */
    /* Code after code, each finite and not all zero. Each is scaled to a mean power of 1. */
    const mccdma_complex *matrix;
    const float *powers; /* this and the next are as in mccdma_spreader_config */
    unsigned scrambling;
    mccdma_despread_detector detector;
} mccdma_spreader_matrix_config;

MCCDMA_API mccdma_spreader *
mccdma_spreader_create_matrix(const mccdma_spreader_matrix_config *config, mccdma_error *error);

MCCDMA_API void mccdma_spreader_destroy(mccdma_spreader *spreader);

/* Changes the codes in use and their powers, as in the config. With a matrix, the number of codes
 * must stay the same. Does not allocate. */
MCCDMA_API bool mccdma_spreader_set_codes(mccdma_spreader *spreader, unsigned codes,
                                          const float *powers, mccdma_error *error);

/* A period is `codes` symbols and `spreading_factor` chips. `first` counts the periods before
 * these, which places them in the scrambling code. Unit-power symbols give unit-power chips. */
MCCDMA_API void mccdma_spread(mccdma_spreader *spreader, const mccdma_complex *symbols,
                              uint64_t first, size_t periods, mccdma_complex *chips);

/* The inverse of mccdma_spread, each code's power included, but for what a matched filter leaves
 * of the other codes. */
MCCDMA_API void mccdma_despread(mccdma_spreader *spreader, const mccdma_complex *chips,
                                uint64_t first, size_t periods, mccdma_complex *symbols);

/* The variance of a despread symbol's noise and interference, given that of white noise on the
 * chips. It is the mean over the codes when they have equal powers and symbols of unit power. */
MCCDMA_API double mccdma_despread_noise(const mccdma_spreader *spreader, double chip_noise);

MCCDMA_END
#endif
