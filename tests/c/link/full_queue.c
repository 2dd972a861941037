/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/full_queue.h"

static const double STEP = 0.005, PATIENCE = 2; /* seconds */

two_way *full_queue_create(const mccdma_settings *settings, bool fixed_mode, double turn,
                           double snr_db, uint64_t seed, mccdma_error *error)
{
    const two_way_config config = {
        .down = settings,
        .up = settings,
        .link = {.sample_rate = 1e6, .turn = turn, .fixed_mode = fixed_mode},
        .snr_db = snr_db,
        .seed = seed};
    return two_way_create(&config, error);
}

static void run_for(two_way *link, double seconds)
{
    static const uint8_t message[256];
    for (long n = lround(seconds / STEP); n > 0; n--) {
        while (mccdma_link_send(two_way_end(link, 0), 0, MCCDMA_FLOW_MESSAGES, message,
                                sizeof message, NULL))
            continue;
        two_way_run(link, STEP);
    }
}

static void await_acknowledgement(two_way *link)
{
    const uint64_t *bytes = mccdma_link_get_stats(two_way_end(link, 0), 0)->acknowledged;
    const uint64_t before = bytes[MCCDMA_FLOW_MESSAGES];
    const double until = two_way_time(link) + PATIENCE;
    while (bytes[MCCDMA_FLOW_MESSAGES] == before && two_way_time(link) < until)
        run_for(link, STEP);
}

static full_queue_result measure(two_way *link, double seconds, bool whole_turns)
{
    if (whole_turns)
        await_acknowledgement(link);
    const mccdma_link_stats *sender = mccdma_link_get_stats(two_way_end(link, 0), 0);
    const mccdma_link_stats before = *sender;
    const uint64_t *delivered = mccdma_link_get_stats(two_way_end(link, 1), 0)->delivered;
    const uint64_t earlier = delivered[MCCDMA_FLOW_MESSAGES];
    const double start = two_way_time(link);
    run_for(link, seconds);
    if (whole_turns)
        await_acknowledgement(link);
    const double bits = 8 * (double)(delivered[MCCDMA_FLOW_MESSAGES] - earlier);
    const double tries = fmax((double)(sender->first_tries - before.first_tries), 1);
    return (full_queue_result){bits / (two_way_time(link) - start),
                               (double)(sender->first_losses - before.first_losses) / tries};
}

full_queue_result full_queue_run(two_way *link, double seconds)
{
    return measure(link, seconds, false);
}

full_queue_result full_queue_measure(two_way *link, double seconds)
{
    return measure(link, seconds, true);
}

mccdma_settings *settings_in_mode(const mccdma_settings *settings, const rate_mode *mode)
{
    mccdma_settings *copy = mccdma_settings_copy(settings, NULL);
    if (copy)
        rate_ask_for(copy, &mode->fields);
    return copy;
}
