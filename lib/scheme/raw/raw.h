/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Bursts whose payload is a user's own chips. */
#ifndef SCHEME_RAW_RAW_H
#define SCHEME_RAW_RAW_H

#include "scheme/scheme.h"

extern const scheme_type raw_scheme;

#endif
