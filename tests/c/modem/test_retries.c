/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/air.h"

#include "modem/receiver.h"
#include <stdio.h>

enum { PACKETS = 60 };

/* The same bursts, channels and noise for any number of retries. */
static size_t lost(const char *profile, unsigned retries, unsigned paths, double snr_db)
{
    char text[100];
    assert_true(snprintf(text, sizeof text, "sps=1\nretries=%u\n%s", retries, profile) > 0);
    test_link *link = link_open(text, NULL, 1);
    for (int packet = 0; packet < PACKETS; packet++) {
        link_send(link, 256);
        link_pause(link, 200);
        link_impair(link, (impairments){.paths = paths, .noise = pow(10, -snr_db / 10)});
        link_listen(link, 4096);
    }
    const size_t missing = PACKETS - link->heard;
    link_close(link);
    return missing;
}

static void retries_rescue_most_packets_that_interference_costs(void **state)
{
    (void)state;
    static const struct {
        const char *profile;
        double snr_db;
    } cases[] = {{"fec=none", 13}, {"fec=conv", 5}, {"fec=turbo\nmodulation=16qam", 9}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const size_t plain = lost(cases[i].profile, 0, 16, cases[i].snr_db);
        assert_in_range(plain, PACKETS / 5, PACKETS);
        assert_in_range(lost(cases[i].profile, 3, 16, cases[i].snr_db), 0, plain / 3);
    }
}

/* The first case leaves only the stronger decoder to help, and the second only the prefix. */
static void retries_rescue_packets_in_white_noise(void **state)
{
    (void)state;
    static const struct {
        const char *profile;
        double snr_db;
    } cases[] = {{"prefix=0", 0.35}, {"fec=none\nprefix=128", 10.5}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const size_t plain = lost(cases[i].profile, 0, 0, cases[i].snr_db);
        assert_in_range(plain, PACKETS / 5, PACKETS);
        assert_in_range(lost(cases[i].profile, 3, 0, cases[i].snr_db), 0, plain / 2);
    }
}

/* The scheme's own detector has no use for priors, so the gain is the chip canceller's. The last
 * case has no echoes, and gains by its prefix. */
static void retries_serve_the_other_schemes(void **state)
{
    (void)state;
    static const struct {
        const char *profile;
        unsigned paths;
        double snr_db;
    } cases[] = {{"scheme=mimo-sic\ncodes=32", 4, 2.5},
                 {"scheme=mimo-sic\nfec=none", 4, 11},
                 {"scheme=mdmc\nfec=conv\ndetector=sml\ncombiner=rake", 8, 5},
                 {"scheme=mc-cdma\nfec=conv", 8, 6},
                 {"scheme=mc-cdma", 0, 0.3}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const size_t plain = lost(cases[i].profile, 0, cases[i].paths, cases[i].snr_db);
        const size_t left = lost(cases[i].profile, 3, cases[i].paths, cases[i].snr_db);
        print_message("%zu lost, and %zu with retries\n", plain, left);
        assert_in_range(plain, PACKETS / 5, PACKETS);
        assert_in_range(left, 0, plain / 2);
    }
}

static void send_at(test_link *link, double snr_db, size_t largest_piece)
{
    link_send(link, 256);
    link_pause(link, 200);
    link_impair(link, (impairments){.noise = pow(10, -snr_db / 10)});
    const test_random random = link->random; /* Cutting must not change the next noise. */
    link_listen(link, largest_piece);
    link->random = random;
}

static const effort_budget *budget_of(const test_link *link)
{
    return &link->receiver->decoder->users->budget;
}

static double most_spent(const test_link *link)
{
    double most = 0;
    for (size_t i = 0; i < EFFORT_LAG; i++)
        most = fmax(most, budget_of(link)->spent[i]);
    return most;
}

/* A burst has 3500 chips and 2080 bits, and so a clean effort of under 5500. */
static void a_weak_link_spends_only_its_income(void **state)
{
    (void)state;
    test_link *whole = link_open("sps=1", NULL, 1), *cut = link_open("sps=1", NULL, 1);
    double spent = 0;
    for (size_t packet = 0; packet < 200; packet++) {
        send_at(whole, -0.4, 1 << 20);
        send_at(cut, -0.4, 100);
        assert_memory_equal(budget_of(whole), budget_of(cut), sizeof(effort_budget));
        assert_int_equal(whole->heard, cut->heard);
        if (packet == EFFORT_LAG)
            assert_true(most_spent(whole) > 40 * 5500);
        spent += packet < 150 ? 0 : budget_of(whole)->spent[packet % EFFORT_LAG];
    }
    assert_true(spent < 50 * 5 * 5500);
    link_close(whole);
    link_close(cut);
}

static void hopeless_bursts_get_no_retries(void **state)
{
    (void)state;
    test_link *link = link_open("sps=1", NULL, 1);
    for (size_t packet = 0; packet < EFFORT_LAG; packet++)
        send_at(link, -4, 4096);
    assert_in_range(mccdma_receiver_get_stats(link->receiver)->crc_failures, 4, EFFORT_LAG);
    assert_true(most_spent(link) < 3 * 5500);
    link_close(link);
}

/* What threads rely on: an allowance is the same if the bursts just before it are not yet booked.
 */
static void allowances_do_not_wait_for_the_last_bursts(void **state)
{
    (void)state;
    effort_budget prompt = {0}, late = {0};
    effort_allowance open[EFFORT_LAG];
    test_random random = {1, 0};
    double spent = 0, first = 0;
    for (size_t i = 0; i < 2000; i++) {
        if (i >= EFFORT_LAG)
            effort_book(&late, &open[i % EFFORT_LAG]);
        effort_allowance now = effort_allow(&prompt, 2e4, 5e3);
        effort_allowance *other = &open[i % EFFORT_LAG];
        *other = effort_allow(&late, 2e4, 5e3);
        assert_true(now.allowed == other->allowed);
        first = i == 0 ? now.allowed : first;
        for (const double cost = 1e3 * (double)(1 + draw_word(&random) % 9);
             effort_spend(&now, cost);) {
        }
        assert_true(now.spent <= fmax(now.allowed, 0));
        spent += other->spent = now.spent;
        effort_book(&prompt, &now);
    }
    assert_true(spent > 2000 * 2e4 && spent < 2000 * 2e4 + 2 * EFFORT_LAG * first);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(retries_rescue_most_packets_that_interference_costs),
        cmocka_unit_test(retries_rescue_packets_in_white_noise),
        cmocka_unit_test(retries_serve_the_other_schemes),
        cmocka_unit_test(a_weak_link_spends_only_its_income),
        cmocka_unit_test(hopeless_bursts_get_no_retries),
        cmocka_unit_test(allowances_do_not_wait_for_the_last_bursts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
