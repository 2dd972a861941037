/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "check.h"

#include "settings/settings.h"
#include <locale.h>
#include <mccdma/fec.h>

static mccdma_settings *parse(const char *text, mccdma_error *error)
{
    return mccdma_settings_parse(text, strlen(text), error);
}

static void every_key_starts_at_its_canonical_default(void **state)
{
    (void)state;
    assert_string_equal(mccdma_profile_name(0), "fde");
    for (size_t p = 0; mccdma_profile_name(p); p++) {
        mccdma_settings *settings = mccdma_settings_create(mccdma_profile_name(p), NULL);
        assert_true(settings && mccdma_settings_check(settings, NULL));
        assert_true(mccdma_settings_set(settings, "scheme", mccdma_profile_name(p), NULL));
        for (size_t i = 0; mccdma_settings_info(settings, i); i++) {
            const mccdma_setting_info *info = mccdma_settings_info(settings, i);
            assert_string_equal(mccdma_settings_get(settings, info->key), info->initial);
        }
        assert_null(mccdma_settings_get(settings, "colour"));
        mccdma_settings_destroy(settings);
    }
}

static void a_preset_is_its_scheme_with_some_keys_changed(void **state)
{
    (void)state;
    for (size_t p = 0; mccdma_preset_name(p); p++) {
        mccdma_settings *settings = mccdma_settings_create(mccdma_preset_name(p), NULL);
        assert_true(settings && mccdma_settings_check(settings, NULL));
        assert_string_not_equal(mccdma_settings_get(settings, "scheme"), mccdma_preset_name(p));
        mccdma_settings_destroy(settings);
    }
    static const char *const cases[][2] = {{"scheme = FDE_Mobile", "288"},
                                           {"pilot_interval = 999\nscheme = fde-mobile", "999"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        mccdma_settings *settings = parse(cases[i][0], NULL);
        assert_string_equal(mccdma_settings_get(settings, "scheme"), "fde");
        assert_string_equal(mccdma_settings_get(settings, "pilot_interval"), cases[i][1]);
        mccdma_settings_destroy(settings);
    }
    mccdma_error error;
    assert_null(mccdma_settings_create("fde-mobil", &error));
    assert_non_null(strstr(error.message, "did you mean 'fde-mobile'?"));
}

static void values_are_stored_in_canonical_form(void **state)
{
    (void)state;
    static const char *const cases[][3] = {{" Code-Rate ", " 3/4\t", "3/4"},
                                           {"MODULATION", "16QAM", "16qam"},
                                           {"sps", "+04.0", "4"},
                                           {"sps", "4.000", "4"},
                                           {"'code rate'", "\" 3/4 \"", "3/4"},
                                           {"rolloff", ".350", "0.35"},
                                           {"backoff", "-0", "0"},
                                           {"codes", "1e1", "10"},
                                           {"false_alarm", "0.000001", "1e-06"},
                                           {"preamble", "Auto", "auto"}};
    mccdma_settings *settings = mccdma_settings_create(" FDE ", NULL);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_true(mccdma_settings_set(settings, cases[i][0], cases[i][1], NULL));
        assert_string_equal(mccdma_settings_get(settings, cases[i][0]), cases[i][2]);
    }
    assert_int_equal(settings_choice(settings, "code_rate"), MCCDMA_RATE_3_4);
    assert_int_equal(settings_choice(settings, "fec"), MCCDMA_FEC_TURBO);
    assert_int_equal(settings_choice(settings, "codes"), -1);
    assert_int_equal(settings_whole(settings, "codes"), 10);
    assert_int_equal(settings_whole(settings, "preamble"), 0);
    mccdma_settings_destroy(settings);
}

