/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Checks that many objects make of their arguments. Each fails with the name and the range. */
#ifndef BASE_CHECKS_H
#define BASE_CHECKS_H

#include "base/base.h"

bool check_range(const char *name, size_t value, size_t least, size_t most, mccdma_error *error);
/* Refuses NaN. */
bool check_within(const char *name, double value, double least, double most, mccdma_error *error);
bool check_power_of_two(const char *name, size_t value, size_t least, size_t most,
                        mccdma_error *error);
bool check_antennas(const char *name, size_t antennas, mccdma_error *error);
/* A variance: finite, and at least 0. */
bool check_noise(double noise, mccdma_error *error);

#endif
