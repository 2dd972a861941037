/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A scheme through the whole modem. Needs link/air.c. */
#ifndef TESTS_SCHEME_BURSTS_H
#define TESTS_SCHEME_BURSTS_H

#include "modem/air.h"

/* Each burst gets its own draw of the channel, and every one must arrive whole. */
static inline void assert_bursts_cross(const char *profile, size_t bursts, size_t bytes,
                                       impairments channel)
{
    test_link *link = link_open(profile, NULL, 6);
    for (size_t burst = 0; burst < bursts; burst++) {
        link_pause(link, 300);
        link_send(link, bytes);
        link_pause(link, 300);
        link_impair(link, channel);
        link_listen(link, 5000);
        mccdma_receiver_flush(link->receiver);
    }
    if (link->heard != bursts || link->wrong != 0)
        fail_msg("%s: %zu of %zu heard, %zu wrong", profile, link->heard, bursts, link->wrong);
    link_close(link);
}

#endif