static void errors_name_key_value_and_range(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"fec", "ldpc", "fec must be none, conv or turbo, not 'ldpc'"},
        {"fec", "1", "not '1'"},
        {"fec", "trubo", "not 'trubo'; did you mean 'turbo'?"},
        {"modulation", "16-QAM", "did you mean '16qam'?"},
        {"codes", "al", "did you mean 'all'?"},
        {"codes", "1.000", "codes is ambiguous as '1.000'"},
        {"subcarriers", "16", "fde has no setting 'subcarriers', but the scheme mc-cdma has"},
        {"sps", "2.5", "sps must be a whole number from 1 to 32, not '2.5'"},
        {"sps", "", "not ''"},
        {"sps", "0x2", "not '0x2'"},
        {"sps", "2 4", "not '2 4'"},
        {"sps", "\xFF%s", "not '\\xFF%s'"},
        {"backoff", "nan", "from 0 to 40"},
        {"backoff", "1e999", "from 0 to 40"},
        {"rolloff", "0,3", "from 0.1 to 1, not '0,3'; write decimals with a point"},
        {"preamble", "3", "preamble must be auto or a power of two from 1 to 1024, not '3'"},
        {"modualtion", "qpsk", "fde has no setting 'modualtion'; did you mean 'modulation'?"},
        {"spreading", "8", "did you mean 'spreading_factor'?"},
        {"scheme", "other", "start from another profile"}};
    mccdma_settings *settings = mccdma_settings_create("fde", NULL);
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refused(mccdma_settings_set(settings, cases[i][0], cases[i][1], &error),
                       cases[i][2]);
    assert_string_equal(mccdma_settings_get(settings, "sps"), "2");
    mccdma_error unrelated;
    assert_false(mccdma_settings_set(settings, "colour", "red", &unrelated));
    assert_string_equal(unrelated.message, "fde has no setting 'colour'");
    assert_refused(mccdma_settings_create("fed", &error), "did you mean 'fde'?");
    mccdma_settings_destroy(settings);
}

static void values_are_checked_against_each_other(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"code_rate=1/4", "with fec=turbo, not 1/4"},
        {"codes=17\nspreading_factor=16", "codes must be at most spreading_factor (16), not 17"},
        {"block=16", "prefix must be at most block (16), not 32"},
        {"tx_antennas=2", "tx_antennas must be 1"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        mccdma_settings *settings = parse(cases[i][0], NULL);
        assert_refused(mccdma_settings_check(settings, &error), cases[i][1]);
        mccdma_settings_destroy(settings);
    }
}

static void expect_profile(const char *text, size_t length)
{
    mccdma_error error = {""};
    mccdma_settings *settings = mccdma_settings_parse(text, length, &error);
    assert_string_equal(error.message, "");
    assert_string_equal(mccdma_settings_get(settings, "fec"), "conv");
    assert_string_equal(mccdma_settings_get(settings, "sps"), "4");
    mccdma_settings_destroy(settings);
}

static void profiles_are_read_as_people_type_them(void **state)
{
    (void)state;
    static const char *const texts[] = {
        "fec=conv\nsps=4", "\uFEFF# caf\u00E9\r\n\r\n FEC = \"Conv\" # why\r\n\tsps\t=\t'4'\r\n",
        "fec\u00A0= \u201Cconv\u201D\rsps = 4.0\rScheme = fde\r",
        "\u3000\"fec\"\u202F=\u2009\u201Econv\u201C # then\u2028sps\xA0= 4\xA0",
        "# then\xC2\x85'Scheme' = ' FDE '\nFormat = 1\nfec = conv\nsps = 4"};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        expect_profile(texts[i], strlen(texts[i]));

    static const uint16_t wide[] = u"\uFEFFfec = \u201Cconv\u201D # \U0001F4E1\r\nsps\u00A0= 4\r\n";
    char bytes[sizeof wide];
    for (size_t big = 0; big < 2; big++) {
        for (size_t i = 0; i < COUNT_OF(wide); i++) {
            bytes[2 * i + big] = (char)(wide[i] & 0xFF);
            bytes[2 * i + !big] = (char)(wide[i] >> 8);
        }
        expect_profile(bytes, sizeof bytes - 2);
        expect_profile(bytes + 2, sizeof bytes - 4);
        bytes[big] = 0; /* U+3000, a space whose zero is in the other half */
        bytes[!big] = 0x30;
        expect_profile(bytes, sizeof bytes - 2);
    }
}

