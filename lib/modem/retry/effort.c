/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/retry/effort.h"

/* A full budget is about a tenth of a second's work. More would carry a link through longer fades,
 * and let a receiver fall further behind its radio. */
static const double CAPACITY = 1 << 24;

/* A burst's share is 1 / EFFORT_LAG, so that those not yet booked cannot overdraw the budget. Only
 * one whose clean effort is over this gets more, in proportion, and leaves a debt to be paid off.
 */
static const double LONG_BURST = 1 << 14;

effort_allowance effort_allow(effort_budget *self, double income, double clean)
{
    const size_t place = self->bursts++ % EFFORT_LAG;
    const double share = fmax(1, clean / LONG_BURST) / EFFORT_LAG;
    /* A failed burst can cost more than its income without any retry. So the debt has a limit, or
     * an outage would stop the retries for about as long again. */
    const double most = (EFFORT_LAG + 1) * share * CAPACITY;
    self->drawn = fmin(fmax(0, self->drawn + self->spent[place] - income), most);
    self->spent[place] = 0;
    return (effort_allowance){.allowed = share * (CAPACITY - self->drawn), .place = place};
}
