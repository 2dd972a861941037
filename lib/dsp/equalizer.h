/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The equaliser's private side: its kernels, and what schemes need beyond the public calls. */
#ifndef DSP_EQUALIZER_H
#define DSP_EQUALIZER_H

#include "dsp/base.h"
#include "dsp/simd.h"
#include <mccdma/equalizer.h>

/* mccdma_equalizer_set_channel for blocks that are read `window` chips late, so that tap l acts
 * with the delay l - window. Checks nothing; a channel that is not finite passes nothing. */
void equalizer_prepare(mccdma_equalizer *equalizer, const mccdma_channel *channel, unsigned window);

/* Of one stream. In double precision, so it is finite exactly when every gain is. */
double channel_energy(const mccdma_channel *channel);

/* Spectra are padded with zeros to a multiple of this many bins. */
enum { BIN_GROUP = 8 };

/* Means over the bins, for weights conj(H) / (P + loading), where P sums |H|^2 over antennas. */
typedef struct {
    float gain;         /* of the wanted chip: the mean of G = P / (P + loading) */
    float interference; /* the mean of (G / gain - 1)^2 */
    float noise_gain;   /* the mean of P / (gain (P + loading))^2 */
} equalizer_figures;

typedef struct {
    /* Turns each antenna's response H, `stride` bins after the last, into its weights times
     * scale / gain. `work` holds 2 * stride values. With a gain of 0, nothing is meaningful. */
    equalizer_figures (*design)(mccdma_complex *spectra, size_t antennas, size_t stride,
                                size_t bins, float loading, float scale, mccdma_complex *work);
    /* out[k] = in[k] * weights[k]; may work in place */
    void (*weigh)(mccdma_complex *out, const mccdma_complex *in, const mccdma_complex *weights,
                  size_t bins);
    /* out[k] += in[k] * weights[k] */
    void (*combine)(mccdma_complex *out, const mccdma_complex *in, const mccdma_complex *weights,
                    size_t bins);
} equalizer_kernels;

SIMD_DECLARE(equalizer_kernels);

#endif
