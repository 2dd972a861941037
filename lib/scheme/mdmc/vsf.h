/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The paper's baseline, which gains its rate from a small spreading factor: one code, with a bit on
 * each of I and Q every 4 chips, and a Rake. */
#ifndef SCHEME_MDMC_VSF_H
#define SCHEME_MDMC_VSF_H

#include "scheme/scheme.h"

enum { VSF_SPREADING = 4, VSF_CHIPS = 128, VSF_BITS = 2 * VSF_CHIPS / VSF_SPREADING };

/* Stands in for the mdmc scheme whose checked settings these are. */
scheme *vsf_create(const mccdma_settings *settings, mccdma_error *error);
bool is_vsf(const scheme *self);

#endif
