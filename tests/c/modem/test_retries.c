/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/air.h"

#include "modem/receiver.h"
#include <mccdma/simulation.h>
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

/* Adds the energy that some units leave unexplained, without and then with a correction. */
static void add_rests(retracker *model, const burst *found, unit_cursor at, const float *llrs,
                      const channel_correction *change, double rests[2])
{
    const size_t taps = found->format->taps;
    retracker_expect(model, found, &found->leader->tracker.phase, at, 1, llrs, NULL);
    for (size_t n = taps - 1; n < found->format->unit_chips; n++) {
        mccdma_complex rest = model->received[0][n] - model->expected[0][n];
        rests[0] += power_of(rest);
        for (size_t l = 0; l < taps; l++)
            rest -= change->gains[l] * model->mean[0][taps - 1 + n - l];
        rests[1] += power_of(rest);
    }
}

/* The estimator is told the bits of a burst's first half, and judged on the second. The pilots'
 * 16 gains from about 500 chips add 3% to the noise. */
static void data_improve_the_channel_estimate(void **state)
{
    (void)state;
    test_link *link = link_open("sps=1\npilot_interval=8192", NULL, 1);
    mccdma_synchronizer *synchronizer = mccdma_synchronizer_create(link->settings, NULL, NULL);
    mccdma_decoder *decoder = mccdma_decoder_create(link->settings, NULL, NULL, NULL);
    double rests[2] = {0};
    for (int i = 0; i < 10; i++) {
        link_send(link, 512);
        link_pause(link, 200);
        link_impair(link, (impairments){.paths = 16, .noise = 0.1});
        mccdma_synchronizer_push(synchronizer,
                                 (const mccdma_complex *const *)link->received.samples,
                                 link->received.count);
        const mccdma_burst *shown = mccdma_synchronizer_next(synchronizer);
        assert_true(shown && mccdma_decoder_process(decoder, shown, NULL));
        const burst *found = burst_of(shown);
        const size_t units = found->layout.units, size = found->leader->unit.bits;
        const uint8_t *bits = codec_reencode(decoder->codec, &found->leader->fields, units * size);
        float *llrs = decoder->demodulator.outputs[0].llrs;
        for (size_t n = 0; n < units * size; n++)
            llrs[n] = n < units / 2 * size ? 9 - 18 * (float)bits[n] : 0;
        const channel_correction *change = reestimator_run(
            &decoder->reestimator, &decoder->retracker, found, &found->leader->tracker.phase, llrs);
        assert_non_null(change);
        assert_float_equal(change->noise, 1, 0.2);
        for (size_t n = 0; n < units * size; n++)
            llrs[n] = 9 - 18 * (float)bits[n];
        for (unit_cursor at = {0, units / 2}; at.unit < units; at.unit++)
            add_rests(&decoder->retracker, found, at, llrs, change, rests);
        mccdma_synchronizer_release(synchronizer, shown);
        assert_null(mccdma_synchronizer_next(synchronizer));
    }
    print_message("errors of %g of the pilots'\n", rests[1] / rests[0]);
    assert_true(rests[1] < 0.99 * rests[0]);
    mccdma_decoder_destroy(decoder);
    mccdma_synchronizer_destroy(synchronizer);
    link_close(link);
}

/* Each thread of a simulation takes its own draws, so none may inherit a budget. */
static void simulated_losses_do_not_depend_on_earlier_draws(void **state)
{
    (void)state;
    static const char profile[] = "sps=1";
    mccdma_settings *settings = mccdma_settings_parse(profile, sizeof profile - 1, NULL);
    mccdma_simulation *simulation =
        mccdma_simulation_create(settings, MCCDMA_PACKET_ERRORS, 0, NULL);
    mccdma_outcome fresh, tired;
    assert_true(mccdma_simulation_run(simulation, 2.4, 1, 0, 30, &fresh, NULL));
    assert_true(mccdma_simulation_run(simulation, 2, 1, 30, 100, &tired, NULL));
    assert_true(tired.tallies[0].errors > 50);
    assert_true(mccdma_simulation_run(simulation, 2.4, 1, 0, 30, &tired, NULL));
    assert_true(fresh.tallies[0].errors == tired.tallies[0].errors);
    mccdma_simulation_destroy(simulation);
    mccdma_settings_destroy(settings);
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

/* The bursts until there is an allowance again, after so many that cost twice their income. */
static size_t recovery_after(size_t failures)
{
    effort_budget budget = {0};
    for (size_t i = 0;; i++) {
        effort_allowance now = effort_allow(&budget, 2e4, 5e3);
        if (i >= failures && now.allowed > 0)
            return i - failures;
        now.spent = i < failures ? 4e4 : 0;
        effort_book(&budget, &now);
    }
}

static void retries_return_soon_after_any_outage(void **state)
{
    (void)state;
    assert_in_range(recovery_after(2000), 1, 200);
    assert_int_equal(recovery_after(100000), recovery_after(2000));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(retries_rescue_most_packets_that_interference_costs),
        cmocka_unit_test(retries_rescue_packets_in_white_noise),
        cmocka_unit_test(retries_serve_the_other_schemes),
        cmocka_unit_test(data_improve_the_channel_estimate),
        cmocka_unit_test(simulated_losses_do_not_depend_on_earlier_draws),
        cmocka_unit_test(a_weak_link_spends_only_its_income),
        cmocka_unit_test(hopeless_bursts_get_no_retries),
        cmocka_unit_test(allowances_do_not_wait_for_the_last_bursts),
        cmocka_unit_test(retries_return_soon_after_any_outage),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
