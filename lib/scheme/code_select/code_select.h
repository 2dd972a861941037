/* SPDX-License-Identifier: GPL-3.0-or-later */
/* MIMO-CDMA whose data selects the codes. docs/schemes/code-select.md defines the signal. */
#ifndef SCHEME_CODE_SELECT_CODE_SELECT_H
#define SCHEME_CODE_SELECT_CODE_SELECT_H

#include "scheme/scheme.h"

extern const scheme_type code_select_scheme;

#endif
