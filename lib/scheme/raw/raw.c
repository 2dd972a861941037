/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/raw/raw.h"

static const setting_spec keys[] = {
    {.info = {"unit", "Chips that no pilot splits, such as a block and its prefix", "1", "", 1,
              16384},
     .whole = true,
     .on_air = true},
    {.info = {"delay_spread", "The longest echo, with the tails of its pulse, in chips", "32", "",
              0, 512},
     .whole = true,
     .on_air = true},
};

static bool check(const mccdma_settings *settings, mccdma_error *error)
{
    (void)settings, (void)error;
    return true;
}

static scheme_sizes sizes_of(const mccdma_settings *settings)
{
    return (scheme_sizes){.unit_chips = settings_whole(settings, "unit"),
                          .delay_spread = settings_whole(settings, "delay_spread"),
                          .coloured = true,
                          .carries_chips = true};
}

static scheme *create(const mccdma_settings *settings, mccdma_error *error)
{
    (void)settings;
    fail(error, CHIPS_ARE_NO_PACKETS);
    return NULL;
}

const scheme_type raw_scheme = {
    .name = "raw",
    .settings = keys,
    .setting_count = COUNT_OF(keys),
    .check = check,
    .sizes = sizes_of,
    .create = create,
};
