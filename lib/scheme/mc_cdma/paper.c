/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The set-up of chapters 3 to 5 of Tan's thesis. */
#include "scheme/mc_cdma/paper.h"

#include <string.h>

/* Eb leaves out the prefixes, without which a unit has one chip for each subcarrier. */
static double noise(const scheme *self, const mccdma_settings *settings, double x)
{
    return settings_number(settings, "subcarriers") / (x * (double)self->unit_bits);
}

/* Every user sends at a power of 1, but the thesis gives every bit the same energy. */
static double user_power(scheme *self, unsigned user)
{
    const double bits = (double)self->unit_bits;
    scheme_choose_user(self, 0);
    const double ratio = bits / (double)self->unit_bits;
    scheme_choose_user(self, user);
    return ratio;
}

/* A receiver on the downlink hears what an uplink's would if all users had its channel. In that
 * form each user has a level and errors of its own. */
static bool restate(mccdma_settings *settings, mccdma_error *error)
{
    if (settings_whole(settings, "users") == 1 ||
        strcmp(mccdma_settings_get(settings, "direction"), "uplink") == 0)
        return true;
    return mccdma_settings_set(settings, "direction", "uplink", error) &&
           mccdma_settings_set(settings, "user_fading", "shared", error);
}

/* The delay spread is 25 ns, and 16 chips last as long as 1 / (100 MHz / 17). */
const scheme_paper mc_cdma_paper = {
    .profile = "fec = none\nsps = 1\nmodulation = bpsk\nsubcarriers = 16\nprefix = 15\n"
               "access = mfsl\ndirection = uplink\nusers = 2\nrates = 8,8\ndetector = mmse-sic\n"
               "paths = 16\nrms_delay = 2.3529\n",
    .axis = "Eb/N0 (dB)",
    .draw_units = 16,
    .noise = noise,
    .restate = restate,
    .user_power = user_power,
    .counts_all_users = true,
    .knows_all_users = true,
};
