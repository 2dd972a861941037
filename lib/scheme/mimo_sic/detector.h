/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The inside of the multicode MIMO detector, and what an analysis needs of it. */
#ifndef SCHEME_MIMO_SIC_DETECTOR_H
#define SCHEME_MIMO_SIC_DETECTOR_H

#include "base/simd.h"
#include "scheme/mimo_sic/nulling.h"

/* Four Walsh rows from a multiple of four differ by signs that repeat every four chips. Such a
 * family shares one pass over the chips to be correlated, and one to be cancelled. */
enum { MIMO_FAMILY = 4, MIMO_MOST_BLOCK = 32 };

typedef struct mimo_group mimo_group;

struct mccdma_mimo_detector {
    pool memory;
    mccdma_mimo_config config;
    size_t codes;
    float *amplitudes;
    mccdma_complex *chips; /* of each code */

    size_t taps; /* 0 without a channel */
    float noise;
    mccdma_complex *gains; /* by finger, then transmit antenna */
    bool prepared;

    mimo_group *group; /* for that method; all that follows is for the other two */
    mimo_nulling *nulling;
    size_t family;                /* MIMO_FAMILY, or 1 if codes are shorter */
    mccdma_complex *correlations; /* see mimo_family_correlation */
    bool max_min;                 /* whether the codes are ordered for each channel */
    size_t *order;                /* the codes, as they are detected */
    mimo_load *loads;             /* by code */
    mimo_layer *layers;           /* by code, then layer */
    mccdma_complex *filters;      /* by code, layer and finger */

    /* One block of periods, each in a lane. */
    void *window, *fingers, *echoes;
    float *symbols, *llrs;
};

/* Footnote 2: each stage of MCCDMA_MIMO_TWO_STAGE then takes the code whose worst stream is the
 * best. That designs the filters once for each code. */
void mimo_detector_order_codes(mccdma_mimo_detector *self);

/* R(lag) of code k with the earlier member `member` of its family. Points at lag 0. */
static inline mccdma_complex *mimo_family_correlation(const mccdma_mimo_detector *self, size_t k,
                                                      size_t member)
{
    return self->correlations + (2 * (k * MIMO_FAMILY + member) + 1) * self->config.taps;
}

typedef struct {
    void (*detect)(mccdma_mimo_detector *self, const mccdma_complex *const *chips, size_t periods,
                   mccdma_complex *symbols, float *llrs, uint8_t *bits);
} mimo_kernels;

SIMD_DECLARE(mimo_kernels);

#endif