static void profile_errors_give_the_line(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"# a\r\n\r\nsps = 99", "line 3: sps must be"},
        {"sps 4", "line 1: expected key = value, not 'sps 4'"},
        {"\n= 4", "line 2: expected key = value"},
        {"sps=2\n\nSPS=4", "line 3: sps is given twice, here and on line 1"},
        {"sps=2\nsps=2", "line 2: sps is given twice"},
        {"scheme=mdmc\nscheme=fde", "line 2: scheme is given twice, here and on line 1"},
        {"scheme=new\nformat=2",
         "line 2: this profile has format 2, but this release reads format 1"},
        {"\nscheme = fdee", "line 2: unknown profile 'fdee'"},
        {"shceme = fde", "did you mean 'scheme'?"},
        {"fec = \"conv", "line 1: fec must be"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refused(parse(cases[i][0], &error), cases[i][1]);
    assert_refused(mccdma_settings_parse("sps=2\0 4", 8, &error), "line 1: a profile must be text");
}

static void damaged_profiles_parse_or_give_a_printable_error(void **state)
{
    (void)state;
    test_random random = {1, 0};
    for (int trial = 0; trial < 3000; trial++) {
        char text[] =
            "scheme = fde\nrolloff = '0.25' # a comment\r\nspreading_factor=64\ncodes=all\n";
        for (int i = 0; i < 3; i++) {
            const uint64_t word = draw_word(&random);
            text[word % sizeof text] = (char)(word >> 32);
        }
        mccdma_error error = {""};
        mccdma_settings *settings =
            mccdma_settings_parse(text, draw_word(&random) % sizeof text, &error);
        assert_true(settings || strncmp(error.message, "line ", 5) == 0);
        for (const char *c = error.message; *c; c++)
            assert_in_range(*c, ' ', '~');
        mccdma_settings_destroy(settings);
    }
}

static void a_decimal_comma_locale_changes_nothing(void **state)
{
    (void)state;
    if (!setlocale(LC_ALL, "de_DE"))
        skip();
    mccdma_settings *settings = parse("rolloff = 0.50", NULL);
    assert_true(settings && settings_number(settings, "rolloff") == 0.5);
    assert_string_equal(mccdma_settings_get(settings, "rolloff"), "0.5");
    assert_refused(mccdma_settings_set(settings, "rolloff", "0,5", &error), "from 0.1 to 1");
    assert_string_equal(localeconv()->decimal_point, ",");
    assert_non_null(setlocale(LC_ALL, "C"));
    mccdma_settings_destroy(settings);
}

static void only_some_keys_are_on_air_or_fixed(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        bool on_air;
        const char *fixed;
    } cases[] = {
        {"fec=conv\ncode_rate=1/4\nmodulation=bpsk\ncodes=1\nbackoff=3\npreamble=2", false, NULL},
        {"block=256.0", false, NULL},
        {"sps=4", false, "sps cannot change while running: it is 2, not 4"},
        {"criterion=zf", false, "criterion"},
        {"user=1", true, "user"},
        {"pilot_interval=512", true, "pilot_interval"},
        {"spreading_factor=64", true, "spreading_factor"},
        {"block=64", true, "block"},
        {"prefix=16", true, "prefix"}};
    mccdma_settings *initial = parse("", NULL);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        mccdma_settings *other = parse(cases[i].text, NULL);
        assert_true((settings_fingerprint(other, "") != settings_fingerprint(initial, "")) ==
                    cases[i].on_air);
        if (cases[i].fixed)
            assert_refused(settings_same_fixed(initial, other, &error), cases[i].fixed);
        else
            assert_true(settings_same_fixed(initial, other, NULL));
        mccdma_settings_destroy(other);
    }
    mccdma_settings_destroy(initial);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_key_starts_at_its_canonical_default),
        cmocka_unit_test(a_preset_is_its_scheme_with_some_keys_changed),
        cmocka_unit_test(values_are_stored_in_canonical_form),
        cmocka_unit_test(errors_name_key_value_and_range),
        cmocka_unit_test(values_are_checked_against_each_other),
        cmocka_unit_test(profiles_are_read_as_people_type_them),
        cmocka_unit_test(profile_errors_give_the_line),
        cmocka_unit_test(damaged_profiles_parse_or_give_a_printable_error),
        cmocka_unit_test(a_decimal_comma_locale_changes_nothing),
        cmocka_unit_test(only_some_keys_are_on_air_or_fixed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
