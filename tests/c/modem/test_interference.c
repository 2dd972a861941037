/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The receiver's front end, through whole packets. */
#include "modem/air.h"

static const mccdma_interference *met(const test_link *link)
{
    return &mccdma_receiver_get_stats(link->receiver)->interference;
}

static void a_clean_channel_is_left_alone(void **state)
{
    (void)state;
    static const char *const profiles[] = {
        "modulation=16qam",
        "sps=1",
        "codes=4\nsps=1",
        "sps=5\nrx_antennas=2",
        "scheme=mdmc",
        "scheme=mimo-sic",
        "scheme=code-select",
        "scheme=mc-cdma",
        "scheme=mc-cdma\naccess=vsl\nusers=2\nrates=4,2",
        "scheme=mc-cdma\nusers=2\nrates=1,1",
        "scheme=mc-cdma\naccess=ufsl\nusers=2\nrates=1,2",
        "scheme=mc-cdma\ndirection=uplink\nusers=2\naccess=vsl\nrates=4,2",
        "scheme=code-select\nfamily=hadamard",
        "scheme=code-select\nfamily=gold",
        "scheme=mc-cdma\nusers=2\naccess=cfsl\nrates=1,2",
        "scheme=mimo-sic\ncodes=1"};
    for (size_t i = 0; i < COUNT_OF(profiles); i++) {
        test_link *link = link_open(profiles[i], NULL, i);
        for (unsigned draw = 0; draw < 12; draw++) {
            link_pause(link, 3000);
            link_send(link, 12);
            link_pause(link, 200);
            link_impair(link, (impairments){.paths = draw % 3 * 4,
                                            .offset = 0.001 * draw,
                                            .noise = pow(10, -0.4 * draw),
                                            .dc = 0.3});
            link_listen(link, 5000);
        }
        if (met(link)->excised + met(link)->blanked > 0)
            fail_msg("the front end acted on %s", profiles[i]);
        link_close(link);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_clean_channel_is_left_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
