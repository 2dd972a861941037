/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "support.h"

#include "settings/records.h"
#include <string.h>

static void equal_values_have_equal_text(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"interference", " 'Tone : +30.0 : .14 , spikes:50' ", "tone:30:0.14,spikes:50"},
        {"interference", "fsk:frequency=-1:db=3:width=0.02", "fsk:3:-1"},
        {"interference", "fsk:3:-1:0.02:0.02:0.5:100", "fsk:3:-1:duty=0.5:length=100"},
        {"interference", "fsk:3:-1:duty=0.5:100", "fsk:3:-1:duty=0.5:length=100"},
        {"interference", "NONE", "none"},
        {"taps", "0:0:0,33:-3:degrees=90", "0:0,33:-3:90"},
        {"drift", "0.000000001", "1e-09"}};
    mccdma_settings *settings = mccdma_settings_create("mc-cdma", NULL);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        for (size_t form = 1; form < 3; form++) {
            assert_true(mccdma_settings_set(settings, cases[i][0], cases[i][form], NULL));
            assert_string_equal(mccdma_settings_get(settings, cases[i][0]), cases[i][2]);
        }
    }
    record records[MAX_RECORDS];
    assert_int_equal(settings_records(settings, "interference", records), 0);
    assert_int_equal(settings_records(settings, "taps", records), 2);
    assert_true(record_number(&records[1], "delay") == 33);
    assert_true(record_number(&records[1], "degrees") == 90);
    mccdma_settings_destroy(settings);
}

static void expect_refusal(const char *key, const char *value, const char *words)
{
    mccdma_settings *settings = mccdma_settings_create("fde", NULL);
    mccdma_error error = {""};
    assert_false(mccdma_settings_set(settings, key, value, &error));
    if (strncmp(error.message, key, strlen(key)) != 0 || !strstr(error.message, words))
        fail_msg("%s=%s gives: %s", key, value, error.message);
    assert_string_equal(mccdma_settings_get(settings, key), "none");
    mccdma_settings_destroy(settings);
}

static void refusals_name_the_cause(void **state)
{
    (void)state;
    static const char *const malformed[] = {
        "tone",       "tone:3",        "tone:3:0:",      "tone:3:0:1:1:1",
        "tone:nan:0", "tone:3:0:db=4", "tone:3:0:rate=1"};
    for (size_t i = 0; i < COUNT_OF(malformed); i++)
        expect_refusal("interference", malformed[i], "tone:db:frequency[:duty][:length]");
    expect_refusal("interference", "chirp:3:0", "did you mean 'chirps'");
    expect_refusal("interference", "tone:3:0,", "start with a kind");
    expect_refusal("interference", "pulses:3:2", "duty must be a number from 0 to 1");
    expect_refusal("taps", "", "delay:db[:degrees]");
    expect_refusal("iq_imbalance", "0,5", "write decimals with a point");

    char many[1024] = "0:0", wordy[1024] = "0:0";
    for (size_t i = 1; i <= MAX_RECORDS; i++)
        append(many, sizeof many, ",%zu:0", i);
    for (size_t i = 1; i < MAX_RECORDS; i++)
        append(wordy, sizeof wordy, ",%zu.123456789:-1.123456789", i);
    expect_refusal("taps", many, "at most 24 entries");
    expect_refusal("taps", wordy, "at most 510 characters");
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(equal_values_have_equal_text),
                                       cmocka_unit_test(refusals_name_the_cause)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
