/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Orthogonal codes for a mix of rates. For the rates 1, 2, 4 and 4, each rule gives the codes with
 * which chapter 2 of Tan's thesis is compared. */
#include "scheme/mc_cdma/multicarrier.h"

#include "base/checks.h"

enum { LONGEST_PREFIX = 256, MOST_CLASSES = 9 };

typedef mccdma_multicarrier_layout plan;

static const char *const access_names[] = {"ufsl", "cfsl", "mfsl", "vsl"};

static bool check_config(const mccdma_multicarrier_config *config, mccdma_error *error)
{
    const unsigned size = config->subcarriers;
    if (!check_power_of_two("subcarriers", size, 2, MCCDMA_MAX_SUBCARRIERS, error) ||
        !check_range("prefix", config->prefix, 0, LONGEST_PREFIX, error))
        return false;
    if ((unsigned)config->access >= COUNT_OF(access_names))
        return fail(error, "access must be ufsl, cfsl, mfsl or vsl, not %d", (int)config->access);
    const size_t most = min_size(size, MCCDMA_MULTICARRIER_MAX_USERS);
    if (config->users < 1 || config->users > most)
        return fail(error, "users must be 1 to %zu with %u subcarriers, not %u", most, size,
                    config->users);
    for (unsigned k = 0; config->rates && k < config->users; k++)
        if (config->rates[k] < 1 || config->rates[k] > size)
            return fail(error, "rates must each be 1 to subcarriers (%u), not %u", size,
                        config->rates[k]);
    return true;
}

/* With a code for each user, the highest rate whose slots are no shorter than their prefixes. */
static unsigned equal_share(const mccdma_multicarrier_config *config)
{
    if (config->access == MCCDMA_MFSL)
        return config->subcarriers / config->users;
    const size_t slot = next_power_of_two(max_size(config->users, config->prefix));
    return max_size(1, config->subcarriers / slot);
}

static unsigned highest_rate(const plan *self)
{
    unsigned highest = 1;
    for (unsigned k = 0; k < self->users; k++)
        highest = max_size(highest, self->user[k].rate);
    return highest;
}

static bool check_rates(const plan *self, mccdma_access access, mccdma_error *error)
{
    const unsigned highest = highest_rate(self);
    unsigned sum = 0;
    for (unsigned k = 0; k < self->users; k++) {
        const unsigned rate = self->user[k].rate;
        const bool coded = access == MCCDMA_CFSL && rate < highest;
        sum += rate;
        if (coded && 3 * rate > 2 * highest)
            return fail(error,
                        "with access=cfsl, rates below the highest (%u) must be at most 2/3 of it "
                        "to leave room for their code, not %u",
                        highest, rate);
        if (access != MCCDMA_MFSL && !coded && !is_power_of_two(rate))
            return fail(error, "with access=%s, %s, not %u; mfsl takes any rates",
                        access_names[access],
                        access == MCCDMA_CFSL ? "the highest of the rates must be a power of two"
                                              : "rates must be powers of two",
                        rate);
    }
    return sum <= self->subcarriers ||
           fail(error, "rates must add up to at most subcarriers (%u), not %u", self->subcarriers,
                sum);
}

static bool assign_one_each(plan *self, mccdma_access access, mccdma_error *error)
{
    const unsigned length = self->subcarriers / self->slots;
    if (self->users > length)
        return fail(error,
                    "rates do not fit: with access=%s, a rate of %u on %u subcarriers leaves "
                    "codes for %u users, not %u",
                    access_names[access], self->slots, self->subcarriers, length, self->users);
    for (unsigned k = 0; k < self->users; k++) {
        self->user[k].length = length;
        self->user[k].row = k;
    }
    return true;
}

/* From the last row down. While rows are to spare, a slower user stays its own width away from the
 * next: neighbouring rows are the first to lose their orthogonality in fading. */
static void assign_multicode(plan *self)
{
    const unsigned highest = highest_rate(self);
    unsigned row = self->subcarriers, spare = self->subcarriers - self->symbols;
    for (unsigned k = self->users; k-- > 0;) {
        const unsigned rate = self->user[k].rate;
        const unsigned gap = rate < highest && rate <= spare ? rate : 0;
        spare -= gap;
        row -= rate + gap;
        self->user[k].length = self->subcarriers;
        self->user[k].row = row;
    }
}

