/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The table of constellations, and the kernels behind mccdma_map and mccdma_demap. */
#ifndef DSP_MODULATION_H
#define DSP_MODULATION_H

#include "base/base.h"
#include "base/simd.h"
#include <mccdma/modulation.h>

/* Each axis carries Gray-coded PAM with the levels +-step, +-3 step and so on. Its first bit is the
 * sign, and each further bit is 1 in the half of the remaining levels that lies further from where
 * the bit before it changes. A symbol's bits alternate between its axes. */
typedef struct {
    const char *name;
    unsigned axes, axis_bits;
    double step; /* for a mean power of 1 */
} constellation;

/* ROW(modulation, the fields of its constellation) */
#define EACH_CONSTELLATION(ROW)                                                                    \
    ROW(MCCDMA_BPSK, "bpsk", 1, 1, 1)                                                              \
    ROW(MCCDMA_QPSK, "qpsk", 2, 1, 0.70710678118654752)                                            \
    ROW(MCCDMA_16QAM, "16qam", 2, 2, 0.31622776601683793)                                          \
    ROW(MCCDMA_64QAM, "64qam", 2, 3, 0.15430334996209191)

#define CONSTELLATION_ENTRY(modulation, ...) [modulation] = {__VA_ARGS__},
static const constellation constellations[] = {EACH_CONSTELLATION(CONSTELLATION_ENTRY)};

/* The names in one string, with a space between them. */
#define CONSTELLATION_WORD(modulation, name, ...) " " name
#define MODULATION_WORDS (&EACH_CONSTELLATION(CONSTELLATION_WORD)[1])

/* A union is as large as its largest member. */
#define CONSTELLATION_AXIS(modulation, name, axes, axis_bits, step) char of_##modulation[axis_bits];
enum {
    MODULATIONS = sizeof constellations / sizeof *constellations,
    MOST_AXIS_BITS = sizeof(union {EACH_CONSTELLATION(CONSTELLATION_AXIS)}),
    MOST_BITS_PER_SYMBOL = 2 * MOST_AXIS_BITS,
    SYMBOL_GROUP = 16, /* the kernels take whole groups of this many symbols */
};

bool check_modulation(mccdma_modulation modulation, mccdma_error *error);

/* 1 / noise, held where the LLRs of a noiseless channel stay finite. */
static inline float noise_weight(float noise)
{
    return 1 / (noise > 1e-20F ? noise : 1e-20F);
}

/* `weight` is 1 / noise. The last two serve dsp/soft.h. */
typedef struct {
    void (*map)(const uint8_t *bits, size_t count, mccdma_complex *symbols);
    void (*demap)(const mccdma_complex *symbols, size_t count, float weight, float *llrs);
    void (*demap_with_priors)(const mccdma_complex *symbols, size_t count, float weight,
                              const float *priors, float *llrs);
    /* Returns the sum of the variances of the first `wanted` symbols. */
    float (*soften)(const mccdma_complex *symbols, size_t wanted, float weight, const float *priors,
                    mccdma_complex *means);
} constellation_kernels;

typedef struct {
    constellation_kernels of[MODULATIONS];
} modulation_kernels;

SIMD_DECLARE(modulation_kernels);

/* Levels count from the lowest, and boundary b lies below level b. This is the change in the number
 * of wrong bits when noise carries the level `sent` past that boundary. */
int boundary_errors(unsigned sent, unsigned boundary);

/* The bit error rate is the sum over n < 2^axis_bits - 1 of this weight times the chance that the
 * noise on an axis exceeds 2 n + 1 steps. */
double tail_weight(constellation shape, unsigned n);

/* Of hard decisions in complex Gaussian noise; `snr` is a power ratio per symbol. */
double gaussian_bit_error_rate(mccdma_modulation modulation, double snr);

#endif
