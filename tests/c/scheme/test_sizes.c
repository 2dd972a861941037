/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Sizes from the settings alone, against numbers worked out from the schemes' definitions. */
#include "profiles.h"

#define CFSL "scheme=mc-cdma\naccess=cfsl\nusers=2\nrates=4,1\n"

static scheme_sizes sizes_of(const char *profile)
{
    mccdma_settings *settings = settings_of(profile);
    assert_true(mccdma_settings_check(settings, NULL));
    const scheme_sizes sizes = scheme_sizes_of(settings);
    mccdma_settings_destroy(settings);
    return sizes;
}

static void units_have_their_defined_sizes(void **state)
{
    (void)state;
    static const struct {
        const char *profile;
        unsigned user;
        scheme_mode mode;
        size_t chips, bits, symbols;
    } cases[] = {
        {"spreading_factor=16", 0, {MCCDMA_16QAM, 3}, 288, 192, 48},
        {"block=64\nprefix=8", 0, {MCCDMA_BPSK, 256}, 288, 256, 256},
        {"scheme=mdmc\nspreading_factor=64", 0, {MCCDMA_QPSK, 16}, 64, 54, 64},
        {"scheme=mdmc\nsignalling=vsf", 0, {MCCDMA_QPSK, 16}, 128, 64, 32},
        {CFSL "direction=uplink", 0, {MCCDMA_QPSK, 1}, 3072, 512, 256},
        {CFSL "direction=uplink", 1, {MCCDMA_QPSK, 1}, 3072, 128, 256},
        {CFSL "user=1", 0, {MCCDMA_BPSK, 1}, 3072, 64, 256},
        {"scheme=mimo-sic", 0, {MCCDMA_16QAM, 16}, 40, 128, 32},
        {"scheme=code-select\ntx_antennas=3", 0, {MCCDMA_BPSK, 1}, 31, 3, 3},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const scheme_sizes sizes = sizes_of(cases[i].profile);
        scheme_unit unit;
        assert_true(scheme_unit_of(&sizes, cases[i].user, cases[i].mode, &unit));
        assert_int_equal(sizes.unit_chips, cases[i].chips);
        assert_int_equal(unit.bits, cases[i].bits);
        assert_int_equal(unit.symbols, cases[i].symbols);
        const scheme_unit most = scheme_largest_unit(&sizes);
        assert_true(unit.bits <= most.bits && unit.symbols <= most.symbols);
    }
}

static void other_modes_and_users_are_refused(void **state)
{
    (void)state;
    static const struct {
        const char *profile;
        unsigned user;
        scheme_mode mode;
    } cases[] = {
        {"", 0, {MCCDMA_QPSK, 0}},
        {"", 0, {MCCDMA_QPSK, 257}},
        {"", 0, {(mccdma_modulation)99, 1}},
        {"", 1, {MCCDMA_QPSK, 1}},
        {"scheme=mdmc", 0, {MCCDMA_BPSK, 16}},
        {"scheme=mimo-sic", 0, {MCCDMA_QPSK, 15}},
        {CFSL "direction=uplink", 2, {MCCDMA_QPSK, 1}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const scheme_sizes sizes = sizes_of(cases[i].profile);
        assert_false(scheme_unit_of(&sizes, cases[i].user, cases[i].mode, &(scheme_unit){0}));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(units_have_their_defined_sizes),
                                       cmocka_unit_test(other_modes_and_users_are_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
