/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The feedback of the mimo-sic scheme, as scheme.h and docs/reference/feedback.md describe it. */
#ifndef SCHEME_MIMO_SIC_FEEDBACK_H
#define SCHEME_MIMO_SIC_FEEDBACK_H

#include "scheme/mimo_sic/state.h"

size_t mimo_sic_feedback_bytes(mccdma_allocation_rule rule, size_t streams);
/* Gives each code `ratio` times the power of the one before it. */
void mimo_sic_use_ratio(mimo_sic *self, double ratio);

size_t mimo_sic_make_feedback(scheme *base, const mccdma_channel *channel, uint8_t *feedback);
bool mimo_sic_precode(scheme *base, const uint8_t *feedback, size_t length);
void mimo_sic_precode_exactly(scheme *base, const mccdma_channel *channel);
void mimo_sic_forget(scheme *base);

#endif
