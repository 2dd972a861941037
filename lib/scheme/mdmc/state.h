/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The state of the mdmc scheme. A unit is one frame. */
#ifndef SCHEME_MDMC_STATE_H
#define SCHEME_MDMC_STATE_H

#include "scheme/mdmc/decoder.h"
#include "scheme/mdmc/mmse.h"
#include "scheme/scheme.h"

typedef enum { COMBINER_MMSE, COMBINER_RAKE } mdmc_combiner;

typedef struct {
    scheme base;
    pool memory;
    mccdma_mdmc_config config;
    unsigned rx_antennas;
    mdmc_combiner combiner;
    mccdma_rake *rake;
    mmse_filter mmse;
    mccdma_mdmc_decoder *decoder;
    mccdma_complex *combined; /* one batch of frames */
} mdmc;

#endif
