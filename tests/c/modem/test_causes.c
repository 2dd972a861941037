/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Each impairment of the air gets its own cause and figures, and noise gets none of theirs. */
#include "modem/air.h"

#include <mccdma/diagnosis.h>
#include <stdlib.h>
#include <string.h>

enum { BURSTS = 10, PAUSE = 600 };
static const double RATE = 2e6;      /* samples a second, at sps=2 */
static const double SIGNAL_DB = -12; /* the default backoff */

static char said[MCCDMA_DIAGNOSIS_SIZE];

static test_link *send_some(const char *profile, size_t bursts, size_t bytes, uint64_t seed)
{
    test_link *link = link_open(profile, NULL, seed);
    for (size_t i = 0; i < bursts; i++) {
        link_pause(link, PAUSE);
        link_send(link, bytes);
    }
    link_pause(link, PAUSE);
    return link;
}

static test_link *through(const char *profile, impairments channel)
{
    test_link *link = send_some(profile, BURSTS, 400, 7);
    link_impair(link, channel);
    return link;
}

static mccdma_cause explain(test_link *link, bool recent)
{
    return mccdma_diagnosis_explain(mccdma_receiver_diagnosis(link->receiver), recent, RATE, said,
                                    sizeof said);
}

static mccdma_cause hear_out(test_link *link)
{
    link_listen(link, 5000);
    mccdma_receiver_flush(link->receiver);
    const mccdma_cause cause = explain(link, false);
    assert_int_equal(mccdma_receiver_cause(link->receiver, NULL), cause);
    link_close(link);
    return cause;
}

static void expect(mccdma_cause cause, test_link *link)
{
    if (hear_out(link) != cause)
        fail_msg("'%s' instead of %s", said, mccdma_cause_name(cause));
}

static void expect_figure(const char *after, double value, double tolerance)
{
    const char *found = strstr(said, after);
    if (!found || fabs(strtod(found + strlen(after), NULL) - value) > tolerance)
        fail_msg("'%s' lacks '%s%g'", said, after, value);
}

static float amplitude(double over_signal_db)
{
    return (float)pow(10, (SIGNAL_DB + over_signal_db) / 20);
}

static test_link *with_tone(test_link *link, double hz, double over_signal_db)
{
    for (size_t n = 0; n < link->received.count; n++)
        link->received.samples[0][n] +=
            amplitude(over_signal_db) * (mccdma_complex)cexp(2 * PI * I * hz / RATE * (double)n);
    return link;
}

static void add_noise(test_link *link, size_t from, size_t to, double over_signal_db)
{
    for (size_t n = from; n < to && n < link->received.count; n++)
        link->received.samples[0][n] += amplitude(over_signal_db) * draw_gaussian(&link->random);
}

static void a_tone_is_named_with_its_frequency_and_level(void **state)
{
    (void)state;
    const impairments quiet = {.noise = 0.01};
    expect(MCCDMA_CAUSE_INTERFERENCE, with_tone(through("front_end=off", quiet), -173e3, 27));
    expect_figure("interferer at ", -173, 1);
    expect_figure("kHz and ", SIGNAL_DB + 27, 1);
    assert_non_null(strstr(said, "front_end=on"));
    expect(MCCDMA_CAUSE_INTERFERENCE, with_tone(through("front_end=off", quiet), 310e3, 3));
    expect_figure("interferer at ", 310, 1);

    test_link *idle = link_open("", NULL, 1);
    link_pause(idle, 60000);
    link_impair(idle, quiet);
    expect(MCCDMA_CAUSE_INTERFERENCE, with_tone(idle, 88e3, 0));
    expect_figure("interferer at ", 88, 1);
    assert_null(strstr(said, "front_end=on"));
}

static void a_tone_that_is_excised_is_not_blamed(void **state)
{
    (void)state;
    expect(MCCDMA_CAUSE_NONE, with_tone(through("", (impairments){.noise = 0.01}), 88e3, 25));
    expect(MCCDMA_CAUSE_WEAK,
           with_tone(through("modulation=16qam", (impairments){.noise = 0.4}), 88e3, 25));
    expect_figure("interferer at ", 88, 1);
}

