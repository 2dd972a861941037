/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef SCHEME_MIMO_SIC_PAPER_H
#define SCHEME_MIMO_SIC_PAPER_H

#include "scheme/scheme.h"

extern const scheme_paper mimo_sic_paper;

#endif
