/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The set-up of chapters 3 to 5 of Tan's thesis. */
#include "scheme/mc_cdma/paper.h"

#include "dsp/modulation.h"
#include "scheme/mc_cdma/state.h"
#include <mccdma/mc_cdma_theory.h>
#include <string.h>

enum { LOWER_BOUND, BOUND, UNION };

/* Eb leaves out the prefixes, without which a frame has one chip for each subcarrier. */
static double noise(const scheme *base, const mccdma_settings *settings, double x)
{
    (void)settings;
    const mc_cdma *self = (const mc_cdma *)base;
    return (double)(self->frames * self->layout->subcarriers) / (x * (double)base->unit_bits);
}

/* Every user sends at a power of 1, but the thesis gives every bit the energy of user 0's. Power
 * control pools the users' power, so then it is their mean that has to be right. */
static double user_power(scheme *base, unsigned user)
{
    const mc_cdma *self = (const mc_cdma *)base;
    double bits = 0;
    for (unsigned k = 0; k < self->user_count; k++)
        bits += (double)self->users[self->powers.control ? k : user].unit_bits;
    return bits / (double)(self->user_count * self->users[0].unit_bits);
}

/* The SNR of one of the chosen user's symbols, alone on the channel and at the mean power. */
static double lone_snr(const mc_cdma *self)
{
    const mccdma_channel *seen = &self->seen;
    const size_t stream = (size_t)(self->base.user);
    double gain = 0;
    for (size_t r = 0; r < seen->rx_antennas; r++)
        for (size_t l = 0; l < seen->taps; l++)
            gain += power_of(seen->gains[(r * seen->streams + stream) * seen->taps + l]);
    const double symbols = self->powers.control ? (double)self->range.count / self->user_count
                                                : self->users[self->base.user].symbols;
    return gain > 0 ? gain * self->layout->subcarriers / (symbols * seen->noise) : 0;
}

/* (2.28), at the SINR of the user's worst slot. */
static double union_bound(const mc_cdma_user *user, const float *sinrs)
{
    float least = INFINITY;
    for (unsigned i = 0; i < user->symbols; i++)
        least = fminf(least, sinrs[i]);
    const double step = constellations[user->modulation].step;
    return inner_code_bound(user->code, least * step * step);
}

static size_t theory_count(const mccdma_settings *settings)
{
    return UNION +
           (inner_code_is_rcpc(settings) && settings_choice(settings, "access") == MCCDMA_CFSL);
}

/* A user whom CFSL codes has only the union bound. For the others that is the lower bound, (2.31).
 */
static void theory(scheme *base, const mccdma_channel *channel, double rates[MAX_THEORIES])
{
    (void)channel;
    const mc_cdma *self = (const mc_cdma *)base;
    const mc_cdma_user *user = &self->users[self->base.user];
    if (user->code) {
        rates[UNION] = union_bound(user, mc_cdma_sinrs(base));
        return;
    }
    rates[UNION] = rates[LOWER_BOUND] =
        mccdma_sic_lower_bound(user->modulation, mc_cdma_sinrs(base), user->symbols);
    rates[BOUND] = gaussian_bit_error_rate(user->modulation, lone_snr(self));
}

static unsigned guard(const scheme *base)
{
    return ((const mc_cdma *)base)->layout->prefix;
}

/* A receiver on the downlink hears what an uplink's would if all users had its channel. In that
 * form each user has a level and errors of its own. */
static bool restate(mccdma_settings *settings, mccdma_error *error)
{
    const unsigned users = settings_whole(settings, "users");
    if (users == 1 || strcmp(mccdma_settings_get(settings, "direction"), "uplink") == 0)
        return true;
    if (users > MAX_UPLINK_USERS)
        return fail(error, "users must be at most %d to count bit errors, not %u", MAX_UPLINK_USERS,
                    users);
    unsigned backoffs[MAX_LIST];
    if (settings_list(settings, "user_backoff", backoffs) > 0)
        return fail(error, "user_backoff must be none to count bit errors; use isr");
    return mccdma_settings_set(settings, "multiplex", "off", error) &&
           mccdma_settings_set(settings, "direction", "uplink", error) &&
           mccdma_settings_set(settings, "scrambling", "none", error) &&
           mccdma_settings_set(settings, "user_fading", "shared", error);
}

/* The delay spread is 25 ns, and 16 chips last as long as 1 / (100 MHz / 17). The thesis has no cap
 * on the power, so this one binds only where the mean would diverge. */
const scheme_paper mc_cdma_paper = {
    .profile = MC_CDMA_PAPER_MODEM
    "fec = none\nsps = 1\npower_cap = 100\npaths = 16\nrms_delay = 2.3529\n",
    .axis = "Eb/N0 (dB)",
    .draw_units = 16,
    .noise = noise,
    .theory = theory,
    .theory_names = {[LOWER_BOUND] = "lower_bound", [BOUND] = "bound", [UNION] = "union"},
    .theory_count = theory_count,
    .guard = guard,
    .restate = restate,
    .user_power = user_power,
    .calibrate = mc_cdma_calibrate,
    .counts_all_users = true,
    .knows_all_users = true,
};
