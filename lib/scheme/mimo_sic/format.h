/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the multicode MIMO spreader and detectors share: the codes and the streams' amplitudes. */
#ifndef SCHEME_MIMO_SIC_FORMAT_H
#define SCHEME_MIMO_SIC_FORMAT_H

#include "base/base.h"
#include <mccdma/mimo_sic.h>

bool mimo_check_format(const mccdma_mimo_format *format, mccdma_error *error);

/* Checks `codes` and `powers` as the public calls describe, and only then writes each sqrt(E). */
bool mimo_amplitudes(const mccdma_mimo_format *format, unsigned codes, const float *powers,
                     float *amplitudes, mccdma_error *error);

/* From code 0 in the first `length` chips, writes code k as that times Walsh row k. */
void mimo_walsh_rows(mccdma_complex *chips, size_t codes, size_t length);

/* Writes the first `codes` codes, of spreading_factor chips each. */
void mimo_codes(const mccdma_mimo_format *format, size_t codes, mccdma_complex *chips);

/* R(lag) of (10): the sum over n of conj(a[n]) b[n - lag]. */
double complex mimo_correlation(const mccdma_complex *a, const mccdma_complex *b, size_t length,
                                ptrdiff_t lag);

/* For the scheme, whose users and bursts differ in these. The detector keeps its channel. */
void mimo_spreader_set_scrambling(mccdma_mimo_spreader *spreader, unsigned scrambling);
void mimo_detector_set_scrambling(mccdma_mimo_detector *detector, unsigned scrambling);
bool mimo_detector_set_modulation(mccdma_mimo_detector *detector, mccdma_modulation modulation,
                                  mccdma_error *error);

#endif
