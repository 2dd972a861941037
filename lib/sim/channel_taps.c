/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sim/channel_taps.h"

#include <string.h>

typedef struct {
    size_t count;
    bool normalised; /* the delays are in units of tdl_spread, and otherwise in nanoseconds */
    double delays[MAX_RECORDS], db[MAX_RECORDS];
} delay_profile;

/* In the order of the key's choices after none. The keys' ranges keep delays within 4096 chips. */
static const delay_profile profiles[] = {
    /* EPA, EVA and ETU: 3GPP TS 36.101 and TS 36.104, annex B.2 */
    {7, false, {0, 30, 70, 90, 110, 190, 410}, {0, -1, -2, -3, -8, -17.2, -20.8}},
    {9,
     false,
     {0, 30, 150, 310, 370, 710, 1090, 1730, 2510},
     {0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9}},
    {9, false, {0, 50, 120, 200, 230, 500, 1600, 2300, 5000}, {-1, -1, -1, 0, 0, 0, -3, -5, -7}},
    /* TDL-A to C: 3GPP TR 38.901, tables 7.7.2-1 to 3, whose rows are not in order of delay */
    {23,
     true,
     {0,      0.3819, 0.4025, 0.5868, 0.4610, 0.5375, 0.6708, 0.5750,
      0.7618, 1.5375, 1.8978, 2.2242, 2.1718, 2.4942, 2.5119, 3.0582,
      4.0810, 4.4579, 4.5695, 4.7966, 5.0066, 5.3043, 9.6586},
     {-13.4, 0,     -2.2,  -4,    -6,    -8.2,  -9.9,  -10.5, -7.5,  -15.9, -6.6, -16.7,
      -12.4, -15.2, -10.8, -11.3, -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7}},
    {23,
     true,
     {0,      0.1072, 0.2155, 0.2095, 0.2870, 0.2986, 0.3752, 0.5055,
      0.3681, 0.3697, 0.5700, 0.5283, 1.1021, 1.2756, 1.5474, 1.7842,
      2.0169, 2.8294, 3.0219, 3.6187, 4.1067, 4.2790, 4.7834},
     {0,    -2.2, -4,   -3.2, -9.8, -1.2,  -3.4, -5.2,  -7.6,  -3,   -8.9, -9,
      -4.8, -5.7, -7.5, -1.9, -7.6, -12.2, -9.8, -11.4, -14.9, -9.2, -11.3}},
    {24,
     true,
     {0,      0.2099, 0.2219, 0.2329, 0.2176, 0.6366, 0.6448, 0.6560,
      0.6584, 0.7935, 0.8213, 0.9336, 1.2285, 1.3083, 2.1704, 2.7105,
      4.2589, 4.6003, 5.4902, 5.6077, 6.3065, 6.6374, 7.0427, 8.6523},
     {-4.4, -1.2, -3.5, -5.2,  -2.5,  0,     -2.2,  -3.9,  -7.4, -7.1,  -10.7, -11.1,
      -5.1, -6.8, -8.7, -13.2, -13.9, -13.9, -15.8, -17.1, -16,  -15.7, -21.6, -22.8}},
};

bool has_delay_profile(const mccdma_settings *settings)
{
    return settings_choice(settings, "delay_profile") > 0;
}

static size_t standard_taps(const mccdma_settings *settings, channel_tap *taps)
{
    const delay_profile *profile = &profiles[settings_choice(settings, "delay_profile") - 1];
    const double unit = profile->normalised ? settings_number(settings, "tdl_spread") : 1;
    const double chips = unit * 1e-9 * settings_number(settings, "chip_rate");
    for (size_t p = 0; p < profile->count; p++)
        taps[p] = (channel_tap){profile->delays[p] * chips, profile->db[p], 0};
    return profile->count;
}

size_t channel_taps(const mccdma_settings *settings, channel_tap taps[MAX_RECORDS])
{
    if (has_delay_profile(settings))
        return standard_taps(settings, taps);
    record given[MAX_RECORDS];
    const size_t count = settings_records(settings, "taps", given);
    for (size_t p = 0; p < count; p++)
        taps[p] = (channel_tap){record_number(&given[p], "delay"), record_number(&given[p], "db"),
                                record_number(&given[p], "degrees")};
    return count;
}

static bool check_profile(const mccdma_settings *settings, mccdma_error *error)
{
    const char *name = mccdma_settings_get(settings, "delay_profile");
    if (settings_choice(settings, "taps") != 0)
        return fail(error, "taps must be none with delay_profile=%s, which gives the paths", name);
    if (settings_choice(settings, "chip_rate") == 0)
        return fail(error,
                    "delay_profile=%s needs chip_rate, the sample rate over sps, such as "
                    "chip_rate=3.84e6",
                    name);
    return true;
}

bool channel_taps_check(const mccdma_settings *settings, mccdma_error *error)
{
    static const char *const replaced[][2] = {
        {"decay", "0"}, {"spacing", "1"}, {"delays", "whole"}, {"rms_delay", "none"}};
    if (has_delay_profile(settings))
        return check_profile(settings, error);
    channel_tap taps[MAX_RECORDS];
    const size_t count = channel_taps(settings, taps), paths = settings_whole(settings, "paths");
    if (count == 0)
        return true;
    for (size_t i = 0; i < COUNT_OF(replaced); i++)
        if (strcmp(mccdma_settings_get(settings, replaced[i][0]), replaced[i][1]) != 0)
            return fail(error, "%s must be %s with taps, which give the whole profile",
                        replaced[i][0], replaced[i][1]);
    if (paths > 0 && paths != count)
        return fail(error, "paths must be 0 for fixed taps, or %zu for these to fade, not %zu",
                    count, paths);
    for (size_t p = 1; p < count; p++)
        if (taps[p].delay < taps[p - 1].delay + 1e-6)
            return fail(error, "taps must each have a longer delay than the one before");
    return true;
}
