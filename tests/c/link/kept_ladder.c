/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A ladder takes far longer to make than the rest of a protocol, and never changes. A program that
 * starts thousands of protocols, all with the same settings and sample rate, keeps its ladders by
 * linking with --wrap for these two functions. */
#include "link/rate/rate.h"

/* NOLINTBEGIN(bugprone-reserved-identifier) */
__typeof__(rate_ladder_create) __real_rate_ladder_create, __wrap_rate_ladder_create;
__typeof__(rate_ladder_destroy) __wrap_rate_ladder_destroy;

rate_ladder *__wrap_rate_ladder_create(const mccdma_settings *settings, size_t burst_chips,
                                       bool fixed, mccdma_error *error)
{
    static rate_ladder *kept[2];
    if (!kept[fixed])
        kept[fixed] = __real_rate_ladder_create(settings, burst_chips, fixed, error);
    return kept[fixed];
}

void __wrap_rate_ladder_destroy(rate_ladder *ladder)
{
    (void)ladder;
}
/* NOLINTEND(bugprone-reserved-identifier) */