/* After an inverse DFT, the Walsh rows w to 2 w - 1 of length L, for a power of two w, lie on the
 * chips that are odd multiples of L / (2 w), and row 0 on the multiples of L. So a frame's chips
 * fall into classes, and users of different lengths are orthogonal if they share none. Class c, a
 * power of two, holds the odd multiples of c; chip 0 has the class `subcarriers`. */
typedef struct {
    unsigned row, rows;
    unsigned classes; /* their sum */
} row_group;

/* The groups of one length, by rising size. */
static size_t list_groups(unsigned subcarriers, unsigned length, row_group *groups)
{
    size_t count = 0;
    groups[count++] = (row_group){0, 1, 2 * subcarriers - length};
    for (unsigned rows = 1; rows < length; rows *= 2)
        groups[count++] = (row_group){rows, rows, length / (2 * rows)};
    return count;
}

static unsigned free_chips(unsigned subcarriers, unsigned taken)
{
    unsigned chips = (taken & subcarriers) == 0;
    for (unsigned c = 1; c < subcarriers; c *= 2)
        chips += taken & c ? 0 : subcarriers / (2 * c);
    return chips;
}

/* Lists the users of the highest rate that has no code yet. Returns the sum of all such rates. */
static unsigned list_waiting(const plan *self, unsigned *users, unsigned *count)
{
    unsigned sum = 0, highest = 0;
    for (unsigned k = 0; k < self->users; k++) {
        const unsigned rate = self->user[k].length == 0 ? self->user[k].rate : 0;
        sum += rate;
        if (rate > highest)
            *count = 0;
        highest = max_size(highest, rate);
        if (rate > 0 && rate == highest)
            users[(*count)++] = k;
    }
    return sum;
}

/* A search of every way to deal out the classes, which tries the tightest fit first. Each step
 * takes a class, so it is at most MOST_CLASSES deep. */
static bool assign_variable(plan *self, unsigned taken) // NOLINT(misc-no-recursion)
{
    unsigned users[MCCDMA_MULTICARRIER_MAX_USERS], waiting = 0;
    const unsigned needed = list_waiting(self, users, &waiting);
    if (waiting == 0 || needed > free_chips(self->subcarriers, taken))
        return waiting == 0;
    const unsigned length = self->subcarriers >> __builtin_ctz(self->user[users[0]].rate);
    row_group groups[MOST_CLASSES];
    const size_t count = list_groups(self->subcarriers, length, groups);
    size_t tightest = 0;
    while (tightest + 1 < count && groups[tightest].rows < waiting)
        tightest++;
    for (size_t i = 0; i < count; i++) {
        const row_group group = groups[(tightest + i) % count];
        if (group.classes & taken)
            continue;
        const unsigned served = min_size(waiting, group.rows);
        for (unsigned n = 0; n < served; n++) {
            self->user[users[n]].length = length;
            self->user[users[n]].row = group.row + n;
        }
        if (assign_variable(self, taken | group.classes))
            return true;
        for (unsigned n = 0; n < served; n++)
            self->user[users[n]].length = 0;
    }
    return false;
}

static bool assign_codes(plan *self, mccdma_access access, mccdma_error *error)
{
    if (access == MCCDMA_MFSL) {
        assign_multicode(self);
        return true;
    }
    if (access != MCCDMA_VSL)
        return assign_one_each(self, access, error);
    return assign_variable(self, 0) ||
           fail(error,
                "rates do not fit: with access=vsl, codes of different lengths must keep to "
                "different chips, and %u subcarriers have too few; mfsl takes these rates",
                self->subcarriers);
}

bool multicarrier_assign(const mccdma_multicarrier_config *config,
                         mccdma_multicarrier_layout *layout, mccdma_error *error)
{
    if (!check_config(config, error))
        return false;
    plan made = {
        .subcarriers = config->subcarriers, .prefix = config->prefix, .users = config->users};
    for (unsigned k = 0; k < made.users; k++)
        made.user[k].rate = config->rates ? config->rates[k] : equal_share(config);
    made.slots = config->access == MCCDMA_MFSL ? 1 : highest_rate(&made);
    made.chips = made.subcarriers + made.slots * made.prefix;
    for (unsigned k = 0; k < made.users; k++) {
        made.user[k].first = made.symbols;
        made.user[k].symbols = config->access == MCCDMA_CFSL ? made.slots : made.user[k].rate;
        made.symbols += made.user[k].symbols;
    }
    if (!check_rates(&made, config->access, error) || !assign_codes(&made, config->access, error))
        return false;
    *layout = made;
    return true;
}
