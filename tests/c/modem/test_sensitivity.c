/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The presets near the Eb/N0 that the manual gives. tests/bench/sensitivity.py measures it. */
#include "modem/air.h"

/* Bytes of payload, and how many of them count for Eb. */
typedef struct {
    size_t sent, counted;
} packet_size;

static const packet_size WITH_FILE_HEADER = {270, 256}, PLAIN = {256, 256};

static size_t lost(const char *profile, const char *listening, packet_size size, unsigned paths,
                   double ebn0_db, size_t packets)
{
    test_link *link = link_open(profile, listening, 7);
    for (size_t packet = 0; packet < packets; packet++) {
        const double chips = (double)link_send(link, size.sent);
        link_pause(link, 300);
        const double noise = chips / (8 * (double)size.counted) / pow(10, ebn0_db / 10);
        link_impair(link, (impairments){.paths = paths, .offset = 0.001, .noise = noise});
        link_listen(link, 4096);
    }
    mccdma_receiver_flush(link->receiver);
    const size_t missing = packets - link->heard;
    assert_int_equal(link->wrong, 0);
    link_close(link);
    print_message("%zu of %zu lost at %g dB\n", missing, packets, ebn0_db);
    return missing;
}

#define LEAN "scheme=fde-lean\nsps=1\n"

static void fde_lean_works_where_the_default_cannot(void **state)
{
    (void)state;
    assert_in_range(lost(LEAN, NULL, WITH_FILE_HEADER, 0, 1.6, 100), 0, 3);
    assert_in_range(lost("sps=1", NULL, WITH_FILE_HEADER, 0, 1.6, 20), 19, 20);
    assert_in_range(lost(LEAN, NULL, WITH_FILE_HEADER, 16, 5.4, 60), 0, 3);
}

/* At -3.4 dB a chip the likeliest header is wrong about one time in five. */
static void a_weak_header_is_found_on_the_list(void **state)
{
    (void)state;
    const packet_size size = {32, 32};
    assert_in_range(lost(LEAN, NULL, size, 0, 5, 200), 0, 4);
    assert_in_range(lost(LEAN, LEAN "modulation=16qam", size, 0, 5, 200), 0, 10);
}

/* The same seed and lengths give both the same channels. There 0.3 dB is 3 of the packets, and the
 * difference has a standard deviation of 2.5. */
static void mc_cdma_wide_keeps_up_with_fde(void **state)
{
    (void)state;
    const size_t fde = lost("sps=1", NULL, PLAIN, 4, 6.5, 150);
    assert_in_range(lost("scheme=mc-cdma-wide\nsps=1", NULL, PLAIN, 4, 6.5, 150), 0, fde + 8);
}

static void mimo_sic_full_loses_about_a_tenth(void **state)
{
    (void)state;
    assert_in_range(lost("scheme=mimo-sic-full\nsps=1", NULL, PLAIN, 4, 3.5, 150), 0, 22);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(fde_lean_works_where_the_default_cannot),
                                       cmocka_unit_test(a_weak_header_is_found_on_the_list),
                                       cmocka_unit_test(mc_cdma_wide_keeps_up_with_fde),
                                       cmocka_unit_test(mimo_sic_full_loses_about_a_tenth)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
