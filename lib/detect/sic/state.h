/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The inside of the SIC detector.
 *
 * Let H be S diag(a) with its columns sorted into places. Every detector estimates place k, from
 * the last to the first, as
 *
 *     scale[k] (F[k] y - sum over j > k of U[k][j] x[j]),
 *
 * and the linear ones leave out the sum. With the Cholesky factorisation H^H H + load I = V^H D V,
 * V being upper triangular with a unit diagonal, and no load for ZF:
 *
 *     MF, MF-SIC          F = H^H                  U = H^H H
 *     ZF-SIC, MMSE-SIC    F = V^-H H^H             U = D V
 *     ZF, MMSE            F = V^-1 D^-1 V^-H H^H */
#ifndef DETECT_SIC_STATE_H
#define DETECT_SIC_STATE_H

#include "detect/sic/sic.h"
#include "dsp/modulation.h"

enum { SIC_MOST_LANES = 16, SIC_MOST_BLOCK = 4 * SIC_MOST_LANES };

/* The range of a column's energy: less is erased, more is refused. */
static const float SIC_LEAST_ENERGY = 1e-24F, SIC_MOST_ENERGY = 1e24F;

/* Single precision resolves a pivot down to about this share of its column's energy. ZF erases what
 * is smaller, and MMSE loads the diagonal with at least as much. */
static const float SIC_RESOLUTION = 1e-5F;

/* Variances are held within this factor of 1, so that LLRs stay finite. */
static const float SIC_VARIANCE_RANGE = 1e20F;

/* NaN counts as the most. */
static inline float sic_held(float variance, float least)
{
    if (!(variance < SIC_VARIANCE_RANGE))
        return SIC_VARIANCE_RANGE;
    return variance > least ? variance : least;
}

/* A complex matrix whose rows each hold `stride` real parts and then `stride` imaginary parts. */
typedef struct {
    float *values;
    size_t stride; /* a multiple of the lanes */
} planes;

static inline float *planes_row(planes matrix, size_t row)
{
    return matrix.values + 2 * row * matrix.stride;
}

typedef struct {
    float scale;       /* 0 if erased */
    float inverse;     /* of D, or 0 */
    float variance[2]; /* of I and Q after `scale`, if earlier decisions are right */
} sic_place;

struct mccdma_sic {
    pool memory;
    mccdma_sic_config config;
    bool cancels, all_bpsk;
    mccdma_modulation *modulations; /* by column */
    size_t *first_bits;             /* by column, and one more for the total */

    bool calibrated; /* `variance` and `leak` belong to this channel */
    float noise;
    unsigned *order;   /* the column in each place */
    float *amplitudes; /* by place, like all that follows */
    sic_place *places;
    planes channel, front, upper; /* H, F and U */
    planes unit, lower;           /* V and its transpose */
    planes response;              /* F H; for SIC, only up to the diagonal */
    planes leak;                  /* the squares of the parts of scale U */

    /* For ordering. */
    size_t group;
    mccdma_complex *sorted;
    double complex *gram, *inverse;

    /* One block of vectors, each in a lane. */
    float *input, *decisions, *mses, *symbols, *llrs;
};

typedef struct {
    /* Sets H, F = H^H and U = H^H H from signatures sorted into places. */
    void (*load)(mccdma_sic *sic, const mccdma_complex *signatures);
    /* From those, sets the F and U of the detector, and the scales of all but ZF and MMSE. */
    void (*factor)(mccdma_sic *sic);
    /* Sets `response`. */
    void (*respond)(mccdma_sic *sic);
    void (*detect)(mccdma_sic *sic, const mccdma_complex *received, size_t count,
                   mccdma_complex *symbols, float *llrs, uint8_t *bits);
} sic_kernels;

SIMD_DECLARE(sic_kernels);

/* Sets `order` from `gram`, which holds S^H S and is destroyed. `amplitudes` may be NULL. */
void sic_choose_order(mccdma_sic *sic, const float *amplitudes);

static inline bool sic_is_mf(const mccdma_sic *sic)
{
    return sic->config.detector == MCCDMA_DETECTOR_MF ||
           sic->config.detector == MCCDMA_DETECTOR_MF_SIC;
}

static inline bool sic_is_mmse(const mccdma_sic *sic)
{
    return sic->config.detector == MCCDMA_DETECTOR_MMSE ||
           sic->config.detector == MCCDMA_DETECTOR_MMSE_SIC;
}

#endif
