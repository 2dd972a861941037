/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/diagnosis/symptoms.h"

/* Too few pilots to fit a Doppler spread still show that the gains moved. Clarke's fading changes
 * the share (2 pi doppler T)^2 / 2 of them in T chips, and never more, so this is a lower bound. */
static float least_doppler(const tracker *track)
{
    const double clear_change = 0.15; /* 8 deviations of one estimate's noise */
    const double change = track->changed / fmax((double)track->changes, 1);
    return change > clear_change ? (float)(sqrt(2 * fmin(change, 1)) / (2 * PI * track->spacing))
                                 : 0;
}

void measure_symptoms(late_echo_meter *echoes, const burst *found, mccdma_report *report)
{
    if (report->outcome == MCCDMA_BURST_OK || report->outcome == MCCDMA_BURST_CRC)
        report->erased = found->mean_erasure;
    if (report->outcome == MCCDMA_BURST_CRC) {
        const size_t slot = report->packet->user - found->format->user;
        if (report->echo_chips == 0)
            report->echo_chips = late_echo_measure(echoes, found);
        if (report->doppler == 0)
            report->doppler = least_doppler(&found->senders[slot].tracker);
    }
}
