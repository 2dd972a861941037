/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/checks.h"

bool check_range(const char *name, size_t value, size_t least, size_t most, mccdma_error *error)
{
    return (value >= least && value <= most) ||
           fail(error, "%s must be from %zu to %zu, not %zu", name, least, most, value);
}

bool check_within(const char *name, double value, double least, double most, mccdma_error *error)
{
    return (value >= least && value <= most) ||
           fail(error, "%s must be from %g to %g, not %g", name, least, most, value);
}

bool check_power_of_two(const char *name, size_t value, size_t least, size_t most,
                        mccdma_error *error)
{
    return (is_power_of_two(value) && value >= least && value <= most) ||
           fail(error, "%s must be a power of two from %zu to %zu, not %zu", name, least, most,
                value);
}

bool check_antennas(const char *name, size_t antennas, mccdma_error *error)
{
    return check_range(name, antennas, 1, MCCDMA_MAX_ANTENNAS, error);
}

bool check_noise(double noise, mccdma_error *error)
{
    return (noise >= 0 && isfinite(noise)) ||
           fail(error, "noise must be finite and at least 0, not %g", noise);
}
