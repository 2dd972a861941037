/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Constant-envelope precoded multicode signalling. docs/schemes/mdmc.md defines the signal. */
#ifndef SCHEME_MDMC_MDMC_H
#define SCHEME_MDMC_MDMC_H

#include "scheme/scheme.h"

extern const scheme_type mdmc_scheme;

#endif
