/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef SCHEME_MDMC_PAPER_H
#define SCHEME_MDMC_PAPER_H

#include "scheme/scheme.h"

extern const scheme_paper mdmc_paper;

#endif
