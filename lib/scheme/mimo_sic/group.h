/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The group detector: SIC over the chips of a period, with a column for every stream. */
#ifndef SCHEME_MIMO_SIC_GROUP_H
#define SCHEME_MIMO_SIC_GROUP_H

#include "scheme/mimo_sic/detector.h"

bool mimo_group_check(const mccdma_mimo_config *config, mccdma_error *error);
/* Lives in `memory`, but must be closed before that is released. Closing accepts NULL. */
mimo_group *mimo_group_open(const mccdma_mimo_config *config, pool *memory, mccdma_error *error);
void mimo_group_close(mimo_group *group);

void mimo_group_prepare(const mccdma_mimo_detector *self);
void mimo_group_detect(const mccdma_mimo_detector *self, const mccdma_complex *const *chips,
                       size_t periods, mccdma_complex *symbols, float *llrs, uint8_t *bits);
void mimo_group_sinr(const mccdma_mimo_detector *self, float *sinr);

#endif
