/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The equaliser's private side: its kernels, and what schemes need beyond the public calls. */
#ifndef DETECT_EQUALIZER_H
#define DETECT_EQUALIZER_H

#include "base/base.h"
#include "base/simd.h"
#include <mccdma/equalizer.h>

/* What the transmitter did to each block. */
typedef struct {
    const mccdma_complex *weights; /* one a bin, padded to a multiple of BIN_GROUP; NULL for none */
    bool equalised;                /* the receiver should only scale, and combine its antennas */
} transmit_shape;

/* mccdma_equalizer_set_channel for the bare channel times the transmitter's weights, and for blocks
 * that are read `window` chips late, so that tap l acts with the delay l - window. Checks nothing;
 * a channel that is not finite passes nothing. */
void equalizer_prepare(mccdma_equalizer *equalizer, const mccdma_channel *channel, unsigned window,
                       transmit_shape shape);

const mccdma_equalizer_config *equalizer_config(const mccdma_equalizer *equalizer);
bool equalizer_check_config(const mccdma_equalizer_config *config, mccdma_error *error);
bool equalizer_check_channel(const mccdma_equalizer_config *config, const mccdma_channel *channel,
                             mccdma_error *error);

/* What is added to |H|^2 before dividing by it, given the noise beside a channel of energy 1. */
double equalizer_loading(mccdma_criterion criterion, double noise);

/* One antenna's taps times `scale`, as a cyclic response of `block` chips, `window` chips early. */
void wrap_taps(const mccdma_channel *channel, size_t antenna, unsigned window, float scale,
               mccdma_complex *cyclic, size_t block);

/* Whether a channel of this energy can be given weights. */
bool usable_energy(double energy);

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
    /* out[k] += in[k] * weights[k] */
    void (*combine)(mccdma_complex *out, const mccdma_complex *in, const mccdma_complex *weights,
                    size_t bins);
} equalizer_kernels;

SIMD_DECLARE(equalizer_kernels);

#endif