static void jamming_and_pulses_are_named(void **state)
{
    (void)state;
    /* These leave the headers, and then not even the preambles. */
    for (int over = 1; over <= 24; over += 23) {
        test_link *link = through("modulation=16qam", (impairments){.noise = 0.01});
        add_noise(link, link->received.count / 5, link->received.count * 4 / 5, over);
        expect(MCCDMA_CAUSE_JAMMING, link);
    }
    test_link *link = through("code_rate=3/4", (impairments){.noise = 0.01});
    for (size_t at = 700; at < link->received.count; at += 1100)
        add_noise(link, at, at + 330, 28);
    expect(MCCDMA_CAUSE_PULSES, link);
    expect_figure("cover ", 30, 10);
}

static void a_carrier_beyond_the_range_is_measured(void **state)
{
    (void)state;
    const double offsets[] = {0.23, -0.27, 0.36, -0.47, 0.58};
    for (size_t i = 0; i < COUNT_OF(offsets); i++) {
        expect(MCCDMA_CAUSE_CARRIER_OFFSET,
               through("", (impairments){.noise = 0.05, .offset = offsets[i]}));
        expect_figure("offset is about ", offsets[i] * RATE / 2e3, 2);
        assert_null(strstr(said, "header_failures"));
    }
}

static void phase_noise_is_named(void **state)
{
    (void)state;
    const char *profiles[] = {"modulation=16qam\ncode_rate=3/4", "", "codes=16"};
    const double linewidths[] = {250, 500, 900};
    for (size_t i = 0; i < COUNT_OF(profiles); i++) {
        test_link *link = send_some(profiles[i], BURSTS, i < 2 ? 1500 : 60, 3);
        link_impair(link, (impairments){.noise = 0.01});
        double phase = 0;
        for (size_t n = 0; n < link->received.count; n++) {
            phase += sqrt(4 * PI * linewidths[i] / RATE) * crealf(draw_gaussian(&link->random));
            link->received.samples[0][n] *= (mccdma_complex)cexp(I * phase);
        }
        expect(MCCDMA_CAUSE_PHASE_NOISE, link);
    }
}

static void fast_fading_is_named(void **state)
{
    (void)state;
    for (unsigned paths = 3; paths <= 12; paths *= 4) {
        test_link *link = send_some("", BURSTS, 1000, paths);
        link_impair(link, (impairments){.paths = paths, .doppler = 5e-4, .noise = 0.003});
        expect(MCCDMA_CAUSE_FAST_FADING, link);
    }
}

static void a_long_echo_is_measured(void **state)
{
    (void)state;
    const size_t delays[] = {38, 64, 110, 200};
    for (size_t i = 0; i < COUNT_OF(delays); i++) {
        test_link *link = through("modulation=16qam\nfec=none", (impairments){.noise = 0.008});
        mccdma_complex *samples = link->received.samples[0];
        for (size_t n = link->received.count; n-- > 2 * delays[i];)
            samples[n] += 0.9F * I * samples[n - 2 * delays[i]];
        expect(MCCDMA_CAUSE_LONG_ECHO, link);
        expect_figure("delay is ", (double)delays[i], 1);
    }
}

static void noise_alone_is_blamed_on_nothing_else(void **state)
{
    (void)state;
    static const struct {
        const char *profile;
        double threshold_db; /* at which about half of the packets are lost */
    } MODES[] = {{"", -0.5},          {"modulation=16qam\ncode_rate=3/4", 10},
                 {"fec=none", 10},    {"codes=16", -11},
                 {"scheme=mdmc", -3}, {"scheme=mc-cdma", 0}};
    size_t weak = 0;
    for (size_t i = 0; i < 6 * COUNT_OF(MODES); i++) {
        const double snr_db = MODES[i / 6].threshold_db + (const double[]){-3, 0, 25}[i % 3];
        test_link *link = send_some(MODES[i / 6].profile, 4, i / 6 == 3 ? 60 : 400, i);
        link_impair(link, (impairments){.paths = i % 6 < 3 ? 0 : 8,
                                        .spacing = 2,
                                        .offset = 0.004,
                                        .noise = pow(10, -snr_db / 10)});
        const mccdma_cause cause = hear_out(link);
        weak += cause == MCCDMA_CAUSE_WEAK;
        if (i % 3 == 2)
            assert_string_equal(said, "");
        for (int other = MCCDMA_CAUSE_INSEPARABLE; other <= MCCDMA_CAUSE_SILENT_USER; other++) {
            const bool fair = other == MCCDMA_CAUSE_WEAK || other == MCCDMA_CAUSE_MISSED;
            const char *counts = strstr(said, "Bursts lost");
            if (!fair &&
                ((int)cause == other || (counts && strstr(counts, mccdma_cause_name(other)))))
                fail_msg("'%s' for '%s' at %g dB", said, MODES[i / 6].profile, snr_db);
        }
    }
    assert_true(weak >= 2 * COUNT_OF(MODES));
    expect(MCCDMA_CAUSE_WEAK, through("modulation=16qam", (impairments){.noise = 0.5}));
    expect_figure("The SNR is ", 3, 0.5);
}

