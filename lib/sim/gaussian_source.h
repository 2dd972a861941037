/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Circular Gaussians of variance 1, one at a time. Starts zeroed but for `random`. */
#ifndef SIM_GAUSSIAN_SOURCE_H
#define SIM_GAUSSIAN_SOURCE_H

#include "base/random.h"

typedef struct {
    random_stream random;
    size_t left;
    mccdma_complex drawn[64];
} gaussian_source;

static inline mccdma_complex gaussian_next(gaussian_source *self)
{
    if (self->left == 0) {
        self->left = COUNT_OF(self->drawn);
        random_gaussians(&self->random, self->drawn, self->left, 1);
    }
    return self->drawn[--self->left];
}

#endif
