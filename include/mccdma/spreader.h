/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Multicode spreading and despreading by fast Walsh transform.
 *
 * Lengths are in chips, and powers are ratios. A spreader copies its powers, and serves one thread
 * at a time. */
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
MCCDMA_API void mccdma_spreader_destroy(mccdma_spreader *spreader);

/* Changes the codes in use and their powers, as in the config. Does not allocate. */
MCCDMA_API bool mccdma_spreader_set_codes(mccdma_spreader *spreader, unsigned codes,
                                          const float *powers, mccdma_error *error);

/* A period is `codes` symbols and `spreading_factor` chips. `first` counts the periods before
 * these, which places them in the scrambling code. Unit-power symbols give unit-power chips. */
MCCDMA_API void mccdma_spread(mccdma_spreader *spreader, const mccdma_complex *symbols,
                              uint64_t first, size_t periods, mccdma_complex *chips);

/* The inverse of mccdma_spread, each code's power included. */
MCCDMA_API void mccdma_despread(mccdma_spreader *spreader, const mccdma_complex *chips,
                                uint64_t first, size_t periods, mccdma_complex *symbols);

MCCDMA_END
#endif
