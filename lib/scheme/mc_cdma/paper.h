/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef SCHEME_MC_CDMA_PAPER_H
#define SCHEME_MC_CDMA_PAPER_H

#include "scheme/scheme.h"

extern const scheme_paper mc_cdma_paper;

#endif
