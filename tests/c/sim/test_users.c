/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Several users, on a variant of fde that allows them: their scrambling codes keep them apart. */
#include "support.h"

#include "scheme/fde/fde.h"
#include "scheme/registry.h"
#include <mccdma/simulation.h>

typedef struct {
    scheme_type type;
    scheme_paper paper;
    mccdma_settings *settings;
} variant;

static bool allow_all(const mccdma_settings *settings, mccdma_error *error)
{
    (void)settings, (void)error;
    return true;
}

static void report_streams(scheme *air, const mccdma_channel *channel, double rates[MAX_THEORIES])
{
    (void)air;
    rates[0] = channel->streams;
}

static void set(variant *self, const char *key, const char *value)
{
    assert_true(mccdma_settings_set(self->settings, key, value, NULL));
}

static int set_up(void **state)
{
    variant *self = test_malloc(sizeof *self);
    *self = (variant){.type = fde_scheme, .paper = *fde_scheme.paper};
    self->type.check = allow_all;
    self->type.paper = &self->paper;
    self->paper.theory = report_streams;
    self->paper.draw_units = 3;
    self->settings = settings_of_scheme(&self->type, NULL);
    set(self, "sps", "1");
    set(self, "users", "5");
    *state = self;
    return 0;
}

static int tear_down(void **state)
{
    mccdma_settings_destroy(((variant *)*state)->settings);
    test_free(*state);
    return 0;
}

static mccdma_outcome run(const variant *self, mccdma_experiment kind, double x, uint64_t first,
                          uint64_t draws)
{
    mccdma_error error = {0};
    mccdma_outcome outcome = {0};
    mccdma_simulation *simulation = mccdma_simulation_create(self->settings, kind, 64, &error);
    assert_string_equal(error.message, "");
    mccdma_simulation_set_theory(simulation, true);
    assert_true(mccdma_simulation_run(simulation, x, 1, first, draws, &outcome, NULL));
    mccdma_simulation_destroy(simulation);
    return outcome;
}

static double rate(mccdma_tally tally)
{
    return tally.errors / tally.trials;
}

/* With 4 interferers and 16 of 256 codes, a symbol's SIR is 4, so QPSK errs at Q(2). */
static void others_interfere_and_may_be_counted(void **state)
{
    variant *self = *state;
    set(self, "fec", "none");
    set(self, "codes", "16");
    for (int all = 0; all < 2; all++) {
        self->paper.counts_all_users = self->paper.knows_all_users = all;
        const mccdma_outcome outcome = run(self, MCCDMA_BIT_ERRORS, INFINITY, 0, 1000);
        assert_int_equal(outcome.tallies[0].trials, 1000 * 3 * 32 * (all ? 5 : 1));
        assert_float_equal(rate(outcome.tallies[0]), 0.02275, 0.002);
        assert_float_equal(rate(outcome.tallies[2]), all ? 5 : 1, 0);
    }
}

static void each_user_has_its_own_channel_and_codeword(void **state)
{
    variant *self = *state;
    self->paper.counts_all_users = true;
    set(self, "codes", "2");
    set(self, "paths", "8");
    const mccdma_outcome outcome = run(self, MCCDMA_BIT_ERRORS, 10, 0, 10);
    assert_int_equal(outcome.tallies[1].trials, 50);
    assert_int_equal(outcome.tallies[1].errors, 0);
}

static void other_transmitters_cost_packets_repeatably(void **state)
{
    variant *self = *state;
    set(self, "codes", "128");
    set(self, "paths", "2");
    set(self, "users", "2");
    double lost = 0;
    for (uint64_t draw = 0; draw < 16; draw++)
        lost += run(self, MCCDMA_PACKET_ERRORS, INFINITY, draw, 1).tallies[0].errors;
    assert_in_range(lost, 1, 15);
    assert_int_equal(run(self, MCCDMA_PACKET_ERRORS, INFINITY, 0, 16).tallies[0].errors, lost);
    set(self, "users", "1");
    assert_int_equal(run(self, MCCDMA_PACKET_ERRORS, INFINITY, 0, 16).tallies[0].errors, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(others_interfere_and_may_be_counted, set_up, tear_down),
        cmocka_unit_test_setup_teardown(each_user_has_its_own_channel_and_codeword, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(other_transmitters_cost_packets_repeatably, set_up,
                                        tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
