/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "support.h"

#include "base/random.h"
#include "scheme/profiles.h"
#include "sim/channel_paths.h"
#include "sim/ideal_rake.h"
#include <string.h>

enum { PATHS = 5, OUTPUTS = 3 * (PATHS + 1), COUNT = 100, ROOM = COUNT + 16, DRAWS = 50 };

static mccdma_channel_model *sliced_model(const char *keys)
{
    mccdma_settings *settings = settings_of(keys);
    mccdma_channel_model *model = channel_model_create(settings, true, NULL);
    mccdma_settings_destroy(settings);
    assert_non_null(model);
    return model;
}

static double energy_of(mccdma_channel channel)
{
    double sum = 0;
    for (size_t i = 0; i < (size_t)channel.rx_antennas * channel.streams * channel.taps; i++)
        sum += power_of(channel.gains[i]);
    return sum;
}

/* Paths two chips apart never overlap, so their energies add. */
static void slices_keep_all_the_energy_of_the_paths(void **state)
{
    (void)state;
    mccdma_channel_model *model =
        sliced_model("sps=1\nrx_antennas=3\npaths=5\nspacing=2\ndelays=fractional");
    for (uint64_t draw = 0; draw < DRAWS; draw++) {
        mccdma_channel_model_draw(model, 1, draw);
        const double paths = energy_of(channel_model_paths(model));
        assert_true(fabs(energy_of(mccdma_channel_model_truth(model)) / paths - 1) < 1e-5);
    }
    mccdma_channel_model_destroy(model);
}

static double _Complex finger_sum(const mccdma_channel *channel,
                                  const mccdma_complex *const *outputs, size_t chip)
{
    double _Complex sum = 0;
    for (size_t r = 0; r < channel->rx_antennas; r++)
        for (size_t l = 0; l < channel->taps; l++)
            sum += conj(channel->gains[r * channel->taps + l]) * outputs[r][chip + l];
    return sum;
}

/* The Rake's output when the chips are the channel's own response. */
static double _Complex echo(const mccdma_channel *channel, size_t lag)
{
    double _Complex sum = 0;
    for (size_t i = 0; i < (size_t)channel->rx_antennas * channel->taps; i++)
        if (i % channel->taps >= lag)
            sum += conj(channel->gains[i - lag]) * channel->gains[i];
    return sum;
}

static void one_output_gives_the_same_rake_and_echoes_as_all(void **state)
{
    (void)state;
    static mccdma_complex chips[OUTPUTS][ROOM];
    const mccdma_complex *outputs[OUTPUTS];
    random_stream random = random_open(1, 0, 0);
    for (size_t r = 0; r < OUTPUTS; r++) {
        random_gaussians(&random, chips[r], ROOM, 1);
        outputs[r] = chips[r];
    }
    mccdma_channel_model *model = sliced_model("sps=1\nrx_antennas=3\npaths=5\ndelays=fractional");
    pool memory = {0};
    ideal_rake rake;
    ideal_rake_init(&rake, PATHS + 1, ROOM, &memory);
    for (uint64_t draw = 0; draw < DRAWS; draw++) {
        mccdma_channel_model_draw(model, 1, draw);
        const mccdma_channel all = mccdma_channel_model_truth(model);
        assert_int_equal(all.rx_antennas, OUTPUTS);
        const mccdma_channel one = ideal_rake_reduce(&rake, &all, outputs, COUNT);
        const mccdma_complex *reduced = rake.chips;
        for (size_t n = 0; n < COUNT; n++)
            assert_true(cabs(finger_sum(&one, &reduced, n) - finger_sum(&all, outputs, n)) < 1e-4);
        for (size_t lag = 0; lag < all.taps; lag++)
            assert_true(cabs(echo(&one, lag) - echo(&all, lag)) < 1e-4);
    }
    pool_release(&memory);
    mccdma_channel_model_destroy(model);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(slices_keep_all_the_energy_of_the_paths),
        cmocka_unit_test(one_output_gives_the_same_rake_and_echoes_as_all),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
