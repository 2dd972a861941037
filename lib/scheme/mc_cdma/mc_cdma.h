/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Multi-rate multicarrier CDMA with successive interference cancellation, after Tan. */
#ifndef SCHEME_MC_CDMA_MC_CDMA_H
#define SCHEME_MC_CDMA_MC_CDMA_H

#include "scheme/scheme.h"

extern const scheme_type mc_cdma_scheme;

#endif
