/* SPDX-License-Identifier: GPL-3.0-or-later */
/* One run of a simulated link for goodput.py, which gets a line of JSON. The profile comes on the
 * standard input.
 *
 *   mccdma_goodput                      lists the ladder's modes
 *   mccdma_goodput MODE SEED TURN SNR SECONDS [SNR SECONDS...]
 *
 * MODE is a place on the ladder, or -1 to adapt. Each SNR lasts so long, and has its own result,
 * which is over whole turns if it lasts a second or more. */
#include "link/full_queue.h"
#include <stdio.h>
#include <stdlib.h>

static void list_modes(const mccdma_settings *settings, const rate_ladder *ladder)
{
    const rate_mode *mode;
    for (size_t i = 0; (mode = rate_ladder_mode(ladder, i)); i++) {
        mccdma_settings *fixed = settings_in_mode(settings, mode);
        printf("%s{\"need_db\": %g, \"sps\": %s, \"codes\": %u, \"name\": \"%s %s, %u codes\"}",
               i ? ", " : "", mode->need_db, mccdma_settings_get(fixed, "sps"),
               mode->fields.mode.codes, mccdma_settings_get(fixed, "modulation"),
               mccdma_settings_get(fixed, "code_rate"), mode->fields.mode.codes);
        mccdma_settings_destroy(fixed);
    }
}

static bool run(const mccdma_settings *settings, const rate_ladder *ladder, int count, char **words,
                mccdma_error *error)
{
    const rate_mode *mode = rate_ladder_mode(ladder, strtoul(words[0], NULL, 10));
    mccdma_settings *fixed = mode ? settings_in_mode(settings, mode) : NULL;
    two_way *link =
        full_queue_create(fixed ? fixed : settings, fixed != NULL, strtod(words[2], NULL),
                          strtod(words[3], NULL), strtoull(words[1], NULL, 10), error);
    const bool made = link != NULL;
    for (int i = 3; made && i + 1 < count; i += 2) {
        const double snr_db = strtod(words[i], NULL);
        two_way_set_snr(link, 0, snr_db, snr_db);
        const double seconds = strtod(words[i + 1], NULL);
        const full_queue_result result =
            seconds < 1 ? full_queue_run(link, seconds) : full_queue_measure(link, seconds);
        printf("%s{\"goodput\": %g, \"loss\": %g}", i > 3 ? ", " : "", result.goodput, result.loss);
    }
    two_way_destroy(link);
    mccdma_settings_destroy(fixed);
    return made;
}

int main(int argc, char **argv)
{
    enum { BURST_CHIPS = 20000 };
    static char text[1 << 16];
    mccdma_error error = {""};
    mccdma_settings *settings =
        mccdma_settings_parse(text, fread(text, 1, sizeof text, stdin), &error);
    rate_ladder *ladder = settings && mccdma_settings_check(settings, &error)
                              ? rate_ladder_create(settings, BURST_CHIPS, false, &error)
                              : NULL;
    bool done = ladder != NULL;
    printf("[");
    if (done && argc < 6)
        list_modes(settings, ladder);
    else if (done)
        done = run(settings, ladder, argc - 1, argv + 1, &error);
    printf("]\n");
    fputs(error.message, stderr);
    rate_ladder_destroy(ladder);
    mccdma_settings_destroy(settings);
    return !done;
}
