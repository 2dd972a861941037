/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Each fault, made for real, is named by the receiver. */
#include "modem/air.h"

#include "frame/frame.h"
#include <mccdma/diagnosis.h>
#include <string.h>

static test_link *send_four(const char *profile, const char *listening, double noise)
{
    test_link *link = link_open(profile, listening, 1);
    for (int i = 0; i < 4; i++) {
        link_send(link, 300);
        link_pause(link, 500);
    }
    link_impair(link, (impairments){.noise = noise, .offset = 0.01});
    return link;
}

static void expect(mccdma_cause cause, const char *words, test_link *link)
{
    link_listen(link, 5000);
    mccdma_receiver_flush(link->receiver);
    const char *said = mccdma_receiver_diagnose(link->receiver, NULL);
    if (*words ? strncmp(said, words, strlen(words)) != 0 : *said != 0)
        fail_msg("'%s' instead of '%s'", said, words);
    assert_int_equal(mccdma_receiver_cause(link->receiver, NULL), cause);
    link_close(link);
}

static void faults_of_the_channel_are_named(void **state)
{
    (void)state;
    expect(MCCDMA_CAUSE_NONE, "", send_four("", NULL, 0.01));
    expect(MCCDMA_CAUSE_NO_PREAMBLE, "no signal: no preamble", send_four("", NULL, 100));
    expect(MCCDMA_CAUSE_WEAK, "too weak", send_four("modulation=16qam", NULL, 0.5));
    expect(MCCDMA_CAUSE_NO_SAMPLES, "no signal: no samples", link_open("", NULL, 1));
}

static void faults_of_the_settings_are_named(void **state)
{
    (void)state;
    expect(MCCDMA_CAUSE_OTHER_PROFILE, "another profile",
           send_four("pilot_interval=500", "", 0.01));
    expect(MCCDMA_CAUSE_STRAY_COMBS, "signals that start like bursts",
           send_four("user=3", "", 0.01));
    expect(MCCDMA_CAUSE_STRAY_COMBS, "signals that start like bursts",
           send_four("sps=2", "sps=4", 0.01));
}

static void faults_of_the_samples_are_named(void **state)
{
    (void)state;
    const mccdma_cause causes[] = {MCCDMA_CAUSE_CLIPPING, MCCDMA_CAUSE_BAD_SAMPLES,
                                   MCCDMA_CAUSE_ALL_ZEROS};
    const char *words[] = {"clipping", "bad samples", "no signal: the input is all zeros"};
    for (size_t cause = 0; cause < COUNT_OF(causes); cause++) {
        test_link *link = send_four("modulation=16qam\nfec=none", NULL, 0.001);
        float *parts = (float *)link->received.samples[0];
        for (size_t n = 0; n < 2 * link->received.count; n++)
            parts[n] = cause == 0 ? fmaxf(-1, fminf(8 * parts[n], 1)) : cause == 1 ? NAN : 0;
        expect(causes[cause], words[cause], link);
    }
}

/* Sends a preamble whose header has another version, or is nonsense. */
static test_link *send_header(bool readable)
{
    test_link *link = link_open("sps=1", NULL, 1);
    link_send(link, 100);
    mccdma_complex symbols[HEADER_CHIPS];
    mccdma_fec *code = header_code_create(NULL);
    header_encode(code, &(header){.version = FORMAT_VERSION + 1, .stretch = 1}, symbols);
    mccdma_fec_destroy(code);
    for (size_t n = 0; !readable && n < HEADER_CHIPS; n++)
        symbols[n] = draw_gaussian(&link->random);
    mccdma_complex *chips = link->sent.samples[0] + COMB_CHIPS;
    frame_preamble(&(frame_format){.streams = 1}, 0, symbols, 0, REPEAT_CHIPS, chips);
    for (size_t n = 0; n < REPEAT_CHIPS; n++)
        chips[n] /= 4;
    link_impair(link, (impairments){.noise = 0.01});
    return link;
}

