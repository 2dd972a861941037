/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Measures the receiver of all users: the figures of docs/many-users.md.
 *
 *   ninja -C build measure_all_users
 *   build/tests/c/measure_all_users RUNS STEP_DB SNR_DB KEY=VALUE...
 *
 * In each run, every user sends 10 packets of 256 bytes, with pauses of a tenth of a burst on
 * average, a carrier within 0.01 cycles a chip and a clock within 20 ppm. Each is STEP_DB weaker
 * than the next, and the weakest has SNR_DB. The keys are the profile's and the channel's. */
#include "modem/crowd.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { BURSTS = 10, LENGTH = 256 };

int main(int count, char **arguments)
{
    char profile[4096] = "";
    for (int i = 4; i < count; i++) {
        const size_t used = strlen(profile);
        (void)snprintf(profile + used, sizeof profile - used, "%s\n", arguments[i]);
    }
    const long runs = count > 4 ? strtol(arguments[1], NULL, 10) : 0;
    if (runs < 1) {
        (void)fputs("usage: measure_all_users RUNS STEP_DB SNR_DB KEY=VALUE...\n", stderr);
        return 2;
    }
    crowd_plan plan = {profile,
                       strtod(arguments[2], NULL),
                       strtod(arguments[3], NULL),
                       20,
                       0.01,
                       0.1,
                       BURSTS,
                       LENGTH,
                       0};
    size_t lost[CROWD_USERS] = {0}, packets = 0, wrong = 0;
    double seconds = 0, samples = 0, chips = 0;
    unsigned users = 0;
    for (; plan.seed < (uint64_t)runs; plan.seed++) {
        crowd *sent = crowd_send(plan);
        crowd_tally tally;
        mccdma_receiver *receiver = crowd_receiver(sent, &tally);
        const clock_t start = clock();
        crowd_play(sent, receiver, 16384);
        mccdma_receiver_flush(receiver);
        seconds += (double)(clock() - start) / CLOCKS_PER_SEC;
        users = sent->users;
        for (unsigned user = 0; user < users; user++)
            lost[crowd_rank(sent, user)] += BURSTS - tally.packets[user];
        packets += tally.all;
        wrong += tally.wrong;
        samples += (double)sent->air.count;
        chips += (double)sent->air.count / strtod(mccdma_settings_get(sent->settings, "sps"), NULL);
        mccdma_receiver_destroy(receiver);
        crowd_free(sent);
    }
    printf("lost of %ld, the strongest user first:", runs * BURSTS);
    for (unsigned rank = 0; rank < users; rank++)
        printf(" %zu", lost[rank]);
    printf("; %zu wrong; %.3f bits a chip; %.2f Msample/s\n", wrong,
           8.0 * LENGTH * (double)packets / chips, 1e-6 * samples / seconds);
    return wrong > 0;
}