static void a_strong_burst_that_fails_has_no_cause_made_up(void **state)
{
    (void)state;
    test_link *link = send_some("fec=none", 1, 400, 1);
    for (size_t n = 2400; n < 2500; n++)
        link->sent.samples[0][n] *= -1;
    link_impair(link, (impairments){.noise = 0.001});
    expect(MCCDMA_CAUSE_CRC_FAILURES, link);
    assert_non_null(strstr(said, "unknown cause"));
}

static void bursts_that_were_never_seen_are_counted(void **state)
{
    (void)state;
    test_link *link = send_some("", BURSTS, 400, 1);
    const size_t each = (link->sent.count - PAUSE) / BURSTS;
    memset(link->sent.samples[0] + 4 * each, 0, 3 * each * sizeof(mccdma_complex));
    link_impair(link, (impairments){.noise = 0.01});
    expect(MCCDMA_CAUSE_MISSED, link);
    expect_figure("Bursts lost: ", 3, 0);

    for (size_t late = 300; late < 2000; late += 100) {
        link = link_open("", NULL, 1);
        const size_t length = link_send(link, 400);
        memmove(link->sent.samples[0], link->sent.samples[0] + late,
                (length - late) * sizeof(mccdma_complex));
        signal_resize(&link->sent, length - late);
        link_pause(link, length);
        link_impair(link, (impairments){.noise = 0.01});
        link_listen(link, 5000);
        mccdma_receiver_flush(link->receiver);
        assert_int_equal(explain(link, false),
                         link->heard ? MCCDMA_CAUSE_NONE : MCCDMA_CAUSE_LATE_START);
        link_close(link);
    }
}

static void a_period_has_only_its_own_losses(void **state)
{
    (void)state;
    test_link *link = through("modulation=16qam", (impairments){.noise = 0.5});
    link_listen(link, 5000);
    mccdma_diagnosis_mark(mccdma_receiver_diagnosis(link->receiver));
    /* As a program has it that was built when the stats ended at `peak`. */
    const size_t size = offsetof(mccdma_receiver_stats, peak) + sizeof(float);
    void *since = test_malloc(size);
    memcpy(since, mccdma_receiver_get_stats(link->receiver), size);
    assert_int_equal(mccdma_receiver_cause(link->receiver, since), MCCDMA_CAUSE_NO_SAMPLES);
    for (int round = 0; round < 2; round++) {
        link_send(link, 400);
        link_pause(link, PAUSE);
        link_impair(link, (impairments){.noise = 0.01, .level = round ? 0.07 : 1});
        add_noise(link, 0, link->received.count, -23);
        link_listen(link, 5000);
        const mccdma_cause cause = round ? MCCDMA_CAUSE_WEAK : MCCDMA_CAUSE_NONE;
        assert_int_equal(mccdma_receiver_cause(link->receiver, since), cause);
        assert_int_equal(explain(link, true), cause);
    }
    expect_figure("Bursts lost: ", 1, 0);
    explain(link, false);
    expect_figure("Bursts lost: ", BURSTS + 1, 0);
    test_free(since);
    link_close(link);
}

/* A diagnosis that is fed by hand. */
typedef struct {
    mccdma_receiver_stats stats;
    mccdma_diagnosis *diagnosis;
} ledger;

static void open_ledger(ledger *self, const char *profile)
{
    mccdma_settings *settings = mccdma_settings_parse(profile, strlen(profile), NULL);
    *self = (ledger){0};
    self->diagnosis = mccdma_diagnosis_create(settings, &self->stats, NULL);
    mccdma_settings_destroy(settings);
}

