/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef SCHEME_CODE_SELECT_PAPER_H
#define SCHEME_CODE_SELECT_PAPER_H

#include "scheme/scheme.h"

extern const scheme_paper code_select_paper;

#endif
