/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Multicode MIMO with two-stage SIC. docs/schemes/mimo-sic.md defines the signal. */
#ifndef SCHEME_MIMO_SIC_MIMO_SIC_H
#define SCHEME_MIMO_SIC_MIMO_SIC_H

#include "scheme/scheme.h"

extern const scheme_type mimo_sic_scheme;

#endif