static void enter(ledger *self, mccdma_burst_outcome outcome, unsigned user, unsigned sequence)
{
    self->stats.samples += user == 0 ? 5000 : 0;
    const mccdma_packet packet = {
        .start = (int64_t)self->stats.samples - 5000, .user = user, .sequence = sequence};
    const bool good = outcome == MCCDMA_BURST_OK;
    mccdma_diagnosis_add(
        self->diagnosis,
        &(mccdma_report){.outcome = outcome, .packet = &packet, .has_header = good, .chips = good});
}

static mccdma_cause verdict(const ledger *self)
{
    return mccdma_diagnosis_explain(self->diagnosis, false, 0, said, sizeof said);
}

static void causes_rank_by_the_bursts_that_they_explain(void **state)
{
    (void)state;
    ledger book;
    open_ledger(&book, "");
    for (int i = 0; i <= 3000; i++)
        enter(&book, i == 70 ? MCCDMA_BURST_OTHER_VERSION : MCCDMA_BURST_HEADER, 0, 0);
    assert_int_equal(verdict(&book), MCCDMA_CAUSE_HEADER_FAILURES);
    assert_non_null(strstr(said, "lost: 3000 header_failures, 1 other_version"));
    char small[10];
    mccdma_diagnosis_explain(book.diagnosis, false, 0, small, sizeof small);
    assert_string_equal(small, "preambles");
    mccdma_diagnosis_destroy(book.diagnosis);
}

static void nothing_is_said_if_no_sequence_number_is_missing(void **state)
{
    (void)state;
    ledger book;
    open_ledger(&book, "");
    const unsigned sequences[] = {65534, 65535, 0, 1, 1, 0, 1}; /* a wrap, a repeat, a restart */
    for (size_t i = 0; i < COUNT_OF(sequences); i++) {
        if (i > 0)
            enter(&book, i % 2 ? MCCDMA_BURST_OTHER_PROFILE : MCCDMA_BURST_HEADER, 0, 0);
        enter(&book, MCCDMA_BURST_OK, 0, sequences[i]);
        assert_int_equal(verdict(&book), MCCDMA_CAUSE_NONE);
    }
    mccdma_diagnosis_overflow(book.diagnosis);
    enter(&book, MCCDMA_BURST_OK, 0, 102);
    enter(&book, MCCDMA_BURST_OK, 0, 104);
    assert_int_equal(verdict(&book), MCCDMA_CAUSE_OVERFLOWS);
    assert_non_null(strstr(said, "lost: 100 overflows, 1 missed"));
    mccdma_diagnosis_destroy(book.diagnosis);
}

static void an_uplink_user_who_vanishes_is_named(void **state)
{
    (void)state;
    ledger book;
    open_ledger(&book, "scheme=mc-cdma\ndirection=uplink\nusers=3");
    for (unsigned i = 0; i < 9; i++) {
        enter(&book, MCCDMA_BURST_OK, 0, i);
        if (i < 4)
            enter(&book, MCCDMA_BURST_OK, 2, i);
        assert_int_equal(verdict(&book), i < 4 ? MCCDMA_CAUSE_NONE : MCCDMA_CAUSE_SILENT_USER);
    }
    assert_non_null(strstr(said, "User 2 is silent. Bursts lost: 5 silent_user"));
    enter(&book, MCCDMA_BURST_OK, 2, 4); /* It had only paused. */
    assert_int_equal(verdict(&book), MCCDMA_CAUSE_NONE);
    mccdma_diagnosis_destroy(book.diagnosis);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tone_is_named_with_its_frequency_and_level),
        cmocka_unit_test(a_tone_that_is_excised_is_not_blamed),
        cmocka_unit_test(jamming_and_pulses_are_named),
        cmocka_unit_test(a_carrier_beyond_the_range_is_measured),
        cmocka_unit_test(phase_noise_is_named),
        cmocka_unit_test(fast_fading_is_named),
        cmocka_unit_test(a_long_echo_is_measured),
        cmocka_unit_test(noise_alone_is_blamed_on_nothing_else),
        cmocka_unit_test(a_strong_burst_that_fails_has_no_cause_made_up),
        cmocka_unit_test(bursts_that_were_never_seen_are_counted),
        cmocka_unit_test(a_period_has_only_its_own_losses),
        cmocka_unit_test(causes_rank_by_the_bursts_that_they_explain),
        cmocka_unit_test(nothing_is_said_if_no_sequence_number_is_missing),
        cmocka_unit_test(an_uplink_user_who_vanishes_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