static void faults_of_the_header_are_named(void **state)
{
    (void)state;
    expect(MCCDMA_CAUSE_OTHER_VERSION, "another format version", send_header(true));
    expect(MCCDMA_CAUSE_HEADER_FAILURES, "preambles without headers", send_header(false));
}

static void swapped_i_and_q_is_decoded_and_counted(void **state)
{
    (void)state;
    test_link *link = send_four("", NULL, 0.3);
    mccdma_complex *samples = link->received.samples[0];
    for (size_t n = link->received.count / 4; n < link->received.count; n++)
        samples[n] = make_complex(cimagf(samples[n]), crealf(samples[n]));
    link_listen(link, 5000);
    assert_int_equal(link->heard, 4);
    assert_int_equal(mccdma_receiver_get_stats(link->receiver)->mirrored, 3);
    link_close(link);
}

static void every_cause_has_a_text_of_its_own(void **state)
{
    (void)state;
    for (int cause = 0; cause <= MCCDMA_CAUSE_SILENT_USER; cause++) {
        assert_string_not_equal(mccdma_cause_text(cause), "unknown cause");
        for (int other = 0; other < cause; other++) {
            assert_string_not_equal(mccdma_cause_text(cause), mccdma_cause_text(other));
            assert_string_not_equal(mccdma_cause_name(cause), mccdma_cause_name(other));
        }
    }
    assert_string_equal(mccdma_cause_text(MCCDMA_CAUSE_SILENT_USER + 1), "unknown cause");
    assert_string_equal(mccdma_cause_name(MCCDMA_CAUSE_SILENT_USER + 1), "unknown");
    assert_string_equal(mccdma_cause_text(-1), "unknown cause");
}

static void count_report(const mccdma_report *report, void *context)
{
    size_t *outcomes = context;
    outcomes[report->outcome]++;
}

static void failed_bursts_are_reported(void **state)
{
    (void)state;
    test_link *link = send_four("modulation=16qam", NULL, 0.5);
    size_t outcomes[MCCDMA_BURST_FOUND + 1] = {0};
    mccdma_receiver *receiver = mccdma_receiver_create(link->settings, NULL, outcomes, NULL);
    mccdma_receiver_on_report(receiver, count_report);
    mccdma_receiver_process(receiver, (const mccdma_complex *const *)link->received.samples,
                            link->received.count);
    assert_int_equal(outcomes[MCCDMA_BURST_CRC], 4);
    assert_string_equal(mccdma_outcome_name(MCCDMA_BURST_CRC), "crc");
    assert_string_equal(mccdma_outcome_name(MCCDMA_BURST_FOUND + 1), "unknown");
    mccdma_receiver_destroy(receiver);
    link_close(link);
}

static void counts_alone_give_a_cause(void **state)
{
    (void)state;
    const mccdma_receiver_stats found = {.samples = 1000, .energy = 1, .packets_ok = 1};
    const mccdma_receiver_stats later = {.samples = 2000, .energy = 2, .packets_ok = 1};
    assert_int_equal(mccdma_stats_cause(&later, NULL, 1), MCCDMA_CAUSE_NONE);
    assert_int_equal(mccdma_stats_cause(&later, &found, 1), MCCDMA_CAUSE_NO_PREAMBLE);
    const mccdma_receiver_stats bad = {.samples = 1e7, .header_failures = 5000, .other_version = 1};
    assert_int_equal(mccdma_stats_cause(&bad, NULL, 1), MCCDMA_CAUSE_HEADER_FAILURES);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(faults_of_the_channel_are_named),
        cmocka_unit_test(faults_of_the_settings_are_named),
        cmocka_unit_test(faults_of_the_samples_are_named),
        cmocka_unit_test(faults_of_the_header_are_named),
        cmocka_unit_test(swapped_i_and_q_is_decoded_and_counted),
        cmocka_unit_test(every_cause_has_a_text_of_its_own),
        cmocka_unit_test(failed_bursts_are_reported),
        cmocka_unit_test(counts_alone_give_a_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
